flashbuf_tests(volume flashbuf::vfs THREADS NandVolumeThreads
               SWEEP NandVolumeCrash.PowerCutAtEveryStep)
