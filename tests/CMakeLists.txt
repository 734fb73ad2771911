include(GoogleTest)

set(FLASHBUF_TRACES ${PROJECT_SOURCE_DIR}/../shared/traces CACHE PATH
    "Folder of public traces; tests that need them are skipped without it")

set(FLASHBUF_TEST_TIMEOUT 600 CACHE STRING "Seconds after which a test counts as hung")

flashbuf_sources(support_sources support)
add_library(test_support STATIC ${support_sources})
target_include_directories(test_support PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(test_support PUBLIC flashbuf::base GTest::gmock rapidcheck)
target_compile_definitions(test_support PRIVATE
  FLASHBUF_SOURCE_DIR="${PROJECT_SOURCE_DIR}" FLASHBUF_BUILD_DIR="${PROJECT_BINARY_DIR}"
  FLASHBUF_TRACES="${FLASHBUF_TRACES}")

# flashbuf_tests(NAME LIBRARY...) builds the calling folder's sources into NAME_tests.
function(flashbuf_tests name)
  flashbuf_sources(sources .)
  add_executable(${name}_tests ${sources})
  target_link_libraries(${name}_tests PRIVATE ${ARGN} test_support GTest::gmock_main)
  set_target_properties(${name}_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  gtest_discover_tests(${name}_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES
                       PROPERTIES TIMEOUT ${FLASHBUF_TEST_TIMEOUT})
endfunction()

# Every folder with a CMakeLists.txt is a suite; each says which options it needs.
file(GLOB suites CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */CMakeLists.txt)
foreach(suite IN LISTS suites)
  cmake_path(GET suite PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()
