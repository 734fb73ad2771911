if(FLASHBUF_PROGRAM OR FLASHBUF_TESTS)
  add_subdirectory(sql)
  add_subdirectory(workloads)
endif()
if(FLASHBUF_PROGRAM)
  # The whole program but main(), so that tests can link it: every folder here that has no
  # CMakeLists.txt of its own.
  file(GLOB folders CONFIGURE_DEPENDS LIST_DIRECTORIES true *)
  foreach(folder IN LISTS folders)
    if(IS_DIRECTORY ${folder} AND NOT EXISTS ${folder}/CMakeLists.txt)
      list(APPEND program_folders ${folder})
    endif()
  endforeach()
  flashbuf_library(bench FOLDERS ${program_folders}
                   PUBLIC flashbuf::vfs flashbuf::sqlite flashbuf::workloads
                   PRIVATE CLI11::CLI11 ZLIB::ZLIB LibLZMA::LibLZMA PkgConfig::libzstd)
  target_include_directories(flashbuf_bench PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
  target_compile_definitions(flashbuf_bench PRIVATE FLASHBUF_VERSION="${PROJECT_VERSION}")
  cmake_path(RELATIVE_PATH CMAKE_INSTALL_FULL_LIBDIR BASE_DIRECTORY ${CMAKE_INSTALL_FULL_BINDIR}
             OUTPUT_VARIABLE libdir)
  target_compile_definitions(flashbuf_bench PUBLIC FLASHBUF_LIBDIR_FROM_BINDIR="${libdir}")
  include(report/embed_page.cmake)
  flashbuf_embed_page(flashbuf_bench)
  if(FLASHBUF_ROCKSDB)
    add_subdirectory(rocksdb)
  endif()

  add_subdirectory(run/witness)

  add_executable(flashbuf main.cc)
  target_link_libraries(flashbuf PRIVATE flashbuf::bench)
  add_dependencies(flashbuf flashbuf_preload flashbuf_extension signal_witness)  # For `run`.
  if(FLASHBUF_BENCHMARKS)
    add_subdirectory(replay/speed)
  endif()
endif()
if(FLASHBUF_BENCHMARKS)
  add_subdirectory(micro)
endif()
