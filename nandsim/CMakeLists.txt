flashbuf_library(nandsim FOLDERS . chip ftl PUBLIC flashbuf::base)
