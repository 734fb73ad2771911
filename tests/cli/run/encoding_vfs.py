"""Adds 50 rows to app.db in WAL mode, through a VFS that changes every byte on the way down.

Usage: encoding_vfs.py close|kill. Prints the verdict of integrity_check and the count of rows.
"""

import os
import signal
import sys

import apsw

INVERTED = bytes(range(255, -1, -1))


class InvertedFile(apsw.VFSFile):
    def xRead(self, amount: int, offset: int) -> bytes:
        return super().xRead(amount, offset).translate(INVERTED)

    def xWrite(self, data: bytes, offset: int) -> None:
        super().xWrite(data.translate(INVERTED), offset)


class InvertedVfs(apsw.VFS):
    def xOpen(self, name: apsw.URIFilename, flags: list[int]) -> InvertedFile:
        return InvertedFile("", name, flags)


vfs = InvertedVfs("inverted", "")
db = apsw.Connection("app.db", vfs="inverted")
db.execute("PRAGMA journal_mode = WAL; PRAGMA wal_autocheckpoint = 16").fetchall()
db.execute("CREATE TABLE IF NOT EXISTS t(v)")
for _ in range(50):
    db.execute("INSERT INTO t VALUES(randomblob(1000))")
print(*db.execute("SELECT *, (SELECT count(*) FROM t) FROM pragma_integrity_check").fetchone(), flush=True)
if sys.argv[1] == "kill":
    os.kill(os.getpid(), signal.SIGKILL)
db.close()
