#include "bench/ycsb/rocksdb_module.h"

#include <dlfcn.h>

#include "base/fail.h"
#include "bench/harness/library_folders.h"

namespace flashbuf::bench {

const RocksDbModule& LoadRocksDbModule() {
#ifdef FLASHBUF_ROCKSDB_MODULE
  const auto [beside, installed] = FindLibraryFolders();
  for (const std::filesystem::path& folder : {beside, installed}) {
    const std::filesystem::path file = folder / FLASHBUF_ROCKSDB_MODULE;
    if (!std::filesystem::exists(file)) continue;
    void* library = ::dlopen(file.c_str(), RTLD_NOW);
    const void* module = library == nullptr ? nullptr : ::dlsym(library, "flashbuf_rocksdb_module");
    if (module == nullptr) Fail(ErrorKind::kIo, "cannot load the RocksDB engine: {}", ::dlerror());
    return *static_cast<const RocksDbModule*>(module);
  }
  const std::string cause = fmt::format("install the package flashbuf-rocksdb, which has {}",
                                        (installed / FLASHBUF_ROCKSDB_MODULE).string());
#else
  const std::string cause = "build flashbuf with FLASHBUF_ROCKSDB=ON";
#endif
  Fail(ErrorKind::kInvalidArgument, "the RocksDB engine is missing: use --engine sqlite, or {}",
       cause);
}

}  // namespace flashbuf::bench
