#pragma once

#include <fmt/core.h>

#include "tests/support/command_fixture.h"

namespace flashbuf::testing {

// For suites labelled `native`: Python cannot load a library that was built with a sanitizer.
class PythonFixture : public CommandFixture {
 protected:
  // Runs `body` with the extension loaded and these helpers. Returns what it passed to tell().
  [[nodiscard]] json Python(const std::string& body) const {
    const Outcome outcome = Run({"/usr/bin/python3", "-c", kHelpers + body, BuildPath("")});
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    return json::parse("[" + outcome.out + "null]");
  }

 private:
  static constexpr const char* kHelpers = R"(
import json, os, sqlite3, subprocess, sys, time, urllib.parse
loader = sqlite3.connect(':memory:')
loader.enable_load_extension(True)
loader.load_extension(sys.argv[1] + '/libflashbuf_sqlite.so')
def tell(value): print(json.dumps(value), ',', flush=True)
def connect(path, keys='', backend='file'):
    uri = f'file:{urllib.parse.quote(path)}?vfs=flashbuf&backend={backend}&{keys}'
    return sqlite3.connect(uri, uri=True, isolation_level=None)
def commit(db, times):
    db.execute('PRAGMA journal_mode = WAL')
    db.execute('CREATE TABLE IF NOT EXISTS t(v)')
    for _ in range(times): db.execute('INSERT INTO t VALUES(1)')
    return db
def stats(db): return json.loads(db.execute('PRAGMA flashbuf_stats').fetchone()[0])
def flashbuf(*words, **how):
    return subprocess.check_output([sys.argv[1] + '/flashbuf', *words], text=True, **how)
def status(pid=os.getpid(), **how):
    return [one for one in json.loads(flashbuf('status', '--json', **how))['results']
            if one['pid'] == pid]
)";
};

}  // namespace flashbuf::testing
