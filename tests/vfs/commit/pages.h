#pragma once

#include <flashbuf/bytes.h>

#include <algorithm>
#include <cstring>
#include <random>

namespace flashbuf::testing {

inline Bytes RandomBytes(std::size_t size, std::mt19937& random) {
  Bytes bytes(size);
  std::ranges::generate(bytes, [&] { return static_cast<std::byte>(random()); });
  return bytes;
}

// Changes `page` as a B-tree might: new bytes, cleared bytes, and cells that shift.
inline void EditPage(ByteSpan page, std::mt19937& random) {
  for (auto edits = 1 + random() % 4; edits > 0; --edits) {
    const std::size_t size = 1 + random() % (random() % 4 == 0 ? page.size() : 40);
    const ByteSpan to = page.subspan(random() % (page.size() - size + 1), size);
    switch (random() % 4) {
      case 0:
        std::memmove(to.data(), &page[random() % (page.size() - size + 1)], size);
        break;
      case 1:
        std::ranges::fill(to, std::byte{0});
        break;
      default:
        std::ranges::copy(RandomBytes(size, random), to.begin());
    }
  }
}

inline Bytes Edited(Bytes page, std::mt19937& random) {
  EditPage(page, random);
  return page;
}

}  // namespace flashbuf::testing
