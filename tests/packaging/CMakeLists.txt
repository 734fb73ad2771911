if(NOT FLASHBUF_PROGRAM OR CMAKE_CROSSCOMPILING)
  return()
endif()

add_executable(awkward_manual awkward_manual.cc)
target_link_libraries(awkward_manual PRIVATE flashbuf::manual)
set_target_properties(awkward_manual PROPERTIES
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
add_test(NAME Package.manual
         COMMAND python3 ${CMAKE_CURRENT_SOURCE_DIR}/manual_test.py ${PROJECT_BINARY_DIR})

if(FLASHBUF_ROCKSDB)
  foreach(check installed fetched readme)
    add_test(NAME Package.${check}
             COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check.sh ${check} ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR})
  endforeach()
  set_tests_properties(Package.fetched PROPERTIES COST 100)  # The longest test starts first.

  foreach(check pack lintian install)
    add_test(NAME Debian.${check}
             COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/debian.sh ${check} ${PROJECT_BINARY_DIR})
  endforeach()
  set_tests_properties(Debian.pack PROPERTIES FIXTURES_SETUP debs)
  set_tests_properties(Debian.lintian Debian.install PROPERTIES FIXTURES_REQUIRED debs)
  set_tests_properties(Debian.install PROPERTIES SKIP_RETURN_CODE 77)
endif()

get_directory_property(tests TESTS)
set_tests_properties(${tests} PROPERTIES LABELS "packaging;native" TIMEOUT ${FLASHBUF_TEST_TIMEOUT})
