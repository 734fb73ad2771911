flashbuf_tests(settings flashbuf::settings)
