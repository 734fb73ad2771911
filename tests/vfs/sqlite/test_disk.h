#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <mutex>
#include <random>
#include <set>
#include <string>
#include <vector>

namespace flashbuf::testing {

// The files of one folder, by name.
using Folder = std::map<std::string, std::string>;

[[nodiscard]] Folder ReadFolder(const std::filesystem::path& path);
void ReplaceFolder(const std::filesystem::path& path, const Folder& folder);

// While it lives, sees every system call with which flashbuf changes a file in one folder, and can
// fail it. From that record it works out what a power cut could have left there.
class TestDisk {
 public:
  enum class Call : std::uint8_t {
    kCreate,
    kRemove,
    kWrite,
    kResize,
    kSync,
    kSyncNames,
    kRename,
    kFailedSync
  };
  struct Event {
    Call call = Call::kWrite;
    std::string name;
    std::size_t file = 0;      // A name that is created again is another file.
    std::uint64_t offset = 0;  // The size, for kResize.
    std::string bytes;         // The new name, for kRename.
    std::size_t began = 0;     // The moment. A sync covers only the events before it.
  };

  explicit TestDisk(std::filesystem::path folder);
  TestDisk(const TestDisk&) = delete;
  TestDisk& operator=(const TestDisk&) = delete;
  ~TestDisk();

  // The folder if power failed once `moment` events were done. Each change that no sync covers is
  // kept or dropped, and a write may also be torn between sectors. As on Linux, no later sync
  // covers a write whose own sync failed, unless its block is written to again.
  [[nodiscard]] Folder AfterPowerCut(std::size_t moment, std::mt19937& random) const;

  // Returns an errno with which to fail the call, or 0 once it is recorded.
  int Notice(Call call, const std::filesystem::path& path, std::uint64_t offset = 0,
             std::string_view bytes = {}, int descriptor = -1);

  // For while other threads do I/O.
  [[nodiscard]] std::size_t moment();

  std::vector<Event> events;
  std::function<int(const Event&)> fault;  // Returns an errno, or 0.

 private:
  const std::filesystem::path folder_;
  const Folder start_;
  std::mutex noticing_;
  std::map<std::string, std::size_t> files_;
  std::size_t file_count_ = 0;
  std::set<std::size_t> failed_files_;
};

}  // namespace flashbuf::testing
