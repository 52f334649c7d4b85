// All of outcore.
#pragma once

#include <outcore/join.hpp>
#include <outcore/sort.hpp>
#include <outcore/storage.hpp>
