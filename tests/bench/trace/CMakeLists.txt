if(FLASHBUF_PROGRAM)
  flashbuf_tests(trace flashbuf::bench)
endif()
