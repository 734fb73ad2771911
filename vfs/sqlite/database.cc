#include "vfs/sqlite/database.h"

#include "base/fail.h"
#include "vfs/sqlite/errors.h"

namespace flashbuf::sqlite {
namespace {

Store OpenStoreOfDatabase(const std::string& path, const Settings& settings, IfMissing missing) {
  AnnounceStore(path);
  return OpenSharedStore(path, settings, Access::kReadWrite, missing,
                         [](const auto& name, int flags) { return OpenLockable(name, flags); });
}

}  // namespace

Database::Database(std::string path, const Settings& settings, IfMissing missing)
    : path_(std::move(path)),
      settings_(settings),
      store_(OpenStoreOfDatabase(path_, settings_, missing)),
      identity_(store_.host_file ? store_.host_file->Identity() : IdentityOf(path_)),
      sharing_(store_, settings_, path_, *this, status_) {
  if (!store_.host_file) image_.emplace(volume().device().descriptor());
  try {
    sharing_.Open();
    reporter_.Start();
  } catch (...) {
    sharing_.Unwatch();
    throw;
  }
}

Database::~Database() { sharing_.Unwatch(); }

void Database::Close() {
  sharing_.Unwatch();
  try {
    sharing_.Close();
  } catch (const Error& error) {
    reporter_.Report(StoreState::kOpen);
    Fail(error.kind(), "{} keeps its commits in its log until it is recovered: {}", path_,
         error.what());
  }
  volume().CountUnsynced();
  reporter_.Report(StoreState::kReleased);
}

Result Database::Measure(LogStats* log) {
  LogStats unwanted;
  Result result = Sharing::Call(sharing_).Measure(log != nullptr ? *log : unwanted);
  volume().LookAtDevice([&](const Device& device) {
    result.device = device.stats();
    result.settings.device = device.config();
  });
  result.engine_bytes = engine_bytes_;
  result.settings.backend = store_.backend;
  result.settings.device.host_sync = settings_.device.host_sync;
  return result;
}

void Database::CountWrite(ByteView bytes) {
  if (sharing_.is_alone() || reporter_.is_observed()) sharing_.Watch();
  status_.Add(&StatusRecord::engine_bytes, bytes.size());
  reporter_.NoteWrite(engine_bytes_.fetch_add(bytes.size(), std::memory_order_relaxed));
}

void Database::AtExit() noexcept {
  sharing_.AtExit();
  Guarded(SQLITE_IOERR, [&] {
    volume().CountUnsynced();
    reporter_.Report(sharing_.HasLog() ? StoreState::kOpen : StoreState::kReleased);
  });
}

}  // namespace flashbuf::sqlite
