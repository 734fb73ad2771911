#include "bench/workloads/random.h"

#include "base/byte_io.h"

namespace flashbuf::bench {

std::string Random::Alphanumeric(int shortest, int longest) {
  return Draw("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789",
              SizeBetween(shortest, longest));
}

std::string Random::Letters(int length) { return Draw("ABCDEFGHIJKLMNOPQRSTUVWXYZ", length); }

std::string Random::Digits(int length) { return Draw("0123456789", length); }

Bytes Random::Noise(std::size_t size) {
  Bytes noise(static_cast<std::size_t>(RoundUp(size, sizeof(std::uint64_t))));
  for (std::size_t at = 0; at < noise.size(); at += sizeof(std::uint64_t)) {
    StoreLittle<std::uint64_t>(&noise[at], engine_());
  }
  noise.resize(size);
  return noise;
}

std::string Random::Draw(std::string_view alphabet, std::size_t length) {
  // Loading is mostly this loop, so each random number yields four characters.
  std::string text(length, ' ');
  std::uint64_t bits = 0;
  for (std::size_t at = 0; at < length; ++at, bits >>= 16) {
    if (at % 4 == 0) bits = engine_();
    text[at] = alphabet[static_cast<std::size_t>(bits & 0xffff) * alphabet.size() >> 16];
  }
  return text;
}

}  // namespace flashbuf::bench
