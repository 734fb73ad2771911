# The Debian packages, one for each component of cmake/Install.cmake.
set(CPACK_GENERATOR DEB)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION database)
set(CPACK_DEBIAN_PACKAGE_SOURCE flashbuf)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "")  # Or every package would have the same first line.

set(changelog ${CMAKE_CURRENT_LIST_DIR}/changelog)
file(STRINGS ${changelog} signature REGEX "^ -- " LIMIT_COUNT 1)
string(REGEX REPLACE "^ -- (.*>).*" "\\1" CPACK_PACKAGE_CONTACT "${signature}")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${changelog})
execute_process(COMMAND gzip -9n INPUT_FILE ${changelog}
                OUTPUT_FILE ${PROJECT_BINARY_DIR}/changelog.gz COMMAND_ERROR_IS_FATAL ANY)

# flashbuf_deb(COMPONENT PACKAGE [FIELD VALUE]...) sets CPACK_DEBIAN_<COMPONENT>_<FIELD>.
function(flashbuf_deb component package)
  string(TOUPPER CPACK_DEBIAN_${component} prefix)
  set(${prefix}_PACKAGE_NAME ${package} PARENT_SCOPE)
  set(CPACK_COMPONENTS_ALL ${CPACK_COMPONENTS_ALL} ${component} PARENT_SCOPE)
  while(ARGN)
    list(POP_FRONT ARGN field value)
    set(${prefix}_${field} "${value}" PARENT_SCOPE)
  endwhile()
  install(FILES ${PROJECT_BINARY_DIR}/changelog.gz
          DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/${package}
          COMPONENT ${component} EXCLUDE_FROM_ALL)
endfunction()

set(all_in_one "flashbuf (<< 0.2.0)")  # It held the files of all three.

flashbuf_deb(program flashbuf
  PACKAGE_DEPENDS fuse3
  PACKAGE_SUGGESTS "flashbuf-rocksdb, flashbuf-dev, sqlite3, bash-completion"
  PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/triggers
  DESCRIPTION "buffer pool that makes SQLite write less to flash
flashbuf keeps changed pages in RAM and makes each commit durable with one
small log record, so that SD cards and eMMC last longer. It also emulates
NAND chips, to show what each write costs them.

This package has the flashbuf program, the SQLite extension and the systemd
units.")

flashbuf_deb(development flashbuf-dev
  PACKAGE_SECTION libdevel
  PACKAGE_DEPENDS "libsqlite3-dev, libfmt-dev, liblz4-dev, libxxhash-dev, libtomlplusplus-dev, \
nlohmann-json3-dev, pkgconf | pkg-config"
  PACKAGE_BREAKS ${all_in_one}
  PACKAGE_REPLACES ${all_in_one}
  DESCRIPTION "buffer pool that makes SQLite write less to flash (development files)
The headers, static libraries, and CMake and pkg-config files that link
flashbuf's SQLite VFS, buffer pool and NAND emulator into C and C++ programs.")

if(FLASHBUF_ROCKSDB)
  flashbuf_deb(rocksdb flashbuf-rocksdb
    PACKAGE_DEPENDS "flashbuf (= ${PROJECT_VERSION})"
    PACKAGE_SUGGESTS "flashbuf-dev, librocksdb-dev"
    PACKAGE_BREAKS ${all_in_one}
    PACKAGE_REPLACES ${all_in_one}
    PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/triggers
    DESCRIPTION "flash-aware block cache and NAND file system for RocksDB
The library that gives RocksDB flashbuf's replacement policies and an emulated
NAND chip, and the RocksDB engine of the flashbuf program's ycsb command.
Linking it into a program also takes flashbuf-dev and librocksdb-dev.")
endif()

include(CPack)
