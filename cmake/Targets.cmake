# Compiler settings, and the functions that every folder uses to declare its targets.
include(GNUInstallDirs)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)  # If CMAKE_UNITY_BUILD is on, one unit for each target.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

add_compile_options(-Wall -Wextra -Wshadow -Wconversion -Wno-sign-conversion
                    -Wno-missing-field-initializers -fno-semantic-interposition)
add_compile_definitions(_FILE_OFFSET_BITS=64)
if(FLASHBUF_CHECKS OR FLASHBUF_SANITIZE OR CMAKE_BUILD_TYPE STREQUAL "Debug")
  add_compile_definitions(FLASHBUF_CHECKS)
endif()
if(CMAKE_CXX_COMPILER_ID MATCHES "Clang")
  add_compile_options(-Wthread-safety)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  add_compile_options(-Wno-psabi)  # On ARM it notes each call that GCC 6 would have made otherwise.
endif()
if(FLASHBUF_WERROR)
  add_compile_options(-Werror)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  # GCC 12 reports overlaps and overflows that do not exist in inlined std::string and vector code.
  add_compile_options(-Wno-restrict -Wno-stringop-overflow -Wno-stringop-overread)
endif()
if(FLASHBUF_SANITIZE)
  add_compile_options(-fsanitize=${FLASHBUF_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${FLASHBUF_SANITIZE})
endif()
if(FLASHBUF_FUZZERS)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

# Sets `out` to the .cc files that lie directly in the given folders, so that a new policy, FTL or
# test needs no change to the build.
function(flashbuf_sources out)
  list(TRANSFORM ARGN APPEND "/*.cc" OUTPUT_VARIABLE patterns)
  file(GLOB sources CONFIGURE_DEPENDS ${patterns})
  set(${out} ${sources} PARENT_SCOPE)
endfunction()

# Lets `target`, and whatever links it, include the headers of those folders by their path from the
# root. No target sees the root itself, so an include that the link lines forbid does not compile.
function(flashbuf_show_headers target)
  set(view ${PROJECT_BINARY_DIR}/headers/${target})
  foreach(folder IN LISTS ARGN)
    file(REAL_PATH ${folder} folder)
    file(REAL_PATH ${PROJECT_SOURCE_DIR} root)
    cmake_path(RELATIVE_PATH folder BASE_DIRECTORY ${root} OUTPUT_VARIABLE name)
    if(NOT EXISTS ${view}/${name})  # As it does within a folder that is shown already.
      cmake_path(GET name PARENT_PATH parent)
      file(MAKE_DIRECTORY ${view}/${parent})
      file(CREATE_LINK ${folder} ${view}/${name} SYMBOLIC)
    endif()
  endforeach()
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${view}>)
endfunction()

# flashbuf_library(NAME FOLDERS ... [PUBLIC ...] [PRIVATE ...]) declares the static library
# flashbuf::NAME. Its public headers are under include/, its private ones named from the root.
function(flashbuf_library name)
  cmake_parse_arguments(ARG "" "" "FOLDERS;PUBLIC;PRIVATE" ${ARGN})
  flashbuf_sources(sources ${ARG_FOLDERS})
  add_library(flashbuf_${name} STATIC ${sources})
  add_library(flashbuf::${name} ALIAS flashbuf_${name})
  set_target_properties(flashbuf_${name} PROPERTIES EXPORT_NAME ${name})
  target_compile_features(flashbuf_${name} PUBLIC cxx_std_20)
  target_include_directories(flashbuf_${name}
                             PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
  flashbuf_show_headers(flashbuf_${name} ${ARG_FOLDERS})
  target_link_libraries(flashbuf_${name} PUBLIC ${ARG_PUBLIC} PRIVATE ${ARG_PRIVATE})
endfunction()
