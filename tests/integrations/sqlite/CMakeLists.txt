add_test(NAME Extension.RegisterFunction
         COMMAND /usr/bin/python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/register_function_test.py)
set_tests_properties(Extension.RegisterFunction PROPERTIES LABELS "extension;native"
                     ENVIRONMENT FLASHBUF_BUILD=${PROJECT_BINARY_DIR}
                     TIMEOUT ${FLASHBUF_TEST_TIMEOUT})
