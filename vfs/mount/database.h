// One SQLite database in a mounted folder, and its moves between two states.
//
//   kStock --TakeOver--> kBuffering --StepAside--> kLeaving --> kStock
//
// In kStock every call goes to the real files. In kBuffering the journal, WAL and wal-index are in
// RAM, and commits go to the log. Clients see the same bytes in both, so a move may come in the
// middle of any transaction. Whatever a log cannot do safely, or within its memory, is done by
// stepping aside first. Each step is durable before the next:
//
//   Take over    The WAL's commits into the log; then the real journal and WAL are removed.
//   Step aside   The log; the journal and WAL to the disk; the last commit home; and, in kLeaving,
//                the pages in which the file that clients see differs from it.
//
// A crash between two steps leaves a log and a WAL or a hot journal that say the same.
#pragma once

#include "base/disk.h"
#include "vfs/mount/commit_finder.h"
#include "vfs/mount/companions.h"
#include "vfs/sqlite/lease.h"

namespace flashbuf::mount {

using Clock = sqlite::Clock;

// What a call has left to do once other calls may run again.
struct Later {
  std::function<void()> before_reply;  // Its failure is the call's.
  std::function<void()> after_reply;
};

// What a mount's databases share.
struct Commons {
  Settings settings;
  bool is_write_back = false;  // Writes come late, as whole pages, and in order only across syncs.
  Notify notify;
  const Disk* disk = nullptr;  // Under the folder.
  pid_t attendant = 0;         // The thread that calls Attend. kLeaseSignal wakes it.
  RamBudget budget;
  // Has the kernel forget the size and times that it knows of a node.
  std::function<void(const Node&)> expire;
};

// An open file of a client's.
struct Handle {
  std::shared_ptr<Node> node;
  uid_t user = 0;
  bool writes = false;
  std::uint64_t synced_in_era = 0;  // See Database::era_.
};

// Not thread-safe. A call that returns false has left it to the caller to do on the real file.
class Database {
 public:
  Database(Commons& commons, Nodes& nodes, Node& node);
  Database(const Database&) = delete;
  Database& operator=(const Database&) = delete;
  ~Database();

  [[nodiscard]] Node& node() const { return *node_; }
  [[nodiscard]] bool is_stock() const { return state_ == State::kStock; }
  [[nodiscard]] bool is_buffering() const { return state_ == State::kBuffering; }
  [[nodiscard]] const Companions& companions() const { return companions_; }
  // Whether a file of that name on the disk is flashbuf's own affair.
  [[nodiscard]] bool Hides(Role role) const;

  // The locks that clients take stay within the mount. This one keeps out a program that goes
  // round it, and fails with EBUSY if one is there. It lasts as long as the node's `file`.
  void Claim();

  // Require: it is not stock.
  [[nodiscard]] std::size_t Read(std::uint64_t offset, ByteSpan out);
  void Amend(Status& status) const;
  void SetModified(const timespec& time) { modified_ = time; }

  [[nodiscard]] bool Write(Role role, const Handle& handle, std::uint64_t offset, ByteView bytes);
  [[nodiscard]] bool Truncate(Role role, const Handle* handle, std::uint64_t size);
  [[nodiscard]] bool Sync(Role role, Handle& handle);
  // Null in place of false.
  [[nodiscard]] Node* Create(Role role, mode_t mode, const Caller& caller);
  [[nodiscard]] bool Remove(Role role);
  // Ends each of those five calls, whoever did it.
  void Conclude(Later& later);
  void NoteClosedWriter() noexcept;

  void StepAside(sqlite::StockReason reason);
  // Does what falls due with no call, and returns when to call it again.
  [[nodiscard]] Clock::time_point Attend() noexcept;
  // Whether nothing would be lost by forgetting it.
  [[nodiscard]] bool IsSpent(bool is_crowded) const;
  // Leaves a plain file with the last commit, and nothing beside it. Requires: no client is left.
  void Close();
  // To whoever runs the mount.
  void Report(std::string_view news) const;

 private:
  enum class State : std::uint8_t { kStock, kBuffering, kLeaving };

  template <typename Call>
  [[nodiscard]] bool IfBuffering(Call call);
  void WriteCompanion(Role role, std::uint64_t offset, ByteView bytes);
  void BeforeCompanionChange(Role role, std::uint64_t offset, bool leaves_journal_hot);
  void RequireSqlite() const;
  void RequireRam(std::uint64_t more) const;
  [[nodiscard]] CommitFinder::Ending EndingFor(const Handle* handle) const;
  void CountStockCommit();
  void TryTakeOver() noexcept;
  [[nodiscard]] std::optional<sqlite::StockReason> TakeOver();
  void Leave();
  void BecomeStock();
  void AttendIdle();
  void Rest();
  void ExpireAttributes() const;

  Commons& commons_;
  const std::shared_ptr<Node> node_;
  const SharedFile folder_;
  Companions companions_;
  sqlite::StatusEntry status_;
  sqlite::Pacing pacing_;

  State state_ = State::kStock;
  std::optional<uid_t> wal_writer_;  // During a call that commits to the real WAL.
  bool has_commits_ = false;
  bool is_take_over_due_ = false;
  Clock::time_point last_call_ = Clock::now();
  // With no journal, a handle that has synced in this era is trusted to end each transaction so. A
  // new era begins when one fails to.
  std::uint64_t era_ = 1;

  // Not in kStock.
  std::shared_ptr<CommitFinder> finder_;
  RamCharge overhead_;
  timespec modified_{};  // The real file changes at other times than the view does.
  std::uint64_t commits_at_rest_ = 0;
  bool is_resting_ = false;
  // Makes whoever opens the real file just after an unmount wait until it is plain.
  std::optional<sqlite::Lease> lease_;
};

}  // namespace flashbuf::mount
