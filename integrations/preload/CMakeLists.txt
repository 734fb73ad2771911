add_library(flashbuf_preload MODULE loaded_list.cc loaded_object.cc notes.cc preload.cc redirect.cc)
target_include_directories(flashbuf_preload PRIVATE ${SQLite3_INCLUDE_DIRS})
flashbuf_show_headers(flashbuf_preload .)
# It goes into programs that have neither the C++ library nor a sanitizer's.
target_compile_options(flashbuf_preload PRIVATE -fno-exceptions -fno-sanitize=all)
target_link_options(flashbuf_preload PRIVATE -fno-sanitize=all -static-libgcc LINKER:--as-needed
                    LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
target_link_libraries(flashbuf_preload PRIVATE ${CMAKE_DL_LIBS} Threads::Threads)
install(TARGETS flashbuf_preload LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
