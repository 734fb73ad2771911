if(FLASHBUF_ROCKSDB)
  flashbuf_tests(rocksdb_cache flashbuf::rocksdb THREADS CacheContractThreads
                 NATIVE BlockCacheInDbBench)
endif()
