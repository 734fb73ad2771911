install(DIRECTORY systemd/ DESTINATION lib/systemd/system)

if(CMAKE_CROSSCOMPILING AND NOT CMAKE_CROSSCOMPILING_EMULATOR)
  message(STATUS "No CMAKE_CROSSCOMPILING_EMULATOR, so no manual pages or shell completion")
  return()
endif()

flashbuf_library(manual FOLDERS manual PUBLIC flashbuf::cli)
target_compile_definitions(flashbuf_manual PRIVATE FLASHBUF_VERSION="${PROJECT_VERSION}")
add_executable(write_manual write_manual.cc)
target_link_libraries(write_manual PRIVATE flashbuf::manual)
set_target_properties(write_manual PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

set(share ${PROJECT_BINARY_DIR}/share)
add_custom_command(OUTPUT ${share}/man/man1/flashbuf.1.gz
  COMMAND ${CMAKE_COMMAND} -E rm -rf ${share}
  COMMAND write_manual ${share}
  COMMAND gzip -9nr ${share}/man
  DEPENDS write_manual COMMENT "Writing the manual pages and shell completion" VERBATIM)
add_custom_target(manual ALL DEPENDS ${share}/man/man1/flashbuf.1.gz)

install(DIRECTORY ${share}/man/ TYPE MAN)
install(DIRECTORY ${share}/bash-completion ${share}/fish TYPE DATA)
# Debian's zsh reads site-functions only under /usr/local, so the package has another folder.
install(DIRECTORY ${share}/zsh TYPE DATA COMPONENT unpackaged)
install(DIRECTORY ${share}/zsh/site-functions/
        DESTINATION ${CMAKE_INSTALL_DATADIR}/zsh/vendor-completions EXCLUDE_FROM_ALL)
