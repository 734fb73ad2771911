# flashbuf._native, the compiled half of the Python package in integrations/python.
if(FLASHBUF_TESTS AND EXISTS /usr/bin/python3)
  # The tests use the distribution's packages, which another Python on PATH would not see.
  set(Python_EXECUTABLE /usr/bin/python3 CACHE FILEPATH "The Python to build the module for")
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 2.10 REQUIRED CONFIG)

flashbuf_sources(sources .)
Python_add_library(flashbuf_python MODULE WITH_SOABI ${sources})
set_target_properties(flashbuf_python PROPERTIES OUTPUT_NAME _native CXX_VISIBILITY_PRESET hidden
                      LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/python)
flashbuf_show_headers(flashbuf_python .)
target_compile_definitions(flashbuf_python PRIVATE FLASHBUF_VERSION="${PROJECT_VERSION}")
# It only passes calls on, and is slow to optimise further.
target_compile_options(flashbuf_python PRIVATE $<$<CONFIG:Release>:-Og>)
target_link_libraries(flashbuf_python PRIVATE flashbuf::replay pybind11::headers)
target_link_options(flashbuf_python PRIVATE LINKER:--exclude-libs,ALL)
if(FLASHBUF_SANITIZE)  # Python could not load it. The linters still see it.
  set_target_properties(flashbuf_python PROPERTIES EXCLUDE_FROM_ALL ON)
endif()
