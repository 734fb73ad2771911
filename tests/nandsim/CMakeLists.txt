flashbuf_tests(nandsim flashbuf::nandsim rapidcheck THREADS NandThreads PROPERTY FtlProperty
               SWEEP EveryFtlCrash)
# host_disk.cc stands between the image and the kernel.
target_link_options(nandsim_tests PRIVATE LINKER:--wrap=pwrite64 LINKER:--wrap=fdatasync)
