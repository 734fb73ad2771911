// How `flashbuf run`, the preloaded library and the extension find one another.
#pragma once

namespace flashbuf::run {

inline constexpr const char* kPreloadLibrary = "libflashbuf_preload.so";
// Beside the preloaded library.
inline constexpr const char* kExtensionLibrary = "libflashbuf_sqlite.so";
inline constexpr const char* kEntryPoint = "sqlite3_flashbufrun_init";

// Holds "key=value&key=value".
inline constexpr const char* kSettingsVariable = "FLASHBUF_RUN_SETTINGS";
// Names a directory, where each store has a file that the processes which use it keep up to date:
// {"file": PATH, "writers": N, "releases": N, "result": RESULT}. The two counts differ if a process
// wrote to the store and has not closed it. The counters of `result` are sums over every opening so
// far; its ratios mean nothing. Any user may write in the directory, as the program may become any;
// what keeps others out is that they cannot learn its name. "reopens" counts the writers that
// were the same process as the one before, whose pid is "last_writer".
inline constexpr const char* kResultsVariable = "FLASHBUF_RUN_RESULTS";
// In that directory, a block device's name with this holds "BYTES FLUSHES": the kernel's counts
// just before the run first opened a store on it, with nothing left dirty from earlier.
inline constexpr const char* kDiskStartSuffix = ".start";
// In that directory. It is locked while a report is updated.
inline constexpr const char* kReportsLock = "lock";

// Notes in that directory, which explain a run with no report. Each is a symbolic link to a file,
// and its name ends in one of these.
// A program or library that a process loaded.
inline constexpr const char* kLoadedSuffix = ".loaded";
// A SQLite whose default VFS became flashbuf.
inline constexpr const char* kAdoptedSuffix = ".adopted";
// A SQLite that did not load the extension.
inline constexpr const char* kUnaidedSuffix = ".unaided";
// A SQLite whose symbols the system would not let us redirect.
inline constexpr const char* kProtectedSuffix = ".protected";

}  // namespace flashbuf::run
