# The part of the program that needs RocksDB. It takes the adapter's objects, not its shared library,
# which holds a second copy of everything below it.
flashbuf_sources(sources .)
target_sources(flashbuf_bench PRIVATE ${sources} $<TARGET_OBJECTS:flashbuf_rocksdb>)
flashbuf_show_headers(flashbuf_bench . ${PROJECT_SOURCE_DIR}/integrations/rocksdb)
target_link_libraries(flashbuf_bench PRIVATE RocksDB::rocksdb-shared)
set_source_files_properties(${sources} ../ycsb/comparison.cc TARGET_DIRECTORY flashbuf_bench
  PROPERTIES COMPILE_DEFINITIONS FLASHBUF_WITH_ROCKSDB
             INCLUDE_DIRECTORIES ${PROJECT_SOURCE_DIR}/integrations/rocksdb/include)
