#pragma once

#include "vfs/commit/logged_file.h"
#include "vfs/volume/store.h"

namespace flashbuf::testing {

// Destroying one writes nothing, so it leaves what a killed process would.
struct OpenLoggedFile {
  OpenLoggedFile(const std::filesystem::path& path, const std::string& keys)
      : settings(Settings::Parse("host_sync=off&" + keys)),
        store(OpenStore(path, settings, Access::kReadWrite, IfMissing::kCreate)),
        file(*store.volume, store.database, settings) {}

  void Commit(SyncFollows sync = SyncFollows::kYes) {
    file.Prepare(sync);
    if (sync == SyncFollows::kYes) file.Sync();
    file.Publish();
    file.Tidy();
  }

  [[nodiscard]] Bytes Contents() {
    Bytes bytes(file.Size());
    bytes.resize(file.Read(0, bytes));
    return bytes;
  }

  Settings settings;
  Store store;
  LoggedFile file;
};

}  // namespace flashbuf::testing
