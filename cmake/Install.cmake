# What `cmake --install` and CPack deliver.
include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/flashbuf)
install(TARGETS flashbuf_base flashbuf_bufmgr flashbuf_nandsim flashbuf_settings flashbuf_vfs
        flashbuf_sqlite EXPORT flashbufTargets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT flashbufTargets NAMESPACE flashbuf:: DESTINATION ${package_dir})
install(TARGETS flashbuf_extension LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(DIRECTORY base/include/ bufmgr/include/ nandsim/include/ settings/include/ vfs/include/
        TYPE INCLUDE)
install(FILES README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC)

configure_package_config_file(cmake/flashbufConfig.cmake.in flashbufConfig.cmake
                              INSTALL_DESTINATION ${package_dir})
write_basic_package_version_file(flashbufConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/flashbufConfig.cmake
              ${PROJECT_BINARY_DIR}/flashbufConfigVersion.cmake DESTINATION ${package_dir})

# The paths are relative to the file, so that the installed tree can be moved.
function(flashbuf_pkg_config name description requires libraries)
  foreach(folder LIBDIR INCLUDEDIR)
    cmake_path(RELATIVE_PATH CMAKE_INSTALL_FULL_${folder}
               BASE_DIRECTORY ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig OUTPUT_VARIABLE ${folder})
  endforeach()
  configure_file(cmake/flashbuf.pc.in flashbuf-${name}.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/flashbuf-${name}.pc
          DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endfunction()

set(base_libraries "-lflashbuf_base -lstdc++ -lm -pthread")
flashbuf_pkg_config(bufmgr "A buffer pool with flash-aware policies" "fmt libxxhash"
                    "-lflashbuf_bufmgr ${base_libraries}")
flashbuf_pkg_config(nandsim "An emulated NAND chip with its FTLs" "fmt libxxhash"
                    "-lflashbuf_nandsim ${base_libraries}")
flashbuf_pkg_config(sqlite "A SQLite VFS that writes less flash"
  "sqlite3 liblz4 tomlplusplus fmt libxxhash"
  "-lflashbuf_sqlite_vfs -lflashbuf_vfs -lflashbuf_bufmgr -lflashbuf_nandsim ${base_libraries}")

if(FLASHBUF_ROCKSDB)
  # An export of its own, so that SQLite's users need no RocksDB.
  install(TARGETS flashbuf_rocksdb EXPORT flashbufRocksDBTargets
          INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(EXPORT flashbufRocksDBTargets NAMESPACE flashbuf:: DESTINATION ${package_dir})
  install(DIRECTORY integrations/rocksdb/include/ TYPE INCLUDE)
  flashbuf_pkg_config(rocksdb "A block cache and a NAND file system for RocksDB" "rocksdb"
                      "-lflashbuf_rocksdb")
endif()
if(FLASHBUF_PROGRAM)
  install(TARGETS flashbuf)
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The flashbuf maintainers")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION database)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libsqlite3-dev, libfmt-dev, liblz4-dev, libxxhash-dev, \
libtomlplusplus-dev, nlohmann-json3-dev, librocksdb-dev, pkg-config")
include(CPack)
