// A volume beside plain files in memory. model.h is for crashes, after which many states are right.
#include <fmt/core.h>

#include <array>
#include <map>

#include "tests/support/paths.h"
#include "tests/support/property.h"
#include "tests/vfs/volume/helpers.h"

namespace flashbuf::testing {
namespace {

constexpr std::uint32_t kPropertyPage = 512;

struct VolumeCall {
  // Those up to kSync open the file, or create it. Later calls with that name use the same handle
  // until kClose, whatever has become of the name.
  enum class Kind : std::uint8_t {
    kWrite,
    kAppend,
    kTruncate,
    kAllocate,
    kDiscard,
    kSync,
    kClose,
    kRemove,
    kRename,
    kLink,
    kSyncNames,
    kRemount,
  };

  Kind kind;
  char name;
  char other;
  std::uint32_t offset;
  std::uint32_t size;

  friend std::ostream& operator<<(std::ostream& out, const VolumeCall& call) {
    constexpr std::array kForms{"write {3} bytes to {0} at {2}",
                                "append {3} bytes to {0}",
                                "truncate {0} to {2}",
                                "allocate {0} to {2}",
                                "discard {3} bytes of {0} at {2}",
                                "sync {0}",
                                "close {0}",
                                "remove {0}",
                                "rename {0} to {1}",
                                "link {0} as {1}",
                                "sync names",
                                "remount"};
    return out << fmt::format(fmt::runtime(kForms.at(static_cast<int>(call.kind))), call.name,
                              call.other, call.offset, call.size);
  }
};

rc::Gen<VolumeCall> AnyVolumeCall() {
  using enum VolumeCall::Kind;
  const rc::Gen<char> name = rc::gen::element('a', 'b', 'c');
  return rc::gen::construct<VolumeCall>(
      rc::gen::element(kWrite, kWrite, kWrite, kAppend, kAppend, kTruncate, kTruncate, kAllocate,
                       kDiscard, kSync, kSync, kClose, kRemove, kRename, kLink, kSyncNames,
                       kRemount),
      name, name, AnyOffset(kPropertyPage, 6 * kPropertyPage),
      AnyOffset(kPropertyPage, 3 * kPropertyPage));
}

// Makes each call on both, and fails the property once they differ.
class MirroredVolume {
 public:
  void Call(const VolumeCall& call) {
    using enum VolumeCall::Kind;
    const std::string name = LongName(call.name);
    const std::string other = LongName(call.other);
    if (call.kind <= kSync) return ChangeFile(call, HandleOf(name));
    if (call.kind == kClose) return static_cast<void>(handles_.erase(name));
    if (call.kind == kSyncNames) return volume_->SyncNames();
    if (call.kind == kRemount) return Remount();

    std::optional<ErrorKind> error;
    try {
      if (call.kind == kRemove) volume_->Remove(name);
      if (call.kind == kRename) volume_->Rename(name, other);
      if (call.kind == kLink) volume_->Link(name, other);
    } catch (const Error& thrown) {
      error = thrown.kind();
    }
    RC_ASSERT(error == ChangeMirrorNames(call.kind, name, other));
  }

  void Remount() {
    handles_.clear();
    volume_.reset();
    volume_ = Mount();
  }

  void Compare() {
    std::vector<std::string> names;
    for (const auto& [name, mirror] : names_) {
      names.push_back(name);
      Compare(name, *volume_->Open(name, IfMissing::kFail), *mirror);
    }
    RC_ASSERT(volume_->List("/") == names);
    for (const auto& [name, handle] : handles_) Compare(name, *handle.file, *handle.mirror);
  }

  void RemoveAllAndFindNoLeak() {
    handles_.clear();
    for (const auto& [name, mirror] : std::exchange(names_, {})) volume_->Remove(name);
    RC_ASSERT(volume_->FreeBytes() == volume_->CapacityBytes());
  }

 private:
  static constexpr char kUnspecified = '?';

