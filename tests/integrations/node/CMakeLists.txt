# A test that requires this fixture finds the module in better-sqlite3/node_modules of the build.
add_test(NAME Node.InstallBetterSqlite3
         COMMAND ${PROJECT_SOURCE_DIR}/scripts/install_better_sqlite3.sh ${PROJECT_BINARY_DIR})
set_tests_properties(Node.InstallBetterSqlite3 PROPERTIES FIXTURES_SETUP better_sqlite3 COST 50)

if(FLASHBUF_PROGRAM AND PROJECT_IS_TOP_LEVEL)
  add_test(NAME Node.Pack COMMAND ${CMAKE_COMMAND} --build ${PROJECT_BINARY_DIR} -t node_package)
  # The first fixture also installs npm, if that is missing.
  set_tests_properties(Node.Pack PROPERTIES FIXTURES_SETUP node_package
                       FIXTURES_REQUIRED better_sqlite3)
  add_test(NAME Node.Package
           COMMAND env node ${CMAKE_CURRENT_SOURCE_DIR}/package_test.js ${PROJECT_BINARY_DIR}
                   ${PROJECT_BINARY_DIR}/flashbuf-${PROJECT_VERSION}.tgz)
  set_tests_properties(Node.Package PROPERTIES FIXTURES_REQUIRED "better_sqlite3;node_package")
endif()

get_property(tests DIRECTORY PROPERTY TESTS)
set_tests_properties(${tests} PROPERTIES LABELS "node;native" TIMEOUT ${FLASHBUF_TEST_TIMEOUT})
