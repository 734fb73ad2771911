#include "tests/vfs/volume/model.h"

#include <algorithm>

#include "tests/vfs/volume/helpers.h"

namespace flashbuf::testing {

VolumeModel::Call VolumeModel::Next() {
  promise_ = [] {};
  const std::string name = AnyName();
  if (names_.back().contains(name)) return Below(6) == 0 ? ChangeNames(name) : ChangeFile(name);
  names_.push_back(Names(names_.back()));
  names_.back()[name] = files_.size();
  files_.push_back({.named_at = names_.size() - 1});
  return [name](NandVolume& volume) { volume.Open(name, IfMissing::kCreate).reset(); };
}

void VolumeModel::Returned() { promise_(); }

void VolumeModel::Settle() {
  durable_names_ = names_.size() - 1;
  for (ModelFile& file : files_)
    file.versions.erase(file.versions.begin(), file.versions.end() - 1);
}

bool VolumeModel::Allows(NandVolume& volume) const {
  std::map<std::string, std::string> found;
  for (const std::string& name : volume.List("/")) found[name] = Contents(volume, name);
  const auto same = [this](const auto& expected, const auto& actual) {
    return expected.first == actual.first && Allows(files_[expected.second], actual.second);
  };
  return std::ranges::any_of(std::span(names_).subspan(durable_names_), [&](const Names& names) {
    return std::ranges::equal(names, found, same);
  });
}

bool VolumeModel::Allows(const ModelFile& file, const std::string& contents) {
  const auto any_version = [&](auto holds) { return std::ranges::any_of(file.versions, holds); };
  if (!any_version([&](const Version& version) { return version.size() == contents.size(); })) {
    return false;
  }
  for (std::size_t i = 0; i < contents.size(); ++i) {
    const auto has_byte = [&](const Version& version) {
      return i < version.size() && (version[i] == contents[i] || version[i] == kUnspecified);
    };
    if (!any_version(has_byte)) return false;
  }
  return true;
}

// Long, so that the journal soon needs compacting.
std::string VolumeModel::AnyName() { return std::string(150, static_cast<char>('a' + Below(5))); }

VolumeModel::Call VolumeModel::ChangeNames(const std::string& name) {
  const std::string other = AnyName();
  Names names = names_.back();
  const std::size_t file = names.at(name);
  if (names.contains(other) && names.at(other) == file) {
    promise_ = [this] { durable_names_ = names_.size() - 1; };
    return [](NandVolume& volume) { volume.SyncNames(); };
  }
  Call call;
  if (const std::size_t choice = Below(3); choice == 0) {
    names.erase(name);
    call = [name](NandVolume& volume) { volume.Remove(name); };
  } else if (choice == 1 && !names.contains(other)) {
    names[other] = file;
    call = [name, other](NandVolume& volume) { volume.Link(name, other); };
  } else {
    names.erase(name);
    names[other] = file;
    call = [name, other](NandVolume& volume) { volume.Rename(name, other); };
  }
  names_.push_back(std::move(names));
  return call;
}

VolumeModel::Call VolumeModel::ChangeFile(const std::string& name) {
  const auto on_file = [name](const std::function<void(File&)>& call) {
    return [name, call](NandVolume& volume) { call(*volume.Open(name, IfMissing::kFail)); };
  };
  const std::size_t index = names_.back().at(name);
  std::vector<Version>& versions = files_[index].versions;
  const std::size_t choice = Below(12);
  if (choice < 3) {
    promise_ = [this, index] {
      ModelFile& file = files_[index];
      file.versions.erase(file.versions.begin(), file.versions.end() - 1);
      durable_names_ = std::max(durable_names_, file.named_at);
    };
    return on_file([](File& file) { file.Sync(); });
  }

  versions.push_back(Version(versions.back()));
  Version& bytes = versions.back();
  const auto maybe_aligned = [this](std::size_t at) {
    return Below(3) == 0 ? at - at % unit_ : at;
  };
  const std::size_t offset = choice < 6 ? bytes.size() : maybe_aligned(Below(8 * unit_));
  const std::size_t size = maybe_aligned(Below(3 * unit_));
  if (choice == 9) {
    bytes.resize(offset);
    return on_file([offset](File& file) { file.Truncate(offset); });
  }
  if (choice == 10) {
    bytes.resize(std::max(bytes.size(), offset), kUnspecified);
    return on_file([offset](File& file) { file.Allocate(offset); });
  }
  if (choice == 11) {
    for (std::size_t i = offset; i < std::min(offset + size, bytes.size()); ++i) {
      bytes[i] = kUnspecified;
    }
    return on_file([offset, size](File& file) { file.Discard(offset, size); });
  }
  std::string text(size, static_cast<char>(1 + Below(127)));
  if (size > 0) bytes.resize(std::max(bytes.size(), offset + size));
  for (std::size_t i = 0; i < size; ++i) {
    text[i] = static_cast<char>(1 + (text[i] + i) % 127);
    bytes[offset + i] = static_cast<unsigned char>(text[i]);
  }
  return on_file([offset, text](File& file) { file.Write(offset, AsBytes(text), {}); });
}

}  // namespace flashbuf::testing
