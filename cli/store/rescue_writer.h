// Puts rescued rows into the new database, and looks up those that are there.
#pragma once

#include "cli/store/rescue_schema.h"

namespace flashbuf::cli::rescue {

enum class Presence : std::uint8_t { kAbsent, kSame, kDifferent };

class RowWriter {
 public:
  // `target` must outlive this. The table `lost_name` is created when it is first needed.
  RowWriter(sql::Database& target, Encoding encoding, std::string lost_name)
      : target_(target), encoding_(encoding), lost_name_(std::move(lost_name)) {}

  // These two require that `row` is possible in `table`. Returns why the row was refused.
  [[nodiscard]] std::optional<std::string> Insert(const Tree& table, const Row& row);
  // Whether there is a row with the same rowid or primary key.
  [[nodiscard]] Presence Find(const Tree& table, const Row& row);
  // Whether there is a row just before `first` or just after `last`.
  [[nodiscard]] bool Adjoins(const Tree& table, std::int64_t first, std::int64_t last);
  // Into lost_and_found. `table` is null if it is not known.
  void SetAside(const Tree* table, std::string_view reason, PageNumber page, const Row& row);

  [[nodiscard]] const std::string& lost_name() const { return lost_name_; }
  [[nodiscard]] std::uint64_t lost_rows() const { return lost_rows_; }

 private:
  using Statement = std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_finalize)>;
  using Statements = std::map<std::pair<const Tree*, std::size_t>, Statement>;  // By field count.

  // Null if SQLite refuses it.
  [[nodiscard]] sqlite3_stmt* Prepared(Statements& cache, const Tree* table, std::size_t fields,
                                       const std::function<std::string()>& text);
  // Binds field N to ?N+1 and the rowid after them, and steps once. Throws unless it runs or is
  // refused.
  [[nodiscard]] int Step(sqlite3_stmt* statement, const Row& row, std::size_t fields);

  sql::Database& target_;
  Encoding encoding_;
  std::string lost_name_;
  std::uint64_t lost_rows_ = 0;
  std::size_t lost_fields_ = 0;
  Statements inserts_;
  Statements finds_;
};

}  // namespace flashbuf::cli::rescue
