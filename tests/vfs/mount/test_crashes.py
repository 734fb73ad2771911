"""Killed clients, a killed daemon, power cuts and a full disk."""

import contextlib
import fcntl
import itertools
import os
import random
import signal
import sqlite3
import struct
import subprocess
import sys
import time
from pathlib import Path

from mounted import (PROGRAM, STRIDE, MountTest, WrittenBack, add_rows, ask, connect, main, rows,
                     run)

# From the kernel's ext4.h: stop at once, and write neither data nor journal.
SHUT_DOWN, WITHOUT_FLUSHING = 0x8004587D, struct.pack("I", 2)

SCHEMA = """
CREATE TABLE progress(commits); INSERT INTO progress VALUES(0);
CREATE TABLE t(k INTEGER PRIMARY KEY, hits, v); CREATE INDEX by_hits ON t(hits);
INSERT INTO t WITH RECURSIVE n(i) AS (VALUES(0) UNION ALL SELECT i + 1 FROM n WHERE i < 299)
  SELECT i, 0, randomblob(200) FROM n"""


def commit_next(database, midway=lambda: None):
    """Commit N adds 1 to `hits` in a number of rows that only N decides. Returns N."""
    database.execute("BEGIN IMMEDIATE")
    [(number,)] = database.execute("UPDATE progress SET commits = commits + 1 RETURNING commits")
    database.execute("UPDATE t SET hits = hits + 1, v = randomblob(100 + hits * 37 % 300)"
                     " WHERE (k + ?1 * 61) % 300 < iif(?1 % 10 = 0, 200, 3)", (number,))
    midway()
    database.execute("COMMIT")
    return number


def commits_in(path):
    commits = ask(path, "SELECT commits FROM progress")
    assert ask(path, "SELECT sum(hits) FROM t") == commits * 3 + commits // 10 * 197
    return commits


def create(path, mode):
    with contextlib.closing(connect(path, f"journal_mode = {mode}")) as database:
        database.executescript(SCHEMA)


class Writer:
    """A process that commits until it is killed, or fails."""

    def __init__(self, path, *pragmas):
        self.process = subprocess.Popen([sys.executable, "-B", __file__, "write", path, *pragmas],
                                        stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)

    def await_commits(self, count):
        for _ in range(count):
            self.acknowledged = int(self.process.stdout.readline())

    def end(self):
        """Returns its last acknowledged commit."""
        self.process.kill()
        return max([self.acknowledged, *map(int, self.process.communicate()[0].split())])


