flashbuf_tests(commit flashbuf::vfs)
