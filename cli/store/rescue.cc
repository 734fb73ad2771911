// Any page may be older or newer than the page that points to it, so rows are taken in order of
// trust, and the first with a given key stays:
//   1. from pages that a tree reaches, and whose rowids and records are what it expects there;
//   2. from the other pages that a tree reaches;
//   3. from pages that none reaches;
//   4. from the free list, but only into lost_and_found, and only if the file shows damage. They
//      are deleted rows, unless the list is stale.
#include "cli/store/rescue.h"

#include <algorithm>

#include "base/fail.h"
#include "cli/store/open.h"
#include "cli/store/rescue_owner.h"

namespace flashbuf::cli {
namespace rescue {
namespace {

class RowRescue {
 public:
  RowRescue(PageFile& file, sql::Database& target)
      : file_(file),
        target_(target),
        schema_(target, file.header().encoding, result_.doubts),
        free_(file.FreePages()),
        pages_(file.pages() + 1) {}

  [[nodiscard]] Rescued Run() && {
    sql::Transaction transaction(target_);
    ReadSchema();
    Survey(0);
    FindStraySchema();
    RowWriter writer(target_, file_.header().encoding, schema_.UnusedName("lost_and_found"));
    // sqlite_sequence first, so that the other tables' rows can only raise it.
    for (const bool internal : {true, false}) {
      for (Tree& tree : schema_.trees()) {
        if (tree.is_table && tree.internal() == internal) CopyTree(tree, writer);
      }
    }
    CopyStrays(writer);
    CopyFreePages(writer);
    Report(writer);
    transaction.Commit();
    schema_.Finish(damaged_);
    return std::move(result_);
  }

 private:
  struct PageState {
    Tree* tree = nullptr;        // That has the best claim.
    Fit fit = Fit::kImpossible;  // Of that claim, if the tree vouches for the page.
    bool reached = false;
    bool done = false;
  };
  struct Tally {
    std::uint64_t rows = 0;
    std::uint64_t strays = 0;     // Among those.
    std::uint64_t long_rows = 0;  // Among those too. Nothing ties an overflow page to its row.
    std::uint64_t rivals = 0;     // Other versions of a row, which were dropped.
    std::uint64_t cut_short = 0;
    std::uint64_t refused = 0;
    std::string first_refusal;
  };

  template <typename... Args>
  void Doubt(fmt::format_string<Args...> format, Args&&... args) {
    result_.doubts.push_back(fmt::format(format, std::forward<Args>(args)...));
  }

  void ReadSchema() {
    std::uint64_t strange = 0;
    const std::uint64_t faults = file_.Walk(1, true, [&](const TreePage& page, const RowidRange&) {
      if (!page.leaf) return;
      const std::size_t taken = TakeSchemaRows(page, /*all_or_none=*/false);
      strange += taken < page.cells.size() ? 1 : 0;
    });
    if (faults + strange > 0) {
      damaged_ = true;
      Doubt("The schema is damaged, so tables, indexes, views or triggers may be missing.");
    }
    schema_.Define();
  }

  [[nodiscard]] std::size_t TakeSchemaRows(const TreePage& page, bool all_or_none) {
    std::vector<Row> rows = file_.ReadRows(page);
    const std::size_t others = std::erase_if(rows, std::not_fn(Schema::Describes));
    if (rows.empty() || (all_or_none && others > rows.size())) return 0;
    for (const Row& row : rows) schema_.Add(row);
    pages_[page.number].done = true;
    return rows.size();
  }

  void FindStraySchema() {
    std::size_t found = 0;
    for (PageNumber number = 2; number <= file_.pages(); ++number) {
      const PageState& state = pages_[number];
      if (state.done || state.fit != Fit::kImpossible || free_[number]) continue;
      if (const auto page = file_.ReadTreePage(number)) found += TakeSchemaRows(*page, true);
    }
    if (found == 0) return;
    damaged_ = true;
    Doubt("Part of the schema was found on stray pages, and may be out of date.");
    const std::size_t known = schema_.trees().size();
    schema_.Define();
    Survey(known);
  }

  // Lets every tree from `first` on claim its pages before any is copied, since a stale pointer
  // may lead into another tree.
  void Survey(std::size_t first) {
    for (std::size_t at = first; at < schema_.trees().size(); ++at) {
      Tree& tree = schema_.trees()[at];
      const std::uint64_t faults = file_.Walk(
          tree.root, tree.shape.has_rowids,
          [&](const TreePage& page, const RowidRange& range) { Claim(tree, page, range); });
      tree.faults += faults;
      damaged_ |= tree.faults > 0;
    }
  }

