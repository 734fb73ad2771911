# What `cmake --install` and CPack deliver. Each component is a Debian package: `development`,
# `rocksdb`, and `program`, which takes whatever names no other.
include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/flashbuf)
install(TARGETS flashbuf_base flashbuf_bufmgr flashbuf_nandsim flashbuf_settings flashbuf_vfs
        flashbuf_sqlite EXPORT flashbufTargets COMPONENT development
        INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT flashbufTargets NAMESPACE flashbuf:: DESTINATION ${package_dir}
        COMPONENT development)
install(TARGETS flashbuf_extension LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(DIRECTORY base/include/ bufmgr/include/ nandsim/include/ settings/include/ vfs/include/
        TYPE INCLUDE COMPONENT development)
install(FILES README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC)

configure_package_config_file(cmake/flashbufConfig.cmake.in flashbufConfig.cmake
                              INSTALL_DESTINATION ${package_dir})
write_basic_package_version_file(flashbufConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/flashbufConfig.cmake
              ${PROJECT_BINARY_DIR}/flashbufConfigVersion.cmake DESTINATION ${package_dir}
        COMPONENT development)

# The paths are relative to the file, so that the installed tree can be moved.
function(flashbuf_pkg_config name component description requires libraries)
  foreach(folder LIBDIR INCLUDEDIR)
    cmake_path(RELATIVE_PATH CMAKE_INSTALL_FULL_${folder}
               BASE_DIRECTORY ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig OUTPUT_VARIABLE ${folder})
  endforeach()
  configure_file(cmake/flashbuf.pc.in flashbuf-${name}.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/flashbuf-${name}.pc
          DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig COMPONENT ${component})
endfunction()

set(base_libraries "-lflashbuf_base -lstdc++ -lm -pthread")
if(NOT FLASHBUF_INLINE_ATOMICS)
  string(APPEND base_libraries " -latomic")
endif()
flashbuf_pkg_config(bufmgr development "A buffer pool with flash-aware policies" "fmt libxxhash"
                    "-lflashbuf_bufmgr ${base_libraries}")
flashbuf_pkg_config(nandsim development "An emulated NAND chip with its FTLs" "fmt libxxhash"
                    "-lflashbuf_nandsim ${base_libraries}")
flashbuf_pkg_config(sqlite development "A SQLite VFS that writes less flash"
  "sqlite3 liblz4 tomlplusplus fmt libxxhash"
  "-lflashbuf_sqlite_vfs -lflashbuf_vfs -lflashbuf_bufmgr -lflashbuf_nandsim ${base_libraries}")

if(FLASHBUF_ROCKSDB)
  # An export of its own, so that SQLite's users need no RocksDB.
  install(TARGETS flashbuf_rocksdb EXPORT flashbufRocksDBTargets COMPONENT rocksdb
          INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(EXPORT flashbufRocksDBTargets NAMESPACE flashbuf:: DESTINATION ${package_dir}
          COMPONENT rocksdb)
  install(DIRECTORY integrations/rocksdb/include/ TYPE INCLUDE COMPONENT rocksdb)
  flashbuf_pkg_config(rocksdb rocksdb "A block cache and a NAND file system for RocksDB"
                      "rocksdb" "-lflashbuf_rocksdb")
endif()
if(FLASHBUF_PROGRAM)
  install(TARGETS flashbuf)
  if(FLASHBUF_ROCKSDB)
    install(TARGETS flashbuf_ycsb_rocksdb LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}
            COMPONENT rocksdb)
  endif()
endif()

# Debian wants a SONAME on whatever lies in a library folder, but CMake gives a module none.
foreach(module flashbuf_extension flashbuf_preload flashbuf_ycsb_rocksdb)
  if(TARGET ${module})
    target_link_options(${module} PRIVATE LINKER:-soname,$<TARGET_FILE_NAME:${module}>)
  endif()
endforeach()

include(packaging/debian/Packages.cmake)
