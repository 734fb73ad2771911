/* flashbuf as a SQLite VFS, for C and C++ programs that link flashbuf::sqlite. */
#pragma once

#ifdef __cplusplus
extern "C" {
#endif

/* Registers the VFS "flashbuf", and the table flashbuf_blocks in connections that use it.
 * `settings` is NULL or "key=value&key=value", and applies to stores opened from now on; keys in a
 * database's URI override it. Returns SQLITE_OK, or SQLITE_ERROR for a wrong setting. */
int flashbuf_sqlite_register(const char* settings, int make_default);

/* The cause of this thread's latest flashbuf error, or "". SQLite's own messages cannot carry it.
 * It also goes to sqlite3_log. Valid until the thread's next call into flashbuf. */
const char* flashbuf_sqlite_last_error(void);

#ifdef __cplusplus
}
#endif
