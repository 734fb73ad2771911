flashbuf_tests(volume flashbuf::vfs rapidcheck THREADS NandVolumeThreads
               PROPERTY NandVolumeProperty SWEEP NandVolumeCrash.PowerCutAtEveryStep)
