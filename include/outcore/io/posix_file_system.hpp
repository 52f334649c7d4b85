// Keeps an include path of release 0.1 working. New code should include a header that is directly
// in outcore/ instead.
#pragma once

#include <outcore/system/posix_file_system.hpp>
