"""For tests of `flashbuf mount`: a folder that it serves, and stock SQLite beside it."""

import contextlib
import json
import os
import shlex
import signal
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

PROGRAM = shlex.split(os.environ["FLASHBUF_PROGRAM"])  # With its emulator, if it needs one.
STRIDE = int(os.environ.get("FLASHBUF_SWEEP_STRIDE", "1"))
SKIPPED = 77


def run(*words, **options):
    """Standard output of a command that must succeed."""
    done = subprocess.run([str(word) for word in words], capture_output=True, text=True,
                          check=False, **options)
    assert done.returncode == 0, f"{words} exited with {done.returncode}: {done.stderr}"
    return done.stdout


def wait_until(event):
    """The test's own time limit ends a wait that is in vain."""
    while not event():
        time.sleep(0.005)


def connect(path, *pragmas):
    database = sqlite3.connect(path, isolation_level=None, timeout=600, check_same_thread=False)
    for pragma in pragmas:
        database.execute(f"PRAGMA {pragma}").fetchall()
    return database


def ask(path, query):
    """One value from a connection of its own, once the database has been found sound."""
    with contextlib.closing(connect(path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return database.execute(query).fetchone()[0]


def add_rows(database, commits):
    for _ in range(commits):
        database.execute("INSERT INTO t(v) VALUES(hex(randomblob(60)))")


def rows(path):
    return ask(path, "SELECT count(v) FROM t")


class Mount:
    """`flashbuf mount --foreground`, which is ready once this has been made."""

    def __init__(self, folder, point, *flags, under=()):
        self.point = point
        self.errors = tempfile.TemporaryFile("w+")
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
            systemd.bind("")
            systemd.settimeout(0.05)
            self.process = subprocess.Popen(
                [*under, *PROGRAM, "mount", folder, point, "--foreground", *flags],
                stderr=self.errors,
                env={**os.environ, "NOTIFY_SOCKET": "@" + systemd.getsockname()[1:].decode()})
            while self.process.poll() is None:
                with contextlib.suppress(TimeoutError):
                    assert systemd.recv(100) == b"READY=1"
                    return
        raise AssertionError(f"it did not mount: {self.said()}")

    def said(self):
        self.errors.seek(0)
        return self.errors.read()

    def unmount(self):
        """Waits for its last client to go. A sanitizer's report would fail this."""
        run("fusermount3", "-u", "-z", self.point)
        assert self.process.wait() == 0, self.said()

    def stop(self):
        self.process.terminate()
        assert self.process.wait() == 0, self.said()

    def kill(self):
        """Leaves the dead mount in place."""
        self.process.send_signal(signal.SIGKILL)
        self.process.wait()

    def discard(self):
        self.kill()
        subprocess.run(["fusermount3", "-u", "-z", "-q", self.point], check=False)
        self.errors.close()


class MountTest(unittest.TestCase):
    """`self.served` shows `self.folder`, once `self.mount` has been called."""

    def setUp(self):
        self.home = Path(self.enterContext(tempfile.TemporaryDirectory())).resolve()
        self.home.chmod(0o755)
        self.folder, self.served = self.home / "folder", self.home / "served"
        self.folder.mkdir()
        self.served.mkdir()
        self.path = self.served / "app.db"

    def mount(self, *flags, **options):
        self.daemon = Mount(self.folder, self.served, *flags, **options)
        self.addCleanup(self.daemon.discard)
        return self.daemon

    def has_log(self, name="app.db"):
        return (self.folder / f"{name}-flashlog").exists()

    def status(self, name="app.db"):
        """What `flashbuf status` says of it."""
        listed = json.loads(run(*PROGRAM, "status", "--json"))["results"]
        [found] = [one for one in listed if one["file"] == str(self.folder / name)]
        return found["sharing"]

    def buffered(self, *pragmas, name="app.db", commits=100):
        """A connection to a database that is buffering, with that many rows in its table t."""
        database = connect(self.served / name, *pragmas)
        self.addCleanup(database.close)
        database.executescript("CREATE TABLE t(k INTEGER PRIMARY KEY, v); CREATE INDEX i ON t(v)")
        add_rows(database, commits)
        self.assertTrue(self.has_log(name), self.daemon.said())
        return database


class WrittenBack(MountTest):
    """With --write-back, so over itself. `self.folder` still leads underneath."""

    def setUp(self):
        super().setUp()
        underneath = os.open(self.served, os.O_PATH)
        self.addCleanup(os.close, underneath)
        self.folder = Path(f"/proc/{os.getpid()}/fd/{underneath}")

    def mount(self, *flags):
        self.daemon = Mount(self.served, self.served, "--write-back", *flags)
        self.addCleanup(self.daemon.discard)
        return self.daemon


def main(needs_root=False):
    """Where the reasons to skip are those of skips.h."""
    if not os.access("/dev/fuse", os.R_OK | os.W_OK):
        print("Skipped: mounting a file system is not allowed here")
        sys.exit(SKIPPED)
    if needs_root and os.geteuid() != 0:
        print("Skipped: becoming another user needs root")
        sys.exit(SKIPPED)
    outcome = unittest.main(exit=False, verbosity=2).result
    sys.exit(0 if outcome.wasSuccessful() and outcome.testsRun and not outcome.skipped else 1)
