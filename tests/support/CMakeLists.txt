add_library(test_support STATIC child.cc paths.cc saved_forms.cc shell.cc)
flashbuf_show_headers(test_support ..)
target_link_libraries(test_support PUBLIC flashbuf::base GTest::gmock PRIVATE flashbuf::sql)
target_compile_definitions(test_support PRIVATE
  FLASHBUF_SOURCE_DIR="${PROJECT_SOURCE_DIR}" FLASHBUF_BUILD_DIR="${PROJECT_BINARY_DIR}"
  FLASHBUF_TRACES="${FLASHBUF_TRACES}")

add_library(test_main STATIC main.cc)
target_link_libraries(test_main PUBLIC test_support)

# The kernel cannot start a program for another processor, so each that tests start has a launcher.
function(flashbuf_launcher name program)
  list(JOIN CMAKE_CROSSCOMPILING_EMULATOR "' '" emulator)
  file(GENERATE OUTPUT ${PROJECT_BINARY_DIR}/emulated/${name}
       CONTENT "#!/bin/sh\nexec '${emulator}' '${program}' \"$@\"\n"
       FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE
                        WORLD_READ WORLD_EXECUTE)
endfunction()

if(CMAKE_CROSSCOMPILING AND CMAKE_CROSSCOMPILING_EMULATOR)
  foreach(name flashbuf sqlite_example)
    flashbuf_launcher(${name} ${PROJECT_BINARY_DIR}/${name})
  endforeach()
  find_program(FLASHBUF_TARGET_SQLITE_SHELL sqlite3 ONLY_CMAKE_FIND_ROOT_PATH)
  if(FLASHBUF_TARGET_SQLITE_SHELL)
    flashbuf_launcher(sqlite3 ${FLASHBUF_TARGET_SQLITE_SHELL})
  endif()
endif()
