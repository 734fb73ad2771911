if(FLASHBUF_PROGRAM)
  # These share process_model.h, and a program of their own would compile the fixture again.
  set(mounted FOLDERS ../mount/clients NATIVE StockOnAMount VfsOnAMount)
endif()
flashbuf_tests(sqlite flashbuf::sqlite flashbuf::sql ${mounted}
               THREADS BankThreads ReaderThreads SharedSyncThreads
               SWEEP FileError FilePowerCutSweep Kill PowerCut
               SLOW ManyProcesses WordSize.AJournalGrowsPastFourGibibytes
               NATIVE Extension HostProgram
               EMULATED AddressSpace Extension Full LikeStockFile Mapping PlainDatabase SealedFile
                        Sharing WordSize BankThreads.*/SharedWal Feature.*/SharedWal
                        Visitor.*/SharedWal)
add_executable(interrupted_program interrupted_program.c)
target_link_libraries(interrupted_program PRIVATE flashbuf::sqlite)
set_target_properties(interrupted_program PROPERTIES
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
add_dependencies(sqlite_tests flashbuf_extension interrupted_program)
if(FLASHBUF_PROGRAM)
  add_dependencies(sqlite_tests flashbuf)
endif()
# test_disk.cc stands between the VFS and the kernel.
foreach(call open64 pwrite64 fdatasync fsync ftruncate64 posix_fallocate64 unlink rename)
  target_link_options(sqlite_tests PRIVATE LINKER:--wrap=${call})
endforeach()
