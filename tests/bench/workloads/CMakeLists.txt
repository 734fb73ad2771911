flashbuf_tests(workloads flashbuf::workloads THREADS TpccThreads
               SLOW SimpleWorkloads.NoticeALostCommit Tpcc.LoadsTheStandardsPopulation)
