"""Stock SQLite in a mounted folder. The oracle is the same SQLite in a plain one."""

import contextlib
import multiprocessing
import os
import random
import shutil
import sqlite3
import subprocess
from pathlib import Path

from mounted import (STRIDE, MountTest, WrittenBack, add_rows, ask, connect, main, rows, run,
                     wait_until)

MODES = ["wal", "delete", "truncate", "persist", "memory", "off"]
SEEDS = int(os.environ.get("FLASHBUF_MOUNT_SEEDS", "12"))


def random_step(numbers):
    """Mostly small commits, as buffering needs a run of those."""
    key = numbers.randrange(400)
    blob = f"x'{numbers.randbytes(numbers.choice([5, 50, 700, 9000])).hex()}'"
    if numbers.random() < 0.85:
        return f"INSERT OR REPLACE INTO t VALUES({key}, {blob})"
    many = f"UPDATE t SET v = {blob} WHERE k % 7 = {key % 7}"
    return numbers.choice([
        many, f"BEGIN; {many}; ROLLBACK", f"BEGIN; {many}; {many}; COMMIT",
        f"BEGIN; SAVEPOINT s; {many}; ROLLBACK TO s; DELETE FROM t WHERE k = {key}; COMMIT",
        f"DELETE FROM t WHERE k > {key}", "VACUUM", "PRAGMA incremental_vacuum",
        f"PRAGMA page_size = {2 ** numbers.randint(9, 16)}; VACUUM",
        f"PRAGMA wal_checkpoint({numbers.choice(['PASSIVE', 'RESTART', 'TRUNCATE'])})",
        f"PRAGMA synchronous = {numbers.choice([0, 1, 2, 2, 3])}",
        f"PRAGMA journal_size_limit = {numbers.choice([-1, 0, 5000])}",
        f"PRAGMA mmap_size = {numbers.choice([0, 10 ** 8])}",
        f"PRAGMA locking_mode = {numbers.choice(['normal', 'normal', 'exclusive'])}",
        f"PRAGMA journal_mode = {numbers.choice(MODES[:5])}", "reopen", "step aside"])


def read_apart(path):
    """Closing it here would drop this process's locks. It goes past the kernel's cache, too."""
    direct = ["iflag=direct"] if path.parent.name == "served" else []
    return subprocess.run(["dd", f"if={path}", *direct, "bs=1M", "status=none"], check=True,
                          capture_output=True).stdout


