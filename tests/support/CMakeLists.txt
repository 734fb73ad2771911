add_library(test_support STATIC child.cc paths.cc saved_forms.cc shell.cc)
flashbuf_show_headers(test_support ..)
target_link_libraries(test_support PUBLIC flashbuf::base GTest::gmock PRIVATE flashbuf::sql)
target_compile_definitions(test_support PRIVATE
  FLASHBUF_SOURCE_DIR="${PROJECT_SOURCE_DIR}" FLASHBUF_BUILD_DIR="${PROJECT_BINARY_DIR}"
  FLASHBUF_TRACES="${FLASHBUF_TRACES}")

add_library(test_main STATIC main.cc)
target_link_libraries(test_main PUBLIC test_support)
