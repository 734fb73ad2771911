#include "vfs/sqlite/registry.h"

#include <pthread.h>

#include "vfs/sqlite/blocks_table.h"

namespace flashbuf::sqlite {
namespace {

// Only ever compared, as another thread may have closed it.
thread_local const Connection* this_threads_connection = nullptr;

}  // namespace

Registry& Registry::Get() { return *Current(); }

// The handlers are unchecked, as the lock is taken in one and dropped in another.
Registry*& Registry::Current() {
  static Registry* current = [] {
    pthread_atfork([]() FLASHBUF_UNCHECKED { Get().mutex_.lock(); },
                   []() FLASHBUF_UNCHECKED { Get().mutex_.unlock(); },
                   []() FLASHBUF_UNCHECKED {
                     auto* own = new Registry;
                     own->defaults_ = Get().defaults_;
                     Get().mutex_.unlock();
                     own->parents_ = std::exchange(Current(), own);
                   });
    return new Registry;
  }();
  return current;
}

void Registry::SetDefaults(const Settings& settings) {
  const MutexLock lock(mutex_);
  defaults_ = settings;
}

Settings Registry::defaults() {
  const MutexLock lock(mutex_);
  return defaults_;
}

std::unique_ptr<Connection> Registry::Connect(const char* name, const Settings& settings,
                                              IfMissing missing, bool read_only) {
  const MutexLock lifecycle(lifecycle_);
  std::shared_ptr<Database> database;
  for (std::shared_ptr<Database>& open : DatabasesAt(name)) {
    if (!open->HasMoved()) database = std::move(open);
  }
  if (!database) database = lingering_.Take(name, settings);
  if (!database) database = std::make_shared<Database>(name, settings, missing);
  read_only = read_only || database->volume().read_only();
  auto connection = std::make_unique<Connection>(std::move(database), name, read_only);
  const MutexLock lock(mutex_);
  connections_.emplace(name, connection.get());
  return connection;
}

void Registry::Disconnect(Connection& connection) {
  Database& database = connection.database();
  {
    const MutexLock lock(mutex_);
    const auto is_it = [&](const auto& entry) { return entry.second == &connection; };
    std::erase_if(connections_, is_it);
    std::erase_if(by_handle_, is_it);
  }
  if (std::ranges::count(DatabasesAt(database.path()), connection.shared_database()) == 0 &&
      !lingering_.Keep(connection.shared_database())) {
    database.Close();
  }
}

void Registry::Introduce(Connection& connection, sqlite3* handle) {
  std::vector<Connection*> others = ConnectionsOf(handle);
  std::erase(others, &connection);
  // With a shared cache a second sqlite3 gets the same connection, which stays with the first.
  if (const sqlite3* none = nullptr; connection.handle.compare_exchange_strong(none, handle)) {
    const MutexLock lock(mutex_);
    by_handle_.emplace(handle, &connection);
  }
  if (others.empty()) {
    OfferBlocksTable(handle);
  } else if (others.front()->wipes()) {
    connection.SetWiping(true);  // ATTACH passes secure_delete on from the main database.
  }
}

std::vector<Connection*> Registry::ConnectionsOf(const sqlite3* handle) {
  const MutexLock lock(mutex_);
  std::vector<Connection*> found;
  for (auto [next, end] = by_handle_.equal_range(handle); next != end; ++next) {
    found.push_back(next->second);
  }
  return found;
}

bool Registry::HasOrdinaryFile() {
  const MutexLock lock(mutex_);
  return std::ranges::any_of(connections_, [](const auto& entry) {
    return entry.second->database().store().backend == Backend::kFile;
  });
}

void Registry::NoteUse(const Connection* connection) { this_threads_connection = connection; }

std::optional<Registry::Owner> Registry::OwnerOf(std::string_view path) {
  for (const Companion companion : {Companion::kJournal, Companion::kWal}) {
    const std::string_view suffix = SuffixOf(companion);
    if (!path.ends_with(suffix)) continue;
    path.remove_suffix(suffix.size());
    if (Connection* caller = CallerAt(path)) {
      return Owner{caller->shared_database(), caller, companion};
    }
    std::vector<std::shared_ptr<Database>> databases = DatabasesAt(path);
    if (databases.empty()) break;
    const auto in_place = std::ranges::find_if_not(databases, &Database::HasMoved);
    return Owner{in_place != databases.end() ? *in_place : databases.back(), nullptr, companion};
  }
  return std::nullopt;
}

Connection* Registry::CallerAt(std::string_view path) {
  const MutexLock lock(mutex_);
  const auto [first, end] = connections_.equal_range(path);
  Connection* latest = nullptr;
  for (auto next = first; next != end; ++next) {
    if (next->second == this_threads_connection) latest = next->second;
  }
  for (auto next = first; next != end; ++next) {
    Connection& holder = *next->second;
    const bool is_meant = latest == nullptr || &latest->database() == &holder.database();
    if (is_meant && holder.HasExclusiveLock()) return &holder;
  }
  return latest;
}

std::vector<std::shared_ptr<Database>> Registry::DatabasesAt(std::string_view path) {
  const MutexLock lock(mutex_);
  std::vector<std::shared_ptr<Database>> found;
  for (auto [next, end] = connections_.equal_range(path); next != end; ++next) {
    const std::shared_ptr<Database>& database = next->second->shared_database();
    if (std::ranges::count(found, database) == 0) found.push_back(database);
  }
  return found;
}

}  // namespace flashbuf::sqlite
