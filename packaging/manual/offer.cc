#include "packaging/manual/offer.h"

#include <flashbuf/device_config.h>
#include <flashbuf/policy.h>

#include "base/parse.h"

namespace flashbuf::manual {
namespace {

template <typename Table>
Offer OfferNamesIn(const Table& table) {
  Offer offer = {Offer::Kind::kWords};
  for (const auto& row : table) offer.words.emplace_back(row.name);
  return offer;
}

}  // namespace

Offer OfferForValue(const cli::Flag& flag) {
  if (flag.name == "policy") return OfferNamesIn(ListPolicies());
  if (flag.name == "ftl") return OfferNamesIn(ListFtls());
  if (flag.name == "device") return OfferNamesIn(ListPresets());
  const std::string& value = flag.value_name;
  if (const auto choices = Split(value, '|'); choices.size() > 1) {
    return {Offer::Kind::kWords, {choices.begin(), choices.end()}};
  }
  if (value == "DIR") return {Offer::Kind::kFolders};
  const bool is_file = value.starts_with("FILE") || value.ends_with(".db") || value == "PATH";
  return {is_file ? Offer::Kind::kFiles : Offer::Kind::kNothing};
}

Offer OfferForOperands(const cli::Command& command) {
  if (command.operands.empty()) return {};
  if (command.operands.starts_with("-- PROGRAM")) return {Offer::Kind::kCommandLine};
  return {command.operands.starts_with("DIR") ? Offer::Kind::kFolders : Offer::Kind::kFiles};
}

std::string QuoteEach(const std::vector<std::string>& words,
                      std::string (*quote)(std::string_view)) {
  std::string text;
  for (const std::string& word : words) text += (text.empty() ? "" : " ") + quote(word);
  return text;
}

std::string Backslashed(std::string_view text, std::string_view special) {
  std::string escaped;
  for (const char letter : text) {
    if (special.find(letter) != std::string_view::npos) escaped += '\\';
    escaped += letter;
  }
  return escaped;
}

}  // namespace flashbuf::manual
