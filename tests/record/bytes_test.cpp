#include <outcore/record/byte_buffer.hpp>
#include <outcore/record/short_bytes.hpp>

#include "support/helpers.hpp"

TEST_CASE("short_bytes: copies, compares and searches every byte, at every size") {
  using oc::detail::short_bytes;
  const std::string letters = "abcdefghijklmnopqrstuvwxyz";
  for (std::size_t size = 0; size <= 20; ++size) {
    for (std::size_t shift = 0; shift < 6; ++shift) {
      std::string moved = letters;
      oc::detail::move_bytes(moved.data() + shift, moved.data() + 3, size);
      REQUIRE(moved == std::string(letters).replace(shift, size, letters, 3, size));
    }

    for (std::size_t place = 0; place <= size; ++place) {
      for (const char byte : {'\0', '\1', '\2', '\x80', '\xFF'}) {
        std::string other = letters;
        other[place] = byte;
        REQUIRE(oc::detail::are_same_bytes(letters.data(), other.data(), size) == (place == size));
        if (short_bytes::holds(size)) {
          REQUIRE(short_bytes(other.data(), size).has_byte_below(2) ==
                  (place < size && (byte == '\0' || byte == '\1')));
        }
      }
    }
  }
}

TEST_CASE("byte_buffer: borrowed bytes are never changed, and a copy outlasts them") {
  std::string lender = "borrowed";
  oc::detail::byte_buffer buffer;
  buffer.assign("its own");
  buffer.borrow(lender);
  CHECK(buffer.heap() == 0);

  const oc::detail::byte_buffer copy = buffer;
  buffer.push_back('!');
  CHECK(buffer.view() == "borrowed!");
  buffer.borrow(lender);
  buffer.assign("new");
  CHECK(lender == "borrowed");

  lender.assign(lender.size(), '-');
  CHECK(copy.view() == "borrowed");
  CHECK(buffer.view() == "new");
}
