#include "base/kernel_text.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>

namespace flashbuf {

// Not through HostFile, whose failures leave an errno that SQLite would report as its own.
std::optional<std::string> ReadKernelText(const std::filesystem::path& path) {
  const struct Descriptor {
    int number;
    ~Descriptor() {
      if (number >= 0) ::close(number);
    }
  } file{::open(path.c_str(), O_RDONLY | O_CLOEXEC)};
  if (file.number < 0) return std::nullopt;
  std::string text;
  for (std::array<char, 1024> part{};;) {
    const ssize_t size = ::read(file.number, part.data(), part.size());
    if (size == 0) return text;
    if (size > 0) text.append(part.data(), size);
    if (size < 0 && errno != EINTR) return std::nullopt;
  }
}

std::vector<std::string> NamesInFolder(const std::filesystem::path& folder) {
  std::vector<std::string> names;
  std::error_code error;
  for (std::filesystem::directory_iterator next(folder, error), end; !error && next != end;
       next.increment(error)) {
    names.push_back(next->path().filename());
  }
  std::ranges::sort(names);
  return names;
}

std::vector<std::string_view> WordsOf(std::string_view text) {
  constexpr std::string_view kGaps = " \t\n";
  std::vector<std::string_view> words;
  for (std::size_t start = text.find_first_not_of(kGaps); start != std::string_view::npos;) {
    const std::size_t end = text.find_first_of(kGaps, start);
    words.push_back(text.substr(start, end - start));
    start = text.find_first_not_of(kGaps, end);
  }
  return words;
}

}  // namespace flashbuf
