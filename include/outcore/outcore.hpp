// All of outcore.
#pragma once

#include <outcore/group.hpp>
#include <outcore/join.hpp>
#include <outcore/sort.hpp>
#include <outcore/storage.hpp>
