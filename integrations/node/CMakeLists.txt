# The target node_package makes flashbuf-VERSION.tgz in the build folder.
set(node_cpu ${CMAKE_SYSTEM_PROCESSOR})  # As process.arch spells it.
if(node_cpu MATCHES "^(x86_64|i.86)$")
  set(node_cpu $<IF:$<EQUAL:${CMAKE_SIZEOF_VOID_P},8>,x64,ia32>)
elseif(node_cpu MATCHES "^(aarch64|arm)")
  set(node_cpu $<IF:$<EQUAL:${CMAKE_SIZEOF_VOID_P},8>,arm64,arm>)
endif()

set(staged ${CMAKE_CURRENT_BINARY_DIR}/package)
configure_file(package.json.in package.json.in @ONLY)
file(GENERATE OUTPUT ${staged}/package.json INPUT ${CMAKE_CURRENT_BINARY_DIR}/package.json.in)
add_custom_target(node_package
  COMMAND ${CMAKE_COMMAND} -E copy index.js index.d.ts $<TARGET_FILE:flashbuf_extension> ${staged}
  COMMAND ${CMAKE_COMMAND} -E copy ${PROJECT_SOURCE_DIR}/docs/node.md ${staged}/README.md
  COMMAND npm pack --loglevel=error --pack-destination ${PROJECT_BINARY_DIR} ${staged}
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR} VERBATIM)
add_dependencies(node_package flashbuf_extension)
