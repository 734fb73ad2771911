#include <algorithm>
#include <array>
#include <fstream>
#include <iostream>
#include <nlohmann/json.hpp>

#include "base/fail.h"
#include "base/host_file.h"
#include "base/parse.h"
#include "base/text_decoder.h"
#include "bench/report/report.h"
#include "bench/text/results.h"

namespace flashbuf::bench {
namespace {

constexpr std::uint64_t kLargestResultFile = 256 * kMiB;
constexpr int kDeepestNesting = 16;

std::string ReadResultText(const std::string& name) {
  std::ifstream file;
  if (name != "-") file.open(name, std::ios::binary);
  std::istream& input = name == "-" ? std::cin : file;
  if (!input) FailWithErrno("open", name);
  std::string bytes;
  std::array<char, 64 * kKiB> piece{};
  while (input.read(piece.data(), piece.size()).gcount() > 0) {
    bytes.append(piece.data(), input.gcount());
    if (bytes.size() > kLargestResultFile) {
      Fail(ErrorKind::kDamaged, "{} is over the limit of {}", name, FormatSize(kLargestResultFile));
    }
  }
  if (input.bad()) FailWithErrno("read", name);
  return DecodeText(bytes);
}

// The length of the object or array that starts `text`, or all of it if that never ends.
std::size_t FirstDocumentSize(std::string_view text) {
  int depth = 0;
  bool in_string = false;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char letter = text[at];
    if (letter == '"') in_string = !in_string;
    if (letter == '\\') ++at;
    if (in_string) continue;
    if ((letter == '{' || letter == '[') && ++depth > kDeepestNesting) {
      Fail(ErrorKind::kDamaged, "it is nested more than {} deep", kDeepestNesting);
    }
    if ((letter == '}' || letter == ']') && --depth == 0) return at + 1;
  }
  return text.size();
}

void AddTextOnce(const Json& text, Json& list) {
  if (text.is_string() && std::find(list.begin(), list.end(), text) == list.end()) {
    list.push_back(text);
  }
}

void AddResult(const Json& result, Json& report) {
  const auto wrong = [&](const char* key) {
    return result.contains(key) && !result[key].is_object();
  };
  if (!result.contains("settings") ||
      std::ranges::any_of(std::array{"settings", "workload", "pool", "device"}, wrong)) {
    Fail(ErrorKind::kDamaged, "it holds something other than result objects");
  }
  report["results"].push_back(result);
}

void AddDocument(const Json& document, Json& report) {
  if (!document.contains("results")) return AddResult(document, report);
  if (document.value("version", kResultsVersion) > kResultsVersion) {
    Fail(ErrorKind::kDamaged, "a newer flashbuf wrote it");
  }
  AddTextOnce(document.value("command", Json()), report["commands"]);
  for (const Json& note : document.value("notes", Json())) AddTextOnce(note, report["notes"]);
  for (const Json& result : document["results"]) AddResult(result, report);
}

}  // namespace

Json MergeResultFiles(const std::vector<std::string>& names) {
  Json report = {{"commands", Json::array()}, {"notes", Json::array()}, {"results", Json::array()}};
  for (const std::string& name : names) {
    const std::string text = ReadResultText(name);
    const std::size_t before = report["results"].size();
    try {
      for (std::string_view rest = Trim(text); !rest.empty();) {
        const std::size_t size = FirstDocumentSize(rest);
        AddDocument(Json::parse(rest.substr(0, size)), report);
        rest = Trim(rest.substr(size));
      }
      if (report["results"].size() == before) Fail(ErrorKind::kDamaged, "it holds no results");
    } catch (const std::exception& error) {
      Fail(ErrorKind::kDamaged, "cannot read {} as the output of --json: {}", name, error.what());
    }
  }
  return report;
}

}  // namespace flashbuf::bench
