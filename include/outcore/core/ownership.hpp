// Creates objects that are only ever held through a pointer to their interface.
//
// std::make_unique and std::make_shared instantiate a smart pointer for the object's own type, and
// std::make_shared also an allocator and a control block: some fifty functions for the compiler to
// work through. The functions here instantiate those only once for each interface. `make_shared_as`
// costs one more allocation, so use it for objects that are made once for each job.
#pragma once

#include <memory>
#include <utility>

namespace outcore::detail {

/// `Interface` must have a virtual destructor, here and in `make_shared_as`.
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
