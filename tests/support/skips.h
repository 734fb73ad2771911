// The only reasons for which a test may be skipped. With any other, it fails.
#pragma once

#include <array>
#include <string_view>

namespace flashbuf::testing {

inline constexpr std::string_view kNoTraces = "the public traces are absent: see FLASHBUF_TRACES";
inline constexpr std::string_view kNotRoot = "becoming another user needs root";
inline constexpr std::string_view kCannotMount = "mounting a file system is not allowed here";
inline constexpr std::string_view kNoRocksDb = "built without RocksDB";
inline constexpr std::string_view kNoPythonSuite = "this Python was built without its own tests";

inline constexpr std::array kSkipReasons = {kNoPythonSuite, kNoTraces, kNotRoot, kCannotMount,
                                            kNoRocksDb};

}  // namespace flashbuf::testing
