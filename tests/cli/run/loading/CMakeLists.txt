if(FLASHBUF_PROGRAM)
  foreach(suite Reach NoIo)
    add_test(NAME RunLoading.${suite}
             COMMAND /usr/bin/python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/loading_test.py ${suite})
    set_tests_properties(RunLoading.${suite} PROPERTIES LABELS "sqlite_commands;native"
                         ENVIRONMENT FLASHBUF_BUILD=${PROJECT_BINARY_DIR}
                         TIMEOUT ${FLASHBUF_TEST_TIMEOUT})
  endforeach()
endif()
