flashbuf_tests(pool flashbuf::bufmgr THREADS PoolThreads NATIVE PoolMemory)
