include(GoogleTest)

set(FLASHBUF_TRACES ${PROJECT_SOURCE_DIR}/../shared/traces CACHE PATH
    "Folder of public traces; tests that need them are skipped without it")

set(FLASHBUF_TEST_TIMEOUT 600 CACHE STRING "Seconds after which a test counts as hung")

if(CMAKE_SIZEOF_VOID_P EQUAL 4)
  add_compile_options(-Wno-conversion)  # Tests index their small models by 64-bit page numbers.
endif()

# Optimising the tests themselves takes longer than it saves in running them.
if(CMAKE_CXX_FLAGS_RELEASE MATCHES "-O[23]")
  add_compile_options($<$<CONFIG:Release>:-Og>)
endif()

add_custom_target(threads_tests)  # The programs that hold tests labelled `threads`.

# flashbuf_tests(NAME LIBRARY... [FOLDERS ...] [LABEL PATTERN...]...) builds the calling folder's
# sources into NAME_tests, and labels each test NAME. A PATTERN is a suite, or Suite.Test. The
# further labels, written in capitals here, say where else a test runs:
#   threads  Under ThreadSanitizer too.
#   property `make soak` gives it more random cases.
#   sweep    It tries a crash at every step. Sanitizers get a short run, and emulators none.
#   slow     Only in the optimised build.
#   native   Never under a sanitizer or an emulator: it measures memory, or loads flashbuf into
#            stock programs.
#   emulated Under an emulator at each change, whatever its other labels. The rest wait for soak.
function(flashbuf_tests name)
  cmake_parse_arguments(ARG "" "" "FOLDERS;THREADS;PROPERTY;SWEEP;SLOW;NATIVE;EMULATED" ${ARGN})
  flashbuf_sources(sources . ${ARG_FOLDERS})
  add_executable(${name}_tests ${sources})
  target_link_libraries(${name}_tests PRIVATE ${ARG_UNPARSED_ARGUMENTS} test_main)
  set_target_properties(${name}_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  gtest_discover_tests(${name}_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES
                       PROPERTIES TIMEOUT ${FLASHBUF_TEST_TIMEOUT} ENVIRONMENT_MODIFICATION
                                  PATH=path_list_prepend:${PROJECT_BINARY_DIR}/emulated)
  set(labels ${CMAKE_CURRENT_BINARY_DIR}/${name}_labels.cmake)
  configure_file(${PROJECT_SOURCE_DIR}/tests/labels.cmake.in ${labels} @ONLY)
  set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES ${labels})
  if(ARG_THREADS)
    add_dependencies(threads_tests ${name}_tests)
  endif()
endfunction()

# flashbuf_mount_test(SCRIPT CLASS [LABEL...]) runs that class of a Python script beside the calling
# file, as Mount.CLASS. support/mounted.py is its fixture.
function(flashbuf_mount_test script class)
  add_test(NAME Mount.${class}
           COMMAND /usr/bin/python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/${script} ${class})
  list(JOIN CMAKE_CROSSCOMPILING_EMULATOR " " emulator)
  set_tests_properties(Mount.${class} PROPERTIES
    LABELS "mount;${ARGN}" SKIP_RETURN_CODE 77 TIMEOUT ${FLASHBUF_TEST_TIMEOUT} ENVIRONMENT
    "PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/support;FLASHBUF_PROGRAM=${emulator} '$<TARGET_FILE:flashbuf>'")
  if("threads" IN_LIST ARGN)
    add_dependencies(threads_tests flashbuf)
  endif()
endfunction()

# Every folder with a CMakeLists.txt is a suite; each says which options it needs.
file(GLOB_RECURSE suites CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */CMakeLists.txt)
list(FILTER suites EXCLUDE REGEX "^CMakeLists|/consumer/")
foreach(suite IN LISTS suites)
  cmake_path(GET suite PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()
