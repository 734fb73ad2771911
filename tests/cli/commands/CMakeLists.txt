if(FLASHBUF_PROGRAM)
  flashbuf_tests(cli flashbuf::cli THREADS ReplayThreads
    SLOW Program.TheExamplesOfTheTraceCommandsRun Replay.LruAndLruWsrEqualTheReferenceCounts
         Replay.ASweepSplitByGnuParallelMergesToTheWholeOne
         Reproduce.JudgesEveryClaimOnGeneratedTracesAndSaysSo
         Reproduce.AfapraWinsOnItsOwnTraceExceptInTheLargestPool
    NATIVE Replay.MemoryFollowsNeitherLengthNorAddresses)
  add_dependencies(cli_tests flashbuf)
endif()
