#pragma once

#include <flashbuf/device.h>

#include <boost/container/flat_map.hpp>
#include <functional>
#include <mutex>
#include <unordered_map>
#include <vector>

namespace flashbuf {

// Shows a counting Device what a card under the host's file system would see: each page of a file
// once for every sync that follows a write to it. Thread-safe, and only device() and Look throw
// Error, since the counts must never get in the way of the real files.
//
// Files take the device's pages in chunks, as they first touch them. When none is left, chunks are
// shared: writes are all still counted, and the device behaves as a full one.
class Shadow {
 public:
  using FileId = std::uint64_t;

  explicit Shadow(DeviceConfig config);

  void Read(FileId file, std::uint64_t offset, std::uint64_t size);
  void Write(FileId file, std::uint64_t offset, std::uint64_t size, WriteTag tag);
  void Sync(FileId file);
  // The bytes from `size` on are gone, and need not be synced.
  void Truncate(FileId file, std::uint64_t size);

  [[nodiscard]] EraseCounts WearAt(FileId file, std::uint64_t offset);
  [[nodiscard]] Device& device();
  // While little has happened, `visit` gets a device that is made just for it, to spare the RAM.
  void Look(const std::function<void(const Device&)>& visit);

 private:
  static constexpr std::uint64_t kChunkPages = 64;

  struct UnsyncedChunk {
    std::uint64_t pages = 0;  // One bit for each.
    std::vector<WriteTag> tags = std::vector<WriteTag>(kChunkPages);
  };
  struct FileState {
    // Both by the chunk's index in the file.
    boost::container::flat_map<std::uint64_t, std::uint64_t> slots;
    boost::container::flat_map<std::uint64_t, UnsyncedChunk> unsynced;
  };
  struct Event {
    enum class Kind : std::uint8_t { kRead, kWrite, kTrim };
    Kind kind = Kind::kRead;
    WriteTag tag;
    std::uint64_t page = 0;  // Before it is wrapped to the device's size.
    std::uint64_t count = 1;
  };

  struct PendingRead {
    FileId file = 0;
    std::uint64_t first_page = 0;
    std::uint64_t end_page = 0;
  };

  // Also brings the counts up to date.
  [[nodiscard]] std::unique_lock<std::mutex> Lock();
  // These require `mutex_`.
  void SendReads();
  [[nodiscard]] std::uint64_t Place(FileState& file, std::uint64_t page);
  void Send(const Event& event);
  static void Perform(const Event& event, Device& device);
  [[nodiscard]] std::unique_ptr<Device> Replay() const;
  void Start();

  const DeviceConfig config_;
  std::mutex mutex_;
  std::unordered_map<FileId, FileState> files_;
  std::vector<std::uint64_t> free_slots_;
  std::uint64_t unused_slot_ = 0;
  std::vector<PendingRead> reads_;  // A batch costs far fewer misses of the CPU's caches.
  // Most small databases are closed before anyone asks for counts, so the device is made late.
  std::vector<Event> backlog_;  // A run of writes is one entry.
  std::size_t events_in_backlog_ = 0;
  std::unique_ptr<Device> device_;
};

}  // namespace flashbuf
