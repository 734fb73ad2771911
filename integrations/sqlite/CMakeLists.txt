# The VFS again, compiled to call the SQLite of whichever program loads it.
flashbuf_sources(vfs_sources ${PROJECT_SOURCE_DIR}/vfs/sqlite)
add_library(flashbuf_extension MODULE extension.cc register_function.cc run_reports.cc
            ${vfs_sources})
set_target_properties(flashbuf_extension PROPERTIES OUTPUT_NAME flashbuf_sqlite)
target_compile_definitions(flashbuf_extension PRIVATE FLASHBUF_SQLITE_EXTENSION)
target_include_directories(flashbuf_extension PRIVATE ${SQLite3_INCLUDE_DIRS})
flashbuf_show_headers(flashbuf_extension . ../preload ${PROJECT_SOURCE_DIR}/vfs/sqlite)
target_link_libraries(flashbuf_extension PRIVATE flashbuf::vfs ${CMAKE_DL_LIBS})
# SQLite unloads an extension that reports an error, even if its VFS is registered by then.
target_link_options(flashbuf_extension PRIVATE LINKER:-z,nodelete
                    LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
