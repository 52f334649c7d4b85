// Includes the priority queue, the queue and the stack.
#pragma once

#include <outcore/containers/priority_queue.hpp>
#include <outcore/containers/queue.hpp>
#include <outcore/containers/stack.hpp>
