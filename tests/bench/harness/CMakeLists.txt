if(FLASHBUF_PROGRAM)
  flashbuf_tests(harness flashbuf::bench SLOW ComparisonAtSize)
  add_dependencies(harness_tests flashbuf)
endif()
