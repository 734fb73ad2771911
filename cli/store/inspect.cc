#include "cli/store/inspect.h"

#include <flashbuf/result.h>
#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "base/fail.h"
#include "cli/store/open.h"
#include "vfs/commit/logged_file.h"
#include "vfs/sqlite/errors.h"
#include "vfs/sqlite/super_journal.h"
#include "vfs/volume/nand_volume.h"
#include "vfs/volume/store.h"

namespace flashbuf::cli {
namespace {

bool ImageHasLog(Volume& volume) {
  return volume.Exists(fmt::format("{}{}", kDatabaseInImage, kLogSuffix));
}

// Runs `look` on the committed rows. Failures name the file.
void LookAtDatabase(const std::filesystem::path& path, const Settings& settings,
                    const std::function<void(sql::Database&)>& look) {
  bench::WithVfsCause([&] {
    try {
      sql::Database database = ConnectToRead(path, settings);
      look(database);
    } catch (const sql::Failure& failure) {
      throw sql::Failure(failure.extended_code(), path.string() + ": " + failure.what());
    }
  });
}

void RequireDatabase(const std::filesystem::path& path, const Settings& settings) {
  LookAtDatabase(path, settings, [](sql::Database& database) { (void)DatabaseBytes(database); });
}

// What SQLite would have removed at its close. The WAL was emptied before the log began.
void RemoveIdleWal(Volume& volume, const std::string& database) {
  const std::string wal = database + "-wal";
  if (!volume.Exists(wal)) return;
  std::array<std::byte, 32> header{};
  (void)volume.Open(wal, IfMissing::kFail)->Read(0, header);
  if (header != decltype(header){}) return;
  std::error_code ignored;  // They do no harm.
  std::filesystem::remove(database + "-shm", ignored);
  std::filesystem::remove(wal, ignored);
}

nlohmann::ordered_json DescribeImage(const std::filesystem::path& path) {
  const auto volume = OpenImage(path, DeviceConfig(), Access::kReadOnly, IfMissing::kFail);
  const Device& device = volume->device();
  Result result;
  result.settings.device = device.config();
  result.device = device.lifetime_stats();
  for (const BlockStats& block : device.blocks()) result.erases_by_block.push_back(block.erases);

  nlohmann::ordered_json json = ToJson(result);
  // An image remembers neither the pool nor the engine that wrote to it.
  json.erase("pool");
  for (const char* key : {"policy", "pool", "parked", "io", "log", "sharing", "idle"})
    json["settings"].erase(key);
  for (const char* key : {"engine_bytes", "buffer", "total"})
    json["write_amplification"].erase(key);
  json["workload"] = {{"name", path.string()}, {"label", "the image"}};
  json["store"] = {{"kind", "image"},
                   {"capacity_bytes", volume->CapacityBytes()},
                   {"used_bytes", volume->CapacityBytes() - volume->FreeBytes()},
                   {"life_used", result.device.wear.mean / device.config().chip.endurance},
                   {"needs_recovery", ImageHasLog(*volume)}};
  return json;
}

}  // namespace

nlohmann::ordered_json DescribeStore(const std::filesystem::path& path) {
  RequireFile(path);
  if (Device::IsImage(path)) return DescribeImage(path);
  const bool has_log = IsSealed(path);
  if (!has_log) {
    RequireDatabase(path, Settings());  // With a log, this would recover it.
  } else if (!std::filesystem::exists(std::filesystem::canonical(path) += kLogSuffix)) {
    RequireReadable(path, Settings());
  }
  return {{"settings", {{"backend", "file"}}},
          {"workload", {{"name", path.string()}}},
          {"store",
           {{"kind", "database"},
            {"used_bytes", std::filesystem::file_size(path)},
            {"needs_recovery", has_log}}}};
}

std::string CheckStore(const std::filesystem::path& path, const Settings& settings) {
  RequireFile(path);
  std::vector<std::string> checked;
  bool has_database = true;
  bool has_log = IsSealed(path);
  if (Device::IsImage(path)) {
    const auto volume = OpenImage(path, settings.device, Access::kReadOnly, IfMissing::kFail);
    volume->device().Verify();
    checked.emplace_back("every page of the image reads back");
    has_database = volume->Exists(kDatabaseInImage);
    has_log = ImageHasLog(*volume);
  }
  if (has_database) {
    LookAtDatabase(path, settings, [&](sql::Database& database) {
      const std::vector<std::string> faults = database.Rows("PRAGMA integrity_check(10)");
      if (faults.front() != "ok") {
        Fail(ErrorKind::kDamaged, "{} is damaged:\n{}", path.string(), fmt::join(faults, "\n"));
      }
    });
    checked.emplace_back("the database passes integrity_check");
  }
  if (has_log) checked.emplace_back("it was recovered from the log that a crash left");
  return fmt::to_string(fmt::join(checked, "; "));
}

bool RecoverStore(const std::filesystem::path& path, const Settings& settings) {
  RequireFile(path);
  if (!IsSealed(path) && !Device::IsImage(path)) {
    Settings ordinary = settings;
    ordinary.backend = Backend::kFile;
    // Opening it clears away a log that it does not need.
    bench::WithVfsCause([&] { (void)bench::Connect(path, ordinary, SQLITE_OPEN_READONLY); });
    RequireDatabase(path, settings);  // A file that is no database is not to be pronounced well.
    return false;
  }
  bool applied = false;
  {
    const Store store = OpenStore(path, settings, Access::kReadWrite, IfMissing::kFail);
    if (store.backend == Backend::kNand && !store.volume->Exists(store.database)) return false;
    LoggedFile file(*store.volume, store.database, settings, sqlite::ShowNotice);
    applied = file.has_log();
    file.Release();
    if (store.host_file) {
      sqlite::ClearStubAfterCrash(store.database + "-journal");
      if (applied) RemoveIdleWal(*store.volume, store.database);
    }
  }
  if (!applied) RequireDatabase(path, settings);
  return applied;
}

}  // namespace flashbuf::cli
