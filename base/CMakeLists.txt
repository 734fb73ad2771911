flashbuf_library(base FOLDERS . PUBLIC $<BUILD_INTERFACE:Boost::headers> fmt::fmt Threads::Threads
                 PRIVATE PkgConfig::libxxhash)

# ARMv6, which 32-bit Raspberry Pi OS compiles for, leaves atomics of 64 bits to a library.
include(CheckCXXSourceCompiles)
check_cxx_source_compiles("#include <atomic>
  std::atomic<long long> count;
  int main() { return ++count == 0; }" FLASHBUF_INLINE_ATOMICS)
if(NOT FLASHBUF_INLINE_ATOMICS)
  target_link_libraries(flashbuf_base PUBLIC atomic)
endif()

include(CheckLibraryExists)
check_library_exists(xxhash XXH3_64bits_withSeed_dispatch "${libxxhash_LIBDIR}"
                     FLASHBUF_XXHASH_DISPATCH)
if(FLASHBUF_XXHASH_DISPATCH)
  target_compile_definitions(flashbuf_base PRIVATE FLASHBUF_XXHASH_DISPATCH)
endif()
