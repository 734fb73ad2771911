# The two libraries of the wheel, for setup.py. As part of another project flashbuf leaves out the
# program, RocksDB, the tests and the benchmarks, and needs none of their libraries.
cmake_minimum_required(VERSION 3.25)
set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type")
set(CMAKE_UNITY_BUILD ON CACHE BOOL "Compile each library as one unit")
project(flashbuf_wheel LANGUAGES C CXX)

set(FLASHBUF_PYTHON ON)
add_link_options($<$<CONFIG:Release>:-s>)
add_subdirectory(../.. flashbuf EXCLUDE_FROM_ALL)
add_custom_target(wheel_libraries ALL)
add_dependencies(wheel_libraries flashbuf_extension flashbuf_python)
