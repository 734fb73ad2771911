"""What the tests of other people's programs in a mounted folder share."""

import concurrent.futures
import contextlib
import os
from pathlib import Path

import mounted

HERE = Path(__file__).resolve().parent
BUILD = Path(os.environ["FLASHBUF_BUILD"])
TOOLS = BUILD / "mount-clients"  # What these tests build or unpack, kept between runs.
LENGTH = int(os.environ.get("FLASHBUF_CLIENT_LENGTH", "1"))  # Multiplies the work.


def at_once(work, inputs):
    with concurrent.futures.ThreadPoolExecutor(len(inputs)) as threads:
        return list(threads.map(work, inputs))


def select(path, query):
    with contextlib.closing(mounted.connect(path)) as database:
        return database.execute(query).fetchall()


def from_debian(what):
    """The folder into which unpack_from_debian.sh has put it."""
    mounted.run(HERE / "unpack_from_debian.sh", what, TOOLS / what)
    return TOOLS / what


class ClientTest(mounted.MountTest):
    def assert_buffering(self, name="app.db", commits=1):
        sharing = self.status(name)
        self.assertEqual(sharing["state"], "buffering", sharing)
        self.assertGreaterEqual(sharing["buffered_commits"], commits, sharing)
        self.assertTrue(self.has_log(name))

    def unmount_to_plain(self, *databases):
        """Which leaves these sound, and nothing of flashbuf's or of a transaction's."""
        self.daemon.unmount()
        self.assertEqual(self.daemon.said(), "")
        for pattern in "*-flash*", "*-wal", "*-journal", "*-mj*":
            self.assertEqual(list(self.folder.rglob(pattern)), [])
        for name in databases:
            self.assertGreater((self.folder / name).stat().st_size, 0)
            self.assertEqual(select(self.folder / name, "PRAGMA integrity_check"), [("ok",)])