  struct Handle {
    std::unique_ptr<File> file;
    std::shared_ptr<std::string> mirror;
  };

  // So that the journal soon needs compacting.
  static std::string LongName(char letter) { return std::string(200, letter); }

  static void Compare(const std::string& name, File& file, std::string_view mirror) {
    const std::string bytes = Contents(file);
    RC_ASSERT(bytes.size() == mirror.size());
    if (bytes == mirror) return;
    for (std::size_t at = 0; at < bytes.size(); ++at) {
      if (bytes[at] == mirror[at] || mirror[at] == kUnspecified) continue;
      RC_FAIL(fmt::format("byte {} of {} is wrong", at, name.front()));
    }
  }

  // Small, so that freed pages are soon used again.
  [[nodiscard]] std::unique_ptr<NandVolume> Mount() const {
    return MountImage(directory_ / "image", SmallDevice(kPropertyPage, 160 * kKiB));
  }

  Handle& HandleOf(const std::string& name) {
    Handle& handle = handles_[name];
    if (!handle.file) {
      handle = {volume_->Open(name, IfMissing::kCreate),
                names_.try_emplace(name, std::make_shared<std::string>()).first->second};
    }
    return handle;
  }

  void ChangeFile(const VolumeCall& call, Handle& handle) {
    using enum VolumeCall::Kind;
    File& file = *handle.file;
    std::string& mirror = *handle.mirror;
    if (call.kind == kWrite || call.kind == kAppend) {
      const std::size_t offset = call.kind == kWrite ? call.offset : mirror.size();
      std::string text(call.size, '\0');
      for (char& letter : text) letter = static_cast<char>('A' + ++letters_written_ % 53);
      file.Write(offset, AsBytes(text), {});
      if (text.empty()) return;
      mirror.resize(std::max(mirror.size(), offset + text.size()));
      mirror.replace(offset, text.size(), text);
    } else if (call.kind == kTruncate) {
      file.Truncate(call.offset);
      mirror.resize(call.offset);
    } else if (call.kind == kAllocate) {
      file.Allocate(call.offset);
      mirror.resize(std::max<std::size_t>(mirror.size(), call.offset), kUnspecified);
    } else if (call.kind == kDiscard) {
      file.Discard(call.offset, call.size);
      const std::size_t end = std::min<std::size_t>(call.offset + call.size, mirror.size());
      for (std::size_t at = call.offset; at < end; ++at) mirror[at] = kUnspecified;
    } else {
      file.Sync();
    }
  }

  // Returns the error that is due.
  std::optional<ErrorKind> ChangeMirrorNames(VolumeCall::Kind kind, const std::string& name,
                                             const std::string& other) {
    using enum VolumeCall::Kind;
    if (!names_.contains(name)) return ErrorKind::kNotFound;
    const std::shared_ptr<std::string> file = names_.at(name);
    if (names_.contains(other)) {
      if (kind == kLink) return ErrorKind::kInvalidArgument;
      if (kind == kRename && names_.at(other) == file) return std::nullopt;  // As in rename(2).
    }
    if (kind != kLink) names_.erase(name);
    if (kind != kRemove) names_[other] = file;
    return std::nullopt;
  }

  const TempDir directory_;
  std::unique_ptr<NandVolume> volume_ = Mount();
  std::map<std::string, std::shared_ptr<std::string>> names_;
  std::map<std::string, Handle> handles_;
  std::uint64_t letters_written_ = 0;
};

TEST(NandVolumeProperty, BehavesAsFilesInMemoryAcrossRemounts) {
  ExpectProperty([] {
    const auto calls = *rc::gen::container<std::vector<VolumeCall>>(AnyVolumeCall()).as("calls");
    MirroredVolume volume;
    for (const VolumeCall& call : calls) {
      volume.Call(call);
      volume.Compare();
    }
    volume.Remount();
    volume.Compare();
    volume.RemoveAllAndFindNoLeak();
  });
}

}  // namespace
}  // namespace flashbuf::testing
