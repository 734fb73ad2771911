// The program's two streams, and the words that it formats its text with.
#pragma once

#include <string_view>

#include "bench/text/results.h"
#include "bench/text/table.h"

namespace flashbuf::cli {

using bench::Column;
using bench::Json;
using bench::JsonText;
using bench::Layout;
using bench::Printable;
using bench::ResultsCsv;
using bench::ResultsTable;
using bench::RoughSize;
using bench::WithCommas;

// Writes to standard output at once. Throws if that fails, as on a full disk.
void Print(std::string_view text);
// One message on standard error, after the program's name.
void Tell(std::string_view message);

}  // namespace flashbuf::cli
