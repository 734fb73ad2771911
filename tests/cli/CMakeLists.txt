if(FLASHBUF_PROGRAM)
  add_executable(awkward_program run/awkward_program.c)
  target_link_libraries(awkward_program PRIVATE SQLite::SQLite3)
  set_target_properties(awkward_program PROPERTIES
                        RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)

  flashbuf_tests(sqlite_commands flashbuf::cli FOLDERS doctor run status store
                 EMULATED RunCommand.TheShellWritesLessAndLeavesAPlainDatabase
                          StoreCommands.ACrashedStoreIsRecovered
                 NATIVE Doctor OthersSuite RecoverFolders.RespectsOwners RunCommand Signal
                        StatusCommand)
  add_dependencies(sqlite_commands_tests flashbuf awkward_program sqlite_example)
  flashbuf_mount_test(mount/test_command.py MountCommand)
  flashbuf_mount_test(mount/test_command.py WithoutRoot native)
endif()
