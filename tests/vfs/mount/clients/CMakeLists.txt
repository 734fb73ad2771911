# Other people's programs in a mounted folder. mounted_processes_test.cc is part of sqlite_tests.
if(FLASHBUF_PROGRAM)
  foreach(language Go Rust Php BetterSqlite3)
    flashbuf_mount_test(test_languages.py ${language} clients native)
  endforeach()
  flashbuf_mount_test(test_fossil.py Fossil clients native)
  flashbuf_mount_test(test_mptest.py Mptest clients native)
  flashbuf_mount_test(test_vnstat.py Vnstat clients native)

  set_tests_properties(Mount.BetterSqlite3 PROPERTIES FIXTURES_REQUIRED better_sqlite3)
  get_property(tests DIRECTORY PROPERTY TESTS)
  set_property(TEST ${tests} APPEND PROPERTY ENVIRONMENT FLASHBUF_BUILD=${PROJECT_BINARY_DIR})
endif()
