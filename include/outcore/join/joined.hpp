// Keeps an include path of release 0.1 working. New programs should include <outcore/join.hpp>.
#pragma once

#include <outcore/join/condition/joined.hpp>