def dump(path):
    with contextlib.closing(connect(path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return database.execute("SELECT * FROM t").fetchall()


class LikeADisk(MountTest):
    KILL_LOSES_NOTHING = True

    def compare(self, seed):
        """Returns how many steps were buffered, and the connection through the mount."""
        numbers, name = random.Random(seed), f"{seed}.db"
        paths = [self.home / name, self.served / name]
        pragmas = [f"page_size = {2 ** numbers.randint(9, 14)}", f"auto_vacuum = {seed % 3}",
                   f"journal_mode = {(MODES[:5] + ['wal'] * 3)[seed % 8]}", "cache_size = 6",
                   "wal_autocheckpoint = 60"]
        options = numbers.choice(["", "", "?psow=0"])

        def reopened():
            both = [sqlite3.connect(f"file:{path}{options}", uri=True, isolation_level=None)
                    for path in paths]
            for database in both:
                database.executescript("".join(f"PRAGMA {pragma};" for pragma in pragmas) +
                                       "CREATE TABLE IF NOT EXISTS t(k INTEGER PRIMARY KEY, v)")
            return both

        both, buffered = reopened(), 0
        for number in range(300):
            step = random_step(numbers)
            if step == "reopen":
                for database in both:
                    database.close()
                both = reopened()
            elif step == "step aside":
                paths[1].chmod(paths[1].stat().st_mode ^ 0o4)
            else:
                for database in both:
                    database.executescript(step)
            buffered += self.has_log(name)
            if number % 25 == 24:
                self.assertTrue(read_apart(paths[0]) == read_apart(paths[1]), (seed, number))
        both[0].close()
        return buffered, both[1]

    def test_random_work_gives_the_same_bytes_and_survives_the_daemon(self):
        buffered, seeds = 0, range(0, SEEDS, 1 if STRIDE == 1 else 3)
        for seed in seeds:
            self.mount("--pool", "64k", "--log", "256k", "--host-sync", "off")
            steps, still_open = self.compare(seed)
            buffered += steps
            if seed % 2 == 1:
                still_open.close()
            elif self.KILL_LOSES_NOTHING:
                self.daemon.kill()
                self.mount()
            self.daemon.stop()  # SQLite may leave a mapping behind, which would hold up an unmount.
            still_open.close()
            self.assertFalse(self.has_log(f"{seed}.db"))
            ours, plain = (dump(folder / f"{seed}.db") for folder in (self.folder, self.home))
            self.assertTrue(ours == plain, seed)
        self.assertGreater(buffered, 50 * len(seeds))


class LikeADiskWrittenBack(WrittenBack, LikeADisk):
    KILL_LOSES_NOTHING = False


class Databases(MountTest):
    def setUp(self):
        super().setUp()
        self.mount("--host-sync", "off")

    def test_every_journal_mode_is_buffered_and_left_plain(self):
        for mode in MODES:
            self.buffered(f"journal_mode = {mode}", name=mode).close()
            self.assertGreater(self.status(mode)["buffered_commits"], 60, mode)
            self.assertEqual({path.name for path in self.folder.glob(f"{mode}*")},
                             {mode, f"{mode}-flashlog"})
        self.daemon.unmount()
        self.assertEqual({path.name for path in self.folder.iterdir()}, set(MODES))
        self.assertEqual([rows(self.folder / mode) for mode in MODES], [100] * len(MODES))

    def test_a_program_that_reopens_for_each_commit_is_buffered(self):
        self.buffered("journal_mode = wal").close()
        for _ in range(50):
            with contextlib.closing(connect(self.path)) as database:
                add_rows(database, 1)
        self.assertEqual((self.status()["hand_overs"], rows(self.path)), (0, 150))

    def test_an_old_reader_keeps_its_snapshot_through_every_move(self):
        writer = self.buffered("journal_mode = wal", "wal_autocheckpoint = 20")
        with contextlib.closing(connect(self.path, "cache_size = 1")) as reader:
            reader.executescript("BEGIN; SELECT count(*) FROM t")
            for mode in 0o640, 0o644:
                writer.execute("UPDATE t SET v = k")
                add_rows(writer, 200)
                self.assertTrue(self.has_log())
                self.path.chmod(mode)
                self.assertFalse(self.has_log())
                reader.execute("PRAGMA shrink_memory")
                [(letters,)] = reader.execute("SELECT sum(length(v)) FROM t")
                self.assertEqual(letters, 12000)

    def test_one_transaction_over_two_databases(self):
        self.buffered(name="other.db").close()
        database = self.buffered()
        database.execute("ATTACH ? AS other", (str(self.served / "other.db"),))
        for ending, total in ("ROLLBACK", 100), ("COMMIT", 0):
            database.executescript(f"BEGIN; DELETE FROM t; DELETE FROM other.t; {ending}")
            self.assertEqual((rows(self.path), rows(self.served / "other.db")), (total, total))
        self.assertEqual(self.status()["reason"], "a transaction spanned several databases")

    def test_renaming_replacing_and_deleting(self):
        for mode in "wal", "delete":
            self.buffered(f"journal_mode = {mode}").close()
            self.buffered(f"journal_mode = {mode}", name="new.db", commits=70).close()
            self.path.rename(self.served / "old.db")
            self.buffered(f"journal_mode = {mode}", commits=80).close()
            (self.served / "new.db").rename(self.path)
            self.assertEqual((rows(self.served / "old.db"), rows(self.path)), (100, 70))
            self.buffered(name="copied.db", commits=90).close()
            shutil.copyfile(self.served / "old.db", self.served / "copied.db")
            self.assertEqual(rows(self.folder / "copied.db"), 100)
            kept_open = self.buffered(f"journal_mode = {mode}", name="gone.db")
            run("sh", "-c", 'rm "$0"/*', self.served)
            self.assertEqual(kept_open.execute("SELECT count(*) FROM t").fetchone(), (100,))
            self.assertEqual(list(self.folder.iterdir()), [])
            kept_open.close()

    def test_its_folder_may_be_renamed(self):
        (self.served / "a").mkdir()
        self.buffered("journal_mode = wal", name="a/app.db").close()
        (self.served / "a").rename(self.served / "b")
        with contextlib.closing(connect(self.served / "b/app.db")) as database:
            add_rows(database, 10)
        self.assertTrue(self.has_log("b/app.db"))
        self.daemon.unmount()
        self.assertEqual(rows(self.folder / "b/app.db"), 110)

    def test_a_closed_database_may_be_renamed_underneath(self):
        run("sqlite3", self.path, "CREATE TABLE t(v); INSERT INTO t VALUES(1)")
        (self.folder / "app.db").rename(self.folder / "moved.db")
        for number in range(100):  # Until the daemon has to find it by name again.
            (self.served / str(number)).mkdir()
        self.assertEqual(rows(self.served / "moved.db"), 1)

    def test_tar_cp_and_rsync_copy_live_files(self):
        database = self.buffered("journal_mode = wal")
        commands = ['tar -C "$0" -c . | tar -C "$1" -x', 'cp -a "$0/." "$1"',
                    'rsync -a "$0/" "$1"']
        for number, command in enumerate(commands * 2):
            copy = self.home / f"copy{number % 3}"
            copy.mkdir(exist_ok=True)
            database.execute("PRAGMA wal_checkpoint")
            add_rows(database, 50)
            self.assertEqual(run("bash", "-o", "pipefail", "-c", command, self.served, copy), "")
            self.assertEqual({path.name for path in copy.iterdir()},
                             {"app.db", "app.db-wal", "app.db-shm"})
            self.assertEqual(rows(copy / "app.db"), 150 + 50 * number)
        self.assertEqual(self.status()["hand_overs"], 0)

    def test_a_copy_with_a_hot_journal_rolls_back(self):
        database = self.buffered("cache_size = 2")
        database.executescript("BEGIN; UPDATE t SET v = zeroblob(2000)")
        run("cp", "-r", self.served, self.home / "copy")
        self.assertTrue(self.has_log() and (self.home / "copy/app.db-journal").exists())
        self.assertEqual(ask(self.home / "copy/app.db", "SELECT sum(length(v)) FROM t"), 12000)

    def test_a_program_that_goes_round_the_mount_is_kept_out(self):
        database = self.buffered()
        done = subprocess.run(["sqlite3", self.folder / "app.db", "DELETE FROM t"], text=True,
                              capture_output=True, check=False)
        self.assertRegex(done.stderr, "locked|not a database")
        database.close()
        run("sqlite3", self.folder / "other.db", "CREATE TABLE t(v)")
        with contextlib.closing(connect(self.folder / "other.db")) as underneath:
            underneath.execute("BEGIN EXCLUSIVE")
            self.assertRaises(sqlite3.OperationalError, connect, self.served / "other.db")
        self.assertIn("does not go through the mount", self.daemon.said())
        self.assertEqual((rows(self.path), rows(self.served / "other.db")), (100, 0))

    def test_closing_and_opening_at_once_never_meets_our_own_lock(self):
        run("sqlite3", self.path, "PRAGMA journal_mode=wal", "CREATE TABLE t(v)")
        for _ in range(1000):
            file = os.open(self.path, os.O_RDONLY)
            os.fsync(file)
            os.close(file)
            os.close(os.open(self.path, os.O_RDWR))
        self.assertEqual(self.daemon.said(), "")

    def test_a_link_into_the_mount_by_a_name_of_ours_is_not_followed(self):
        for number, suffix in enumerate(["flashspill", "flashlog", "flashlog-1", "journal"]):
            (self.served / f"{number}.db-{suffix}").symlink_to(self.served / "nothing")
            run("sqlite3", self.served / f"{number}.db", "PRAGMA journal_mode=off",
                "CREATE TABLE t(v);" + "INSERT INTO t VALUES(1);" * 50)
            self.assertEqual(rows(self.served / f"{number}.db"), 50)

    def test_pages_that_another_vfs_transforms_are_not_buffered(self):
        inserts = "INSERT INTO t VALUES(1);" * 100
        run("sqlite3", self.path, ".filectrl reserve_bytes 8", f"CREATE TABLE t(v); {inserts}")
        self.assertEqual(self.status()["reason"], "another VFS transforms the pages")

    def test_an_idle_database_becomes_plain_and_goes_on(self):
        self.daemon.unmount()
        self.mount("--idle", "1s", "--host-sync", "off")
        busy = self.buffered("journal_mode = wal", name="busy.db", commits=300)
        wait_until(lambda: not self.has_log("busy.db"))
        run("cp", self.folder / "busy.db", self.home / "copy.db")
        self.assertEqual(rows(self.home / "copy.db"), 300)
        add_rows(busy, 1)
        wait_until(lambda: (self.folder / "busy.db-wal").exists())
        wait_until(lambda: self.status("busy.db")["reason"] == "the database was idle")
        self.assertEqual(rows(self.served / "busy.db"), 301)


def transfer(path, seed, count):
    numbers = random.Random(seed)
    with contextlib.closing(connect(path, "wal_autocheckpoint = 50")) as database:
        for number in range(count):
            database.execute("BEGIN IMMEDIATE")
            for change in 1, -1:
                database.execute("UPDATE account SET balance = balance + ? WHERE id = ?",
                                 (change, numbers.randrange(200)))
            add_rows(database, 1)
            database.execute("COMMIT")
            assert database.execute("SELECT sum(balance) FROM account").fetchone() == (0,)
            if number % 150 == 149:
                path.chmod(0o640 + number % 4)


class Together(MountTest):
    def test_processes_on_several_databases(self):
        self.mount("--pool", "64k", "--log", "256k")
        modes = ["wal", "delete"]
        for mode in modes:
            with contextlib.closing(self.buffered(f"journal_mode = {mode}", name=mode)) as database:
                database.execute("CREATE TABLE account(id INTEGER PRIMARY KEY, balance, note)")
                database.executemany("INSERT INTO account VALUES(?, 0, zeroblob(300))",
                                     [(number,) for number in range(200)])
        with multiprocessing.Pool(6) as pool:
            pool.starmap(transfer, [(self.served / mode, seed, 200)
                                    for mode in modes for seed in range(3)])
        self.daemon.unmount()
        self.assertEqual([rows(self.folder / mode) for mode in modes], [700, 700])


class TogetherWrittenBack(WrittenBack, Together):
    pass


class Memory(MountTest):
    MIB = 2 ** 20

    def held(self):
        """The daemon's heap, and its files in RAM."""
        process = Path(f"/proc/{self.daemon.process.pid}")
        total = int(process.joinpath("status").read_text().split("RssAnon:")[1].split()[0]) * 1024
        for link in (process / "fd").iterdir():
            with contextlib.suppress(FileNotFoundError):
                total += link.stat().st_blocks * 512 if "memfd:" in os.readlink(link) else 0
        return total

    def test_a_reader_that_never_ends(self):
        self.mount("--host-sync", "off")
        writer = self.buffered("journal_mode = wal", "synchronous = off")
        reader = self.enterContext(contextlib.closing(connect(self.path)))
        reader.executescript("BEGIN; SELECT count(*) FROM t")
        for _ in range(150):
            writer.execute("INSERT INTO t(v) VALUES(zeroblob(500000))")
            self.assertLess(self.held(), 80 * self.MIB)
        self.assertGreater((self.folder / "app.db-wal").stat().st_size, 140 * self.MIB)
        self.assertEqual(reader.execute("SELECT count(*) FROM t").fetchone(), (100,))
        reader.execute("COMMIT")
        add_rows(writer, 300)
        self.assertTrue(self.has_log())
        self.assertEqual(rows(self.path), 550)

    def test_a_transaction_larger_than_memory(self):
        self.mount("--host-sync", "off")
        for mode in "wal", "delete":
            database = self.buffered(f"journal_mode = {mode}", name=mode)
            for ending, total in ("ROLLBACK", 100), ("COMMIT", 200):
                database.executescript("BEGIN; INSERT INTO t(v) SELECT zeroblob(500000) FROM t")
                self.assertLess(self.held(), 80 * self.MIB)
                database.execute(ending)
                self.assertEqual(database.execute("SELECT count(*) FROM t").fetchone(), (total,))


if __name__ == "__main__":
    main()
