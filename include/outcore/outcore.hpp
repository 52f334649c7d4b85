// All of outcore.
#pragma once

#include <outcore/sort.hpp>
#include <outcore/storage.hpp>
