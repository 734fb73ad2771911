flashbuf_tests(policies flashbuf::bufmgr NATIVE PolicyMemory)
