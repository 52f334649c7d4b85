// Ways to own an object on the heap that cost the compiler less than the standard ones.
//
// std::make_unique and std::make_shared instantiate a smart pointer for the object's own type, and
// std::make_shared also an allocator and a control block: some fifty functions for the compiler to
// work through. The functions here instantiate those only once for each interface. `make_shared_as`
// costs one more allocation, so use it for objects that are made once for each job.
#pragma once

#include <memory>
#include <utility>

namespace outcore::detail {

/// The part of `std::unique_ptr` that the library's own classes need, in a few functions. `T` may
/// be incomplete where the owner is declared.
template <class T>
class heap_object {
 public:
  heap_object() = default;
  heap_object(heap_object&& other) noexcept : object_(other.release()) {}
  ~heap_object() { delete object_; }

  heap_object& operator=(heap_object&& other) noexcept {
    delete std::exchange(object_, other.release());
    return *this;
  }

  template <class... Arguments>
  static heap_object make(Arguments&&... arguments) {
    heap_object result;
    result.object_ = new T(std::forward<Arguments>(arguments)...);
    return result;
  }

  [[nodiscard]] T* get() const noexcept { return object_; }
  T* release() noexcept { return std::exchange(object_, nullptr); }
  T* operator->() const noexcept { return object_; }
  T& operator*() const noexcept { return *object_; }
  explicit operator bool() const noexcept { return object_ != nullptr; }

 private:
  T* object_ = nullptr;
};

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
