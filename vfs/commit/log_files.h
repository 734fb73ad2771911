#pragma once

#include <functional>

#include "base/host_file.h"
#include "vfs/commit/home_file.h"

namespace flashbuf {

// A database's log and spill file are its name with these.
inline constexpr std::string_view kLogSuffix = "-flashlog";
inline constexpr std::string_view kSpillSuffix = "-flashspill";

// Tells the user something that is no failure.
using Notify = std::function<void(const std::string&)>;

// Finds, makes and removes the log and the spill file of one database.
//
// On the host, databases are renamed and replaced, also while in use, so a name proves nothing. A
// file is removed only if it is the one that was opened here, or if all that it holds is home. Any
// other in the way is set aside, as NAME-flashlog-ID, where its own database still finds it. Not
// thread-safe.
class LogFiles {
 public:
  struct Found {
    StrictFile file;
    Superblock superblock;
  };

  LogFiles(Volume& volume, std::string database, HomeFile& home, Notify notify);

  // Whether a log or a spill file has one of the usual names.
  [[nodiscard]] static bool AnyBeside(Volume& volume, const std::string& database);

  // The log that the home file's seal names. Throws kDamaged if there is none.
  [[nodiscard]] Found Find();
  // These require that the home file is not sealed.
  [[nodiscard]] StrictFile Create();
  void ClearLeftovers();
  void RemoveLog();

  [[nodiscard]] std::unique_ptr<File> OpenSpill(IfMissing missing);
  [[nodiscard]] bool has_spill() const { return spill_.has_value(); }
  void RemoveSpill();

  // Whether the log has been renamed or deleted.
  [[nodiscard]] bool HasMoved() const;

 private:
  // A file that was opened here.
  struct Own {
    std::string name;
    std::optional<FileIdentity> identity;  // On the host.
  };

  [[nodiscard]] std::optional<Found> TryLog(const std::string& name, std::uint32_t log_id);
  [[nodiscard]] std::unique_ptr<File> OpenOwn(const std::string& name, IfMissing missing,
                                              std::optional<Own>& own);
  // Its name now, if it has one.
  [[nodiscard]] std::optional<std::string> Locate(const Own& own) const;
  void Remove(std::optional<Own>& own);
  // The names in the database's folder that hold `part`.
  [[nodiscard]] std::vector<std::string> NamesWith(std::string_view part) const;
  [[nodiscard]] bool MayRemove(const StrictFile& log, const std::optional<Superblock>& superblock);
  void SetAside(std::uint32_t log_id);

  Volume& volume_;
  const std::string database_;
  const std::string usual_log_;
  HomeFile& home_;
  const Notify notify_;
  std::optional<Own> log_;
  std::optional<Own> spill_;
};

}  // namespace flashbuf
