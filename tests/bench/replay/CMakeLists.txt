if(FLASHBUF_PROGRAM)
  flashbuf_tests(policy_reference flashbuf::bench SLOW ReferenceCounts)
endif()
