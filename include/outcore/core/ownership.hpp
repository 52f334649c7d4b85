// Makes an object that is only ever held by its interface.
//
// std::make_unique and std::make_shared instantiate a pointer, and for the second an allocator and
// a control block, for the object's own type: some fifty functions that the compiler must work
// through. These instantiate them once for each interface. A shared object costs one more
// allocation, so they are for what is made once a job.
#pragma once

#include <memory>
#include <utility>

namespace outcore::detail {

/// The destructor of `Interface` is virtual, here and below.
template <class Interface, class Object, class... Arguments>
std::unique_ptr<Interface> make_unique_as(Arguments&&... arguments) {
  Interface* const object = new Object(std::forward<Arguments>(arguments)...);
  return std::unique_ptr<Interface>(object);
}

template <class Interface, class Object = Interface, class... Arguments>
std::shared_ptr<Interface> make_shared_as(Arguments&&... arguments) {
  Interface* const object = new Object(std::forward<Arguments>(arguments)...);
  return std::shared_ptr<Interface>(object);
}

}  // namespace outcore::detail
