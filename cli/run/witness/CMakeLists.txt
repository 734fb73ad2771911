# `flashbuf run` looks for it beside the library that it preloads.
add_executable(signal_witness main.cc)
set_target_properties(signal_witness PROPERTIES OUTPUT_NAME signal-witness)
# It lives as long as the program does, so it loads no library that it can do without.
target_compile_options(signal_witness PRIVATE -fno-exceptions -fno-sanitize=all)
target_link_options(signal_witness PRIVATE -fno-sanitize=all LINKER:--as-needed)
install(TARGETS signal_witness RUNTIME DESTINATION ${CMAKE_INSTALL_LIBDIR})