class Kills(MountTest):
    ROUNDS = max(12 // STRIDE, 3)

    def test_a_killed_client_loses_nothing_and_leaves_nothing_half_done(self):
        numbers = random.Random(1)
        self.mount("--pool", "64k", "--log", "256k", "--host-sync", "off")
        for mode in "wal", "delete", "persist":
            path = self.served / mode
            create(path, mode)
            # With this open, SQLite trusts its wal-index, and overwrites a commit not in it.
            with contextlib.closing(connect(path, "schema_version")):
                for _ in range(self.ROUNDS):
                    writer = Writer(path, f"journal_mode = {mode}")
                    writer.await_commits(numbers.randrange(20, 40))
                    time.sleep(numbers.random() / 100)
                    acknowledged = writer.end()
                    self.assertIn(commits_in(path) - acknowledged, (0, 1))
                self.assertTrue(self.has_log(mode))
        expected = {mode: commits_in(self.served / mode) for mode in ("wal", "delete", "persist")}
        self.daemon.unmount()
        self.assertEqual({mode: commits_in(self.folder / mode) for mode in expected}, expected)

    def test_a_commit_that_its_writer_never_announced_is_undone(self):
        self.mount()
        create(self.path, "wal")
        database = self.enterContext(contextlib.closing(connect(self.path)))
        for _ in range(50):
            commit_next(database)
        killed_at_sync = ["strace", "-o", "/dev/null", "-e", "inject=fdatasync,fsync:signal=KILL"]
        done = subprocess.run([*killed_at_sync, "sqlite3", self.path, "DELETE FROM t"], check=False)
        self.assertEqual(done.returncode, -signal.SIGKILL)
        database.execute("PRAGMA user_version = 7")
        self.assertTrue(self.has_log())
        self.daemon.kill()
        self.mount()
        self.assertEqual((commits_in(self.path), ask(self.path, "PRAGMA user_version")), (50, 7))

    def test_a_killed_daemon_loses_no_commit_synced_or_not(self):
        numbers = random.Random(2)
        cases = [(mode, sync) for mode in ("wal", "truncate") for sync in ("full", "normal", "off")]
        for mode, sync in cases + [("memory", "full")]:
            name = f"{mode}-{sync}"
            create(self.folder / name, mode)
            for _ in range(max(self.ROUNDS // 4, 1)):
                self.mount("--pool", "64k", "--log", "256k", "--host-sync", "off")
                with contextlib.closing(connect(self.served / name)) as database:
                    for _ in range(40):
                        commit_next(database)
                writer = Writer(self.served / name, f"journal_mode={mode}", f"synchronous={sync}")
                writer.await_commits(numbers.randrange(5, 60))
                time.sleep(numbers.random() / 100)
                self.daemon.kill()
                acknowledged = writer.end()
                self.assertTrue(self.has_log(name))
                run(*PROGRAM, "recover", self.folder / name)
                self.assertIn(commits_in(self.folder / name) - acknowledged, (0, 1), name)

    def test_a_commit_counts_wherever_the_kernel_splits_its_last_write(self):
        # The last 24 bytes of frame 341 start a page of the kernel's, and so look like a header.
        for frames in 170, 171, 341, 342:
            self.mount()
            path = self.served / f"{frames}.db"
            with contextlib.closing(connect(path, "journal_mode = wal", "synchronous = off")) as db:
                for version in range(1, frames + 1):
                    db.execute(f"PRAGMA user_version = {version}")
                self.daemon.kill()
            run(*PROGRAM, "recover", self.folder)
            self.assertEqual(ask(self.folder / path.name, "PRAGMA user_version"), frames)

    def test_a_writer_that_stops_syncing_is_soon_logged_write_by_write(self):
        self.mount()
        database = self.buffered("journal_mode = memory")
        database.execute("PRAGMA synchronous = off")
        added, logged = 0, self.status()["buffered_commits"]
        while self.status()["buffered_commits"] == logged:
            add_rows(database, 1)
            added += 1
        add_rows(database, 1)
        self.daemon.kill()
        self.mount()
        self.assertEqual(rows(self.path), 101 + added)

    def test_a_hot_journal_beside_a_stray_log_is_kept(self):
        create(self.folder / "app.db", "delete")
        subprocess.run(["sqlite3", self.folder / "app.db", "PRAGMA cache_size = 2", "BEGIN",
                        "UPDATE t SET hits = 9", ".shell kill -9 $PPID"], check=False)
        self.assertTrue((self.folder / "app.db-journal").exists())
        (self.folder / "app.db-flashlog").touch()
        self.mount()
        self.assertEqual(commits_in(self.path), 0)

    def test_with_neither_journal_nor_sync_each_write_survives(self):
        self.mount()
        self.buffered().close()
        with contextlib.closing(connect(self.path, "journal_mode=off", "synchronous=off")) as db:
            add_rows(db, 5)
            self.daemon.kill()
        self.mount()
        self.assertEqual(rows(self.path), 105)


class KillsWrittenBack(WrittenBack):
    ROUNDS = Kills.ROUNDS
    test_a_killed_client = Kills.test_a_killed_client_loses_nothing_and_leaves_nothing_half_done

    def test_a_killed_daemon_loses_no_synced_commit(self):
        numbers = random.Random(4)
        for mode in "wal", "delete", "truncate", "persist":
            create(self.folder / mode, mode)
            for sync in ["full", "normal"] * max(self.ROUNDS // 4, 1):
                self.mount("--pool", "64k", "--log", "256k", "--host-sync", "off")
                writer = Writer(self.served / mode, f"journal_mode={mode}", "synchronous=full")
                writer.await_commits(50)
                synced = writer.end()
                writer = Writer(self.served / mode, f"journal_mode={mode}", f"synchronous={sync}")
                writer.await_commits(numbers.randrange(5, 60))
                time.sleep(numbers.random() / 100)
                self.daemon.kill()
                acknowledged = writer.end()
                self.assertTrue(self.has_log(mode))
                self.mount()
                least = acknowledged if sync == "full" else synced
                self.assertIn(commits_in(self.served / mode), range(least, acknowledged + 2))
                self.daemon.unmount()


class OnLoopDevice(MountTest):
    def setUp(self):
        super().setUp()
        self.image, self.disk = self.home / "image", self.folder
        run("mkfs.ext4", "-q", "-b4096", self.image, "48M")
        self.attach()
        self.addCleanup(run, "umount", "--lazy", self.disk)

    def attach(self):
        run("mount", "-o", "loop", self.image, self.disk)

    def cut_power(self):
        folder = os.open(self.disk, os.O_RDONLY)
        fcntl.ioctl(folder, SHUT_DOWN, WITHOUT_FLUSHING)
        os.close(folder)
        run("umount", self.disk)
        self.attach()


class CrashAtEveryCall(OnLoopDevice):
    """The daemon dies at each of its calls in turn, and every other time the power goes too."""

    STRIDE = 1 if "FLASHBUF_SOAK" in os.environ else 7

    def survives(self, mode, call):
        """Through a take-over, a step aside within a transaction or none, and the unmount."""
        armed, acknowledged = self.home / "armed", 0
        armed.unlink(missing_ok=True)
        self.mount("--pool", "64k", "--log", "256k", under=[
            "env", f"LD_PRELOAD={Path(PROGRAM[0]).with_name('tests') / 'libdie_at_call.so'}",
            f"DIE_ONCE={armed}", f"DIE_AT={call}"])
        with contextlib.suppress(sqlite3.OperationalError, OSError), contextlib.closing(
                connect(self.path, f"journal_mode = {mode}", "synchronous = extra",
                        "cache_size = 4", "wal_autocheckpoint = 100")) as database:
            for number in range(1, 42):
                if number == (31 if mode == "wal" else 32):
                    armed.touch()
                acknowledged = commit_next(
                    database, lambda: self.path.chmod(0o640) if number == self.aside_at else None)
        self.daemon.process.terminate()
        is_whole = self.daemon.process.wait() == 0
        self.daemon.discard()
        if call % 2 == 0:
            self.cut_power()
        run(*PROGRAM, "recover", self.folder / "app.db")
        self.assertIn(commits_in(self.folder / "app.db") - acknowledged, (0, 1), (mode, call))
        return is_whole

    def test_no_acknowledged_commit_is_lost(self):
        for mode, self.aside_at in ("wal", 40), ("delete", 40), ("wal", None):
            create(self.home / "start.db", mode)
            start = (self.home / "start.db").read_bytes()
            (self.home / "start.db").unlink()
            for call in itertools.count(1, self.STRIDE):
                for leftover in self.folder.glob("app.db*"):
                    leftover.unlink()
                (self.folder / "app.db").write_bytes(start)
                run("sync", "--file-system", self.folder)
                if self.survives(mode, call):
                    break
            self.assertGreater(call, 60)
            print(f"{mode}: {call} calls")


class Disks(OnLoopDevice):
    def test_a_power_cut_loses_no_synced_commit(self):
        numbers = random.Random(3)
        for mode, sync in [("wal", "full"), ("truncate", "full"), ("wal", "normal")] * 3:
            name = f"{mode}-{sync}"
            if not (self.folder / name).exists():
                create(self.folder / name, mode)
                os.sync()
            self.mount("--pool", "64k", "--log", "256k")
            writer = Writer(self.served / name, f"journal_mode={mode}", f"synchronous={sync}")
            writer.await_commits(numbers.randrange(45, 150))
            time.sleep(numbers.random() / 100)
            self.daemon.discard()
            acknowledged = writer.end()
            self.cut_power()
            self.assertTrue(self.has_log(name))
            self.mount()
            found = commits_in(self.served / name)
            self.assertTrue(found <= acknowledged + 1 and (sync != "full" or found >= acknowledged))
            self.daemon.unmount()

    def test_a_full_disk_is_reported_and_loses_nothing(self):
        self.mount()
        for mode in "wal", "delete":
            database = self.buffered(f"journal_mode = {mode}", name=mode)
            self.buffered(f"journal_mode = {mode}", name="doomed").close()
            with contextlib.suppress(OSError), open(self.served / "filler", "wb", 0) as filler:
                while True:
                    filler.write(bytes(2 ** 16))
            added = 0
            with self.assertRaisesRegex(sqlite3.OperationalError, "full|I/O"):
                while True:
                    database.execute("INSERT INTO t(v) VALUES(randomblob(20000))")
                    added += 1
            self.assertEqual(rows(self.served / mode), 100 + added)
            (self.served / "doomed").unlink()
            (self.served / "filler").unlink()
            add_rows(database, 10)
            database.close()
            self.daemon.unmount()
            self.assertEqual(rows(self.folder / mode), 110 + added)
            self.assertIn(f"{self.folder / mode}: ", self.daemon.said())
            self.mount()


if __name__ == "__main__":
    if sys.argv[1] == "write":
        connection = connect(sys.argv[2], "cache_size=4", "wal_autocheckpoint=100", *sys.argv[3:])
        while True:
            os.write(1, b"%d\n" % commit_next(connection))
    main(needs_root=not sys.argv[1].startswith("Kills"))
