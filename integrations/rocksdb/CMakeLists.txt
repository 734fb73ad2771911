# A shared library, so that stock tools can preload it. It takes in the whole of the libraries below
# it, so that its users can call Settings::Parse and the rest without linking anything else.
flashbuf_sources(sources .)
add_library(flashbuf_rocksdb SHARED ${sources})
add_library(flashbuf::rocksdb ALIAS flashbuf_rocksdb)
set_target_properties(flashbuf_rocksdb PROPERTIES EXPORT_NAME rocksdb)
target_compile_features(flashbuf_rocksdb PUBLIC cxx_std_20)
flashbuf_show_headers(flashbuf_rocksdb .)
# The headers of the libraries that it takes in are its own.
target_include_directories(flashbuf_rocksdb PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  "$<BUILD_INTERFACE:$<TARGET_PROPERTY:flashbuf_vfs,INTERFACE_INCLUDE_DIRECTORIES>>")
target_link_libraries(flashbuf_rocksdb
  PUBLIC RocksDB::rocksdb-shared
  PRIVATE flashbuf::vfs)
# Named as files, which leaves other targets free to link the same libraries in the usual way.
target_link_options(flashbuf_rocksdb PRIVATE
  "LINKER:--whole-archive,$<TARGET_FILE:flashbuf_vfs>,$<TARGET_FILE:flashbuf_nandsim>,$<TARGET_FILE:flashbuf_bufmgr>,--no-whole-archive")
