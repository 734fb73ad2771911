# The part of the program that needs RocksDB, which it loads on demand. It takes the adapter's
# objects, not its shared library, which holds a second copy of everything below it.
flashbuf_sources(sources .)
add_library(flashbuf_ycsb_rocksdb MODULE ${sources} $<TARGET_OBJECTS:flashbuf_rocksdb>)
flashbuf_show_headers(flashbuf_ycsb_rocksdb . ${PROJECT_SOURCE_DIR}/integrations/rocksdb)
target_include_directories(flashbuf_ycsb_rocksdb
                           PRIVATE ${PROJECT_SOURCE_DIR}/integrations/rocksdb/include)
target_link_libraries(flashbuf_ycsb_rocksdb PRIVATE flashbuf::bench RocksDB::rocksdb-shared)
# Its copy of our libraries stays its own.
target_link_options(flashbuf_ycsb_rocksdb PRIVATE LINKER:--exclude-libs,ALL)

target_compile_definitions(flashbuf_bench
                           PRIVATE FLASHBUF_ROCKSDB_MODULE="libflashbuf_ycsb_rocksdb.so")
target_link_libraries(flashbuf_bench PRIVATE ${CMAKE_DL_LIBS})
