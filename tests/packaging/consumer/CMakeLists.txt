# A project outside the checkout, which takes flashbuf installed or from FLASHBUF_GIT.
cmake_minimum_required(VERSION 3.25)
project(consumer C CXX)

if(FLASHBUF_GIT)
  include(FetchContent)
  FetchContent_Declare(flashbuf GIT_REPOSITORY ${FLASHBUF_GIT} GIT_TAG main)
  FetchContent_MakeAvailable(flashbuf)
else()
  find_package(flashbuf REQUIRED COMPONENTS bufmgr nandsim sqlite rocksdb)
  add_executable(rocksdb_example rocksdb_example.cc)
  target_link_libraries(rocksdb_example PRIVATE flashbuf::rocksdb)
endif()

add_executable(writes_less writes_less.c)
target_link_libraries(writes_less PRIVATE flashbuf::sqlite)
