#pragma once

#include <flashbuf/result.h>

#include "vfs/sqlite/call.h"
#include "vfs/sqlite/observer.h"
#include "vfs/sqlite/status_entry.h"

namespace flashbuf::sqlite {

// One store that this process has open, shared by all the connections to it. Thread-safe.
class Database final : private Watched {
 public:
  // Opens it for writing if the file allows, since a later connection may want to, and recovers it.
  Database(std::string path, const Settings& settings, IfMissing missing);
  ~Database() override;

  // For when its last connection goes. Throws if it has to keep its log.
  void Close();

  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] const Store& store() const { return store_; }
  [[nodiscard]] const Settings& settings() const { return settings_; }
  [[nodiscard]] Volume& volume() const { return *store_.volume; }
  [[nodiscard]] const DiskMeter& disk_meter() const { return disk_meter_; }
  [[nodiscard]] Sharing& sharing() { return sharing_; }
  // Whether the path now names another file, or none.
  [[nodiscard]] bool HasMoved() const { return IdentityOf(path_) != identity_; }

  // These two must not be called within a Call.
  [[nodiscard]] Result Measure(LogStats* log = nullptr);
  void CountWrite(ByteView bytes);

 private:
  Clock::time_point Attend() noexcept override { return sharing_.Attend(); }
  void AtExit() noexcept override;

  const std::string path_;
  const Settings settings_;
  const Store store_;
  const std::optional<FileIdentity> identity_;
  std::optional<KeptFromChildren> image_;
  const DiskMeter disk_meter_{store_};
  StatusEntry status_{path_, identity_, disk_meter_};
  Sharing sharing_;
  StoreReporter reporter_{*this};
  std::atomic<std::uint64_t> engine_bytes_ = 0;
};

}  // namespace flashbuf::sqlite
