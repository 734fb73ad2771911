add_executable(skipping_program skipping_program.cc)
target_link_libraries(skipping_program PRIVATE test_main)
set_target_properties(skipping_program PROPERTIES
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)

foreach(suite AptLock CompileAlone Layout Skips)
  add_test(NAME Scripts.${suite}
           COMMAND python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/test_checks.py ${suite})
  set_tests_properties(Scripts.${suite} PROPERTIES LABELS "scripts;native"
                       ENVIRONMENT FLASHBUF_BUILD=${PROJECT_BINARY_DIR})
endforeach()