  void Claim(Tree& tree, const TreePage& page, const RowidRange& range) {
    if (page.has_rowids && !page.leaf) return;
    const std::vector<Row> rows = file_.ReadRows(page);
    const bool in_range = std::ranges::all_of(
        rows, [&](const Row& row) { return !row.rowid || range.Holds(*row.rowid); });
    // Not by what it has seen, which would favour whichever tree came first.
    const Fit fit = in_range ? std::min(tree.shape.Match(rows), Fit::kDeclared) : Fit::kImpossible;
    PageState& state = pages_[page.number];
    if (fit == Fit::kImpossible || rows.size() < page.cells.size() || state.reached) ++tree.faults;
    damaged_ |= free_[page.number];
    if (!state.reached || fit > state.fit) {
      state.tree = &tree;
      state.fit = fit;
    } else if (fit == state.fit) {  // A draw, to be settled as if neither reached it.
      state.tree = nullptr;
      state.fit = Fit::kImpossible;
    }
    state.reached = true;
    if (fit == Fit::kImpossible) return;
    for (const Row& row : rows) {
      if (tree.shape.Match(row) != Fit::kImpossible) tree.shape.Learn(row);
    }
  }

  void CopyTree(Tree& table, RowWriter& writer) {
    (void)file_.Walk(table.root, table.shape.has_rowids, [&](const TreePage& page, const auto&) {
      PageState& state = pages_[page.number];
      if (state.done || state.tree != &table || state.fit == Fit::kImpossible) return;
      state.done = true;
      for (const Row& row : file_.ReadRows(page)) Copy(table, page.number, row, writer);
    });
  }

  // Returns whether the row is new to the table.
  bool Copy(const Tree& table, PageNumber page, const Row& row, RowWriter& writer) {
    if (table.shape.Match(row) == Fit::kImpossible) {
      SetAsideUnknown(page, row, writer);
      return false;
    }
    Tally& tally = tallies_[&table];
    std::optional<std::string> refusal;
    if (row.whole) {
      refusal = writer.Insert(table, row);
      if (!refusal) {
        ++tally.rows;
        tally.long_rows += row.spilled.empty() ? 0 : 1;
        return true;
      }
    }
    damaged_ = true;
    if (const Presence presence = writer.Find(table, row); presence != Presence::kAbsent) {
      tally.rivals += presence == Presence::kDifferent ? 1 : 0;
    } else if (refusal) {
      if (tally.refused++ == 0) tally.first_refusal = *refusal;
      writer.SetAside(&table, *refusal, page, row);
    } else {
      ++tally.cut_short;
      writer.SetAside(&table, "cut short", page, row);
    }
    return false;
  }

  void SetAsideUnknown(PageNumber page, const Row& row, RowWriter& writer) {
    ++unknown_rows_;
    writer.SetAside(nullptr, row.whole ? "table unknown" : "table unknown, cut short", page, row);
  }

  // Calls `visit` with the rows of each page that is still to do and that `wanted` accepts.
  template <typename Wanted, typename Visit>
  void Sweep(bool backwards, const Wanted& wanted, const Visit& visit) {
    for (PageNumber step = 0; step < file_.pages(); ++step) {
      const PageNumber number = backwards ? file_.pages() - step : step + 1;
      PageState& state = pages_[number];
      const bool of_index = state.fit != Fit::kImpossible && !state.tree->is_table;
      if (state.done || of_index || !wanted(number)) continue;
      const std::optional<TreePage> page = file_.ReadTreePage(number);
      const std::vector<Row> rows = page ? file_.ReadRows(*page) : std::vector<Row>();
      state.done = rows.empty() || visit(number, rows);
    }
  }

  void CopyStrays(RowWriter& writer) {
    const auto reached = [&](PageNumber number) { return pages_[number].reached; };
    const auto in_use = [&](PageNumber number) { return reached(number) || !free_[number]; };
    const auto place = [&](PageNumber number, std::span<const Row> rows) {
      damaged_ = true;
      const Tree* owner = GuessOwner(rows, schema_.trees(), pages_[number].tree, writer);
      if (owner == nullptr || !owner->is_table) return owner != nullptr;
      for (const Row& row : rows) {
        if (Copy(*owner, number, row, writer)) ++tallies_[owner].strays;
      }
      return true;
    };
    Sweep(false, reached, place);
    // Each page that is placed may tell where its neighbours belong, on either side.
    for (const bool backwards : {false, true, false}) Sweep(backwards, in_use, place);
    Sweep(false, in_use, [&](PageNumber number, std::span<const Row> rows) {
      for (const Row& row : rows) SetAsideUnknown(number, row, writer);
      return true;
    });
  }

