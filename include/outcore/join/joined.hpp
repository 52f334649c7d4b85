// Forwards a path that the programs of release 0.1 included. Include a header that is directly in
// outcore/ instead.
#pragma once

#include <outcore/join/condition/joined.hpp>
