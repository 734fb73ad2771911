flashbuf_tests(commit flashbuf::vfs rapidcheck PROPERTY DeltaProperty)
