#pragma once

#include <flashbuf/rocksdb.h>
#include <gtest/gtest.h>
#include <rocksdb/db.h>
#include <rocksdb/table.h>

#include <map>
#include <string>

namespace flashbuf::testing {

using Rows = std::map<std::string, std::string>;

inline ::testing::AssertionResult Ok(const rocksdb::Status& status) {
  if (status.ok()) return ::testing::AssertionSuccess();
  return ::testing::AssertionFailure() << status.ToString();
}

// `more` is further keys, each with a leading `&`.
inline Settings SmallImage(const std::string& more = "") {
  return Settings::Parse("capacity=16MiB&pages_per_block=16&pool=128KiB&host_sync=off" + more);
}

// A database in an image, with our block cache, and tables so small that little data makes it flush
// and compact.
struct ImageDb {
  ImageDb(const std::filesystem::path& image, const Settings& settings)
      : file_system(NewFileSystem(image, settings)), env(rocksdb::NewCompositeEnv(file_system)) {
    options.env = env.get();
    options.create_if_missing = true;
    options.create_missing_column_families = true;
    options.write_buffer_size = 64 * kKiB;
    options.arena_block_size = 4 * kKiB;
    options.target_file_size_base = 64 * kKiB;
    options.max_bytes_for_level_base = 256 * kKiB;
    options.level0_file_num_compaction_trigger = 2;
    options.max_file_opening_threads = 1;
    options.compression = rocksdb::kNoCompression;
    options.stats_dump_period_sec = 0;
    options.stats_persist_period_sec = 0;
    rocksdb::BlockBasedTableOptions table;
    table.block_cache = NewBlockCache(settings);
    options.table_factory.reset(rocksdb::NewBlockBasedTableFactory(table));
  }
  ImageDb(const ImageDb&) = delete;
  ImageDb& operator=(const ImageDb&) = delete;
  ~ImageDb() { Close(); }

  void Close() {
    for (auto* family : families) db->DestroyColumnFamilyHandle(family).PermitUncheckedError();
    families.clear();
    db.reset();
  }

  rocksdb::Status Open(const std::string& path = "/db", int family_count = 1) {
    std::vector<rocksdb::ColumnFamilyDescriptor> descriptors{{"default", options}};
    for (int i = 1; i < family_count; ++i) descriptors.emplace_back(std::to_string(i), options);
    rocksdb::DB* opened = nullptr;
    rocksdb::Status status = rocksdb::DB::Open(options, path, descriptors, &families, &opened);
    db.reset(opened);
    return status;
  }

  [[nodiscard]] Rows Scan(std::size_t family = 0) const {
    Rows rows;
    const std::unique_ptr<rocksdb::Iterator> it(db->NewIterator({}, families.at(family)));
    for (it->SeekToFirst(); it->Valid(); it->Next()) {
      rows[it->key().ToString()] = it->value().ToString();
    }
    EXPECT_TRUE(Ok(it->status()));
    return rows;
  }

  std::shared_ptr<rocksdb::FileSystem> file_system;
  std::unique_ptr<rocksdb::Env> env;
  rocksdb::Options options;
  std::unique_ptr<rocksdb::DB> db;
  std::vector<rocksdb::ColumnFamilyHandle*> families;
};

}  // namespace flashbuf::testing