  void CopyFreePages(RowWriter& writer) {
    const FileHeader& header = file_.header();
    damaged_ |= header.page_count != file_.pages() ||
                std::cmp_not_equal(std::count(free_.begin(), free_.end(), true), header.free_count);
    std::uint64_t count = 0;
    const auto any = [](PageNumber) { return true; };
    Sweep(false, any, [&](PageNumber number, std::span<const Row> rows) {
      const Tree* owner = GuessOwner(rows, schema_.trees(), nullptr, writer);
      if (owner != nullptr && !owner->is_table) return true;
      for (const Row& row : rows) {
        const bool fits = owner != nullptr && owner->shape.Match(row) != Fit::kImpossible;
        if (fits && writer.Find(*owner, row) != Presence::kAbsent) continue;
        ++count;
        if (damaged_) writer.SetAside(owner, "on the free list", number, row);
      }
      return true;
    });
    if (count == 0) return;
    Doubt("Rows on the free list, which were probably deleted, are {}: {}.",
          damaged_ ? "in " + writer.lost_name() : "left out", count);
  }

  void Report(const RowWriter& writer) {
    const std::string& lost = writer.lost_name();
    for (const Tree& table : schema_.trees()) {
      if (!table.is_table) continue;
      const Tally& tally = tallies_[&table];
      const auto note = [&](std::uint64_t count, const std::string& what) {
        if (count > 0) Doubt("In table {}, {}: {}.", QuoteName(table.name), what, count);
      };
      note(table.faults, "rows may be missing from pages that are lost, torn or out of place");
      note(tally.strays, "rows taken from stray pages may be out of date or have been deleted");
      note(tally.rivals, "rows were found in two versions, and the one kept may be the older");
      if (damaged_) note(tally.long_rows, "rows span several pages, and may mix old and new bytes");
      note(tally.cut_short, "rows that lack their end are in " + lost);
      note(tally.refused,
           fmt::format("rows that it refuses ({}) are in {}", tally.first_refusal, lost));
      if (table.shape.has_rowids && table.shape.rowid_name.empty()) {
        note(tally.rows, "rows have new rowids, because columns hide the old ones");
      }
      if (table.internal()) continue;
      ++result_.tables;
      result_.rows += tally.rows;
    }
    if (unknown_rows_ > 0) {
      Doubt("Rows whose table cannot be told are in {}: {}.", lost, unknown_rows_);
    }
    if (file_.pages() < file_.header().page_count) {
      Doubt("The file ends at page {} of {}.", file_.pages(), file_.header().page_count);
    }
    result_.tables += writer.lost_rows() > 0 ? 1 : 0;
    result_.rows += writer.lost_rows();
  }

  PageFile& file_;
  sql::Database& target_;
  Rescued result_;
  Schema schema_;
  std::vector<bool> free_;        // By page.
  std::vector<PageState> pages_;  // By page.
  std::map<const Tree*, Tally> tallies_;
  std::uint64_t unknown_rows_ = 0;
  bool damaged_ = false;  // Something in the file contradicts something else.
};

Rescued RescueInto(PageFile& file, const std::filesystem::path& path) {
  constexpr std::array kEncodings{"", "UTF-8", "UTF-16le", "UTF-16be"};
  const FileHeader& header = file.header();
  sql::Database target = bench::ConnectPlain(path, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE);
  target.Execute(
      fmt::format("PRAGMA page_size = {}; PRAGMA encoding = '{}'; PRAGMA synchronous = OFF;"
                  "PRAGMA foreign_keys = OFF; PRAGMA auto_vacuum = {}; PRAGMA user_version = {};"
                  "PRAGMA application_id = {}",
                  header.page_size, kEncodings[static_cast<int>(header.encoding)],
                  header.auto_vacuum, header.user_version, header.application_id));
  Rescued rescued = RowRescue(file, target).Run();
  if (header.wal) target.Execute("PRAGMA journal_mode = WAL");
  return rescued;
}

}  // namespace
}  // namespace rescue

Rescued RescueRows(const std::filesystem::path& pages, const std::filesystem::path& target) {
  rescue::PageFile file(pages);
  if (std::filesystem::exists(target)) {
    Fail(ErrorKind::kInvalidArgument, "{} exists already", target.string());
  }
  try {
    return rescue::RescueInto(file, target);
  } catch (...) {
    std::error_code ignored;
    std::filesystem::remove(target, ignored);
    throw;
  }
}

}  // namespace flashbuf::cli
