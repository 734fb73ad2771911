#include "cli/flags/card_flags.h"

namespace flashbuf::cli {

std::vector<Flag> CardFlags() {
  return {{"card-size", "SIZE", "The card whose life is estimated [32GiB]"},
          {"card-cycles", "N", "Erases that its blocks survive [1000]"}};
}

Card ChosenCard(const Arguments& arguments) {
  Card card;
  card.bytes = arguments.Size("card-size", card.bytes, kMiB, 64 * 1024 * kGiB);
  card.cycles = arguments.Count("card-cycles", card.cycles, 1, 10'000'000);
  return card;
}

}  // namespace flashbuf::cli
