if(FLASHBUF_ROCKSDB)
  flashbuf_tests(rocksdb_fs flashbuf::rocksdb THREADS RocksDatabaseThreads RocksFileSystemThreads
                 SWEEP RocksCrash NATIVE RocksTools)
  add_dependencies(rocksdb_fs_tests rocksdb_example)
endif()
