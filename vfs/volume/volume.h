#pragma once

#include <flashbuf/device.h>

#include <functional>
#include <memory>
#include <string>

namespace flashbuf {

class HostFile;

// A file of a Volume, which must outlive it. Thread-safe; failures throw Error.
//
// A killed process loses no call that returned. A power cut keeps whatever a Sync covered, and
// keeps, drops or tears each later write; it never harms bytes that were not being written.
class File {
 public:
  virtual ~File() = default;

  // Returns the bytes read, which are fewer than asked only at the end of the file.
  [[nodiscard]] virtual std::size_t Read(std::uint64_t offset, ByteSpan out) = 0;
  // Grows the file if need be; a gap reads as zeros.
  virtual void Write(std::uint64_t offset, ByteView bytes, WriteTag tag) = 0;
  // Makes the file's bytes and size durable.
  virtual void Sync() = 0;
  // A Sync will follow soon, so the device may as well begin.
  virtual void ExpectSync() {}

  [[nodiscard]] virtual std::uint64_t Size() = 0;
  virtual void Truncate(std::uint64_t size) = 0;
  // Grows the file to `size`, if it is smaller, and sets the new space aside, so that writing and
  // syncing there later neither runs out of room nor, on NAND, writes metadata. The new bytes are
  // unspecified until written. Throws kFull and changes nothing if there is no room.
  virtual void Allocate(std::uint64_t size) = 0;
  // These bytes are dead, and unspecified until written again. Their space stays set aside.
  virtual void Discard(std::uint64_t offset, std::uint64_t size) = 0;

  // Does no I/O.
  [[nodiscard]] virtual EraseCounts WearAt(std::uint64_t offset) const = 0;
  // Null unless this is an ordinary file of the host, which other programs can reach too.
  [[nodiscard]] virtual const HostFile* host_file() const { return nullptr; }
};

enum class IfMissing : std::uint8_t { kFail, kCreate };

// Named files on one device. Thread-safe; failures throw Error.
class Volume {
 public:
  virtual ~Volume() = default;

  // Throws kNotFound if the file is missing and not to be created.
  [[nodiscard]] virtual std::unique_ptr<File> Open(const std::string& name, IfMissing missing) = 0;
  [[nodiscard]] virtual bool Exists(const std::string& name) = 0;
  // Whether the file exists and is not empty.
  [[nodiscard]] virtual bool HasBytes(const std::string& name) = 0;
  // Throws kNotFound if the file is missing. Open handles stay usable.
  virtual void Remove(const std::string& name) = 0;
  // Makes every creation and removal so far durable.
  virtual void SyncNames() = 0;

  [[nodiscard]] virtual bool read_only() const = 0;
  [[nodiscard]] virtual std::uint64_t CapacityBytes() = 0;
  [[nodiscard]] virtual std::uint64_t FreeBytes() = 0;
  // The unit in which writes cost flash. Not even a kill splits an aligned write of one block.
  [[nodiscard]] virtual std::uint32_t block_size() const = 0;
  // Whether a power cut, too, keeps or drops each block whole.
  [[nodiscard]] virtual bool blocks_are_atomic() const = 0;

  // The chip that holds the files, or that counts the writes to them.
  [[nodiscard]] virtual Device& device() = 0;
  // For a look at its figures, which may cost less than having it.
  virtual void LookAtDevice(const std::function<void(const Device&)>& visit) { visit(device()); }
  // Has that chip count what the host will write in its own time, as no more is to be synced.
  virtual void CountUnsynced() {}
};

}  // namespace flashbuf
