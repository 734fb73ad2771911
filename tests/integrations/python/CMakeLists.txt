if(FLASHBUF_PYTHON AND FLASHBUF_PROGRAM)
  add_test(NAME Python.wheel
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check.sh wheel ${PROJECT_BINARY_DIR})
  set_tests_properties(Python.wheel PROPERTIES LABELS "python;native" COST 50
                       TIMEOUT ${FLASHBUF_TEST_TIMEOUT} ENVIRONMENT PYTHON=${Python_EXECUTABLE})
endif()
