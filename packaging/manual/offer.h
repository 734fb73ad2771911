#pragma once

#include "cli/flags/command.h"

namespace flashbuf::manual {

// What a shell offers for a value, going by how --help names it.
struct Offer {
  enum class Kind : std::uint8_t { kNothing, kWords, kFiles, kFolders, kCommandLine };

  Kind kind = Kind::kNothing;
  std::vector<std::string> words;
};

[[nodiscard]] Offer OfferForValue(const cli::Flag& flag);
[[nodiscard]] Offer OfferForOperands(const cli::Command& command);

// The words, each as `quote` gives it, with spaces between.
[[nodiscard]] std::string QuoteEach(const std::vector<std::string>& words,
                                    std::string (*quote)(std::string_view));

// Puts a backslash before each letter of `special`.
[[nodiscard]] std::string Backslashed(std::string_view text, std::string_view special);

}  // namespace flashbuf::manual
