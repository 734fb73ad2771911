// Between ordinary databases and images. The target must not exist, and appears whole or not at
// all.
#pragma once

#include <flashbuf/settings.h>

#include <filesystem>

#include "cli/store/rescue.h"

namespace flashbuf::cli {

// Copies what SQLite itself would read from `database`, its WAL or hot journal included. Without a
// capacity, the image is the preset's size, or larger if the database needs that.
void Import(const std::filesystem::path& database, const std::filesystem::path& image,
            Settings settings);

// Copies the committed state of any store, crashed or not.
void Export(const std::filesystem::path& store, const std::filesystem::path& database,
            const Settings& settings);

// Copies what can still be read of a store whose log is lost or damaged, and leaves the store as
// it is. Nothing if no row can be missing.
[[nodiscard]] std::optional<Rescued> Salvage(const std::filesystem::path& store,
                                             const std::filesystem::path& database);

}  // namespace flashbuf::cli
