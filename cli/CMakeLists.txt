# The whole program but main(), so that tests can link it.
flashbuf_library(cli FOLDERS . commands doctor flags mount processes run status store text
                 PUBLIC flashbuf::bench flashbuf::mount PRIVATE CLI11::CLI11)
get_target_property(sources flashbuf_cli SOURCES)
list(FILTER sources EXCLUDE REGEX "/main\\.cc$")
set_target_properties(flashbuf_cli PROPERTIES SOURCES "${sources}")
flashbuf_show_headers(flashbuf_cli ${PROJECT_SOURCE_DIR}/integrations/preload)
target_compile_definitions(flashbuf_cli PRIVATE FLASHBUF_VERSION="${PROJECT_VERSION}")

add_subdirectory(run/witness)

add_executable(flashbuf main.cc)
target_link_libraries(flashbuf PRIVATE flashbuf::cli)
add_dependencies(flashbuf flashbuf_preload flashbuf_extension signal_witness)  # For `run`.
if(FLASHBUF_ROCKSDB)
  add_dependencies(flashbuf flashbuf_ycsb_rocksdb)
endif()
