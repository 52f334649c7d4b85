// The one source file of the optional library outcore::compiled. core/linkage.hpp says what it is
// for.
#define OUTCORE_COMPILING_BODIES
#include <outcore/outcore.hpp>
