#pragma once

#include "vfs/sqlite/sharing.h"

namespace flashbuf::sqlite {

// One call from SQLite, during which the database keeps its state. When the call ends, its thread
// makes any move that has become due. A thread has at most one of these for a database.
class Sharing::Call {
 public:
  // `member` is null for a call on a journal, or on no file.
  explicit Call(Sharing& sharing, Member* member = nullptr);
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;
  ~Call();

  // Requires: a member.
  [[nodiscard]] Protocol& protocol() const;
  // Null unless new transactions go to it.
  [[nodiscard]] Buffer* buffer() const;
  // Null while the journal is a real file.
  [[nodiscard]] MemoryJournal* journal() const;
  // Changes whenever a take-over may have removed the real journal.
  [[nodiscard]] std::uint64_t spells() const;
  [[nodiscard]] bool has_wal() const { return sharing_.wal_users_ > 0; }
  // Whether another process has left the file sealed. Requires: a lock on it.
  [[nodiscard]] bool FindsSeal() const;
  // With the counts of the Buffer that is in use, if any.
  [[nodiscard]] Result Measure(LogStats& log) const;

  // Returns whether it can be written.
  bool OpenWal() const;
  void CloseWal() const;

  // What the member has done.
  void Committed(bool was_buffered, std::uint64_t bytes);
  void EmptiedWal();
  void EndedTransaction() { offers_ = offers_ || sharing_.offers_at_once_; }
  // Keeps other processes out of a file that is still sealed, before the member's lock goes.
  void BeforeUnlock() const;

 private:
  Sharing& sharing_;
  Member* const member_;
  bool began_current_ = true;
  bool offers_ = false;
};

}  // namespace flashbuf::sqlite
