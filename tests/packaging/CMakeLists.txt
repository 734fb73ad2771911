if(FLASHBUF_PROGRAM AND FLASHBUF_ROCKSDB)
  foreach(check installed fetched deb readme)
    add_test(NAME Package.${check}
             COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check.sh ${check} ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR})
    set_tests_properties(Package.${check} PROPERTIES LABELS "packaging;native")
  endforeach()
  set_tests_properties(Package.fetched PROPERTIES COST 100)  # The longest test starts first.
endif()
