#pragma once

#include <map>

#include "vfs/sqlite/connection.h"
#include "vfs/sqlite/lingering.h"

namespace flashbuf::sqlite {

// The connections that this process has open, and through them its databases. Two databases have
// one path if the first was renamed or replaced while open. Thread-safe.
class Registry {
 public:
  // Never destroyed, as programs close databases from their own destructors. A forked child gets a
  // new one, with the same settings and no connections.
  [[nodiscard]] static Registry& Get();

  void SetDefaults(const Settings& settings);
  [[nodiscard]] Settings defaults();

  // Opens the store, and recovers it, unless it is open already; `settings` then have no effect.
  [[nodiscard]] std::unique_ptr<Connection> Connect(const char* name, const Settings& settings,
                                                    IfMissing missing, bool read_only);
  // Closes the store if this is its last connection, unless it lingers. Requires: `lifecycle`.
  void Disconnect(Connection& connection);
  // Held while a store opens or closes, so that no thread opens one that another has yet to let go.
  [[nodiscard]] Mutex& lifecycle() { return lifecycle_; }

  // SQLite has said which sqlite3 the connection serves.
  void Introduce(Connection& connection, sqlite3* handle);
  // The databases of one sqlite3, the main one first. Its thread may use them.
  [[nodiscard]] std::vector<Connection*> ConnectionsOf(const sqlite3* handle);
  [[nodiscard]] bool HasOrdinaryFile();

  // SQLite names a journal or a WAL only by its path, and does so straight after a call on the
  // database. So this thread's latest connection tells which of several is meant. Only one that
  // has kept its EXCLUSIVE lock makes no such call, and then no other can be meant.
  static void NoteUse(const Connection* connection);
  struct Owner {
    std::shared_ptr<Database> database;
    Connection* connection = nullptr;  // If it can be told.
    Companion companion = Companion::kJournal;
  };
  // The open database whose journal or WAL `path` names, if any.
  [[nodiscard]] std::optional<Owner> OwnerOf(std::string_view path);

 private:
  [[nodiscard]] static Registry*& Current();
  [[nodiscard]] Connection* CallerAt(std::string_view path);
  [[nodiscard]] std::vector<std::shared_ptr<Database>> DatabasesAt(std::string_view path);

  Mutex lifecycle_;
  Lingering lingering_{lifecycle_};
  const Registry* parents_ = nullptr;  // What a forked child inherited, and must never destroy.

  Mutex mutex_;  // Never held across I/O.
  // By path, and for one path in the order of opening.
  std::multimap<std::string, Connection*, std::less<>> connections_ FLASHBUF_GUARDED_BY(mutex_);
  std::multimap<const sqlite3*, Connection*> by_handle_ FLASHBUF_GUARDED_BY(mutex_);
  Settings defaults_ FLASHBUF_GUARDED_BY(mutex_);
};

}  // namespace flashbuf::sqlite
