foreach(suite register_function unloading)
  add_test(NAME Extension.${suite}
           COMMAND /usr/bin/python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/${suite}_test.py)
  set_tests_properties(Extension.${suite} PROPERTIES LABELS "extension;native"
                       ENVIRONMENT FLASHBUF_BUILD=${PROJECT_BINARY_DIR}
                       TIMEOUT ${FLASHBUF_TEST_TIMEOUT})
endforeach()
