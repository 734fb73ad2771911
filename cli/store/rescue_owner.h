// Tells which tree a page belongs to when its parent does not vouch for it.
#pragma once

#include "cli/store/rescue_writer.h"

namespace flashbuf::cli::rescue {

// Null if it cannot be told, or not yet: rows that are written later may settle it. `pointer` is
// the tree that points to the page, if one does. Requires: there are rows.
[[nodiscard]] Tree* GuessOwner(std::span<const Row> rows, std::deque<Tree>& trees,
                               const Tree* pointer, RowWriter& written);

}  // namespace flashbuf::cli::rescue
