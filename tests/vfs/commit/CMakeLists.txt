flashbuf_tests(commit flashbuf::vfs rapidcheck PROPERTY DeltaProperty
               EMULATED AllPools CommonPrefix Delta LogDamage LoggedFile)
