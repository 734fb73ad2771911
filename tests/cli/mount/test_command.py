"""Starting and ending `flashbuf mount`."""

import contextlib
import fcntl
import json
import os
import shutil
import subprocess
import sys

from mounted import PROGRAM, MountTest, add_rows, connect, main, rows, run

USER = 60001


def await_end(folder):
    """The daemon holds this lock until it has finished."""
    descriptor = os.open(folder, os.O_RDONLY)
    fcntl.flock(descriptor, fcntl.LOCK_EX)
    os.close(descriptor)


class MountCommand(MountTest):
    def refusal(self, status, *words):
        before = sorted(self.home.rglob("*"))
        done = subprocess.run([*PROGRAM, "mount", *words], capture_output=True, text=True,
                              check=False)
        self.assertEqual((done.returncode, sorted(self.home.rglob("*"))), (status, before))
        return done.stderr

    def test_it_serves_a_folder_over_itself_from_the_background(self):
        self.folder = self.served = self.home / "a, b\\c"
        self.folder.mkdir()
        self.assertEqual(run(*PROGRAM, "mount", "a, b\\c/", cwd=self.home), "")
        self.addCleanup(subprocess.run, ["fusermount3", "-uzq", self.folder], check=False)
        with contextlib.closing(connect(self.folder / "app.db", "journal_mode = wal")) as database:
            database.execute("CREATE TABLE t(v)")
            add_rows(database, 100)
        self.assertEqual(self.status()["state"], "buffering")
        self.assertIn("flashbuf already serves", self.refusal(1, self.folder))
        run("fusermount3", "-u", self.folder)
        self.assertEqual(rows(self.folder / "app.db"), 100)  # With no wait.
        await_end(self.folder)
        self.assertEqual(os.listdir(self.folder), ["app.db"])

    def test_a_signal_ends_it_beside_an_open_transaction(self):
        for mode in "wal", "delete":
            self.mount()
            database = self.buffered(f"journal_mode = {mode}", "cache_size = 2", name=mode)
            database.executescript("BEGIN; DELETE FROM t; INSERT INTO t(v) VALUES(zeroblob(99999))")
            self.daemon.stop()
            self.assertFalse(self.served.is_mount())
            self.assertEqual([path.name for path in self.folder.glob(f"{mode}*")], [mode])
            self.assertEqual(rows(self.folder / mode), 100)

    def test_a_folder_in_use_is_refused(self):
        (self.folder / "inner").mkdir()
        with contextlib.closing(connect(self.folder / "inner/app.db")) as database:
            database.execute("CREATE TABLE t(v)")
            self.assertIn(f"(pid {os.getpid()}) has {self.folder}/inner/app.db open",
                          self.refusal(1, self.folder))
        self.mount()
        for words in [self.folder], [self.folder / "inner"], [self.served], [self.home]:
            self.assertIn("flashbuf already serves", self.refusal(1, *words))

    def test_wrong_calls_name_their_cause(self):
        (self.folder / "file").touch()
        (self.folder / "inner").mkdir()
        self.assertIn("No such file", self.refusal(1, self.home / "missing"))
        self.assertIn("Not a directory", self.refusal(1, self.folder, self.folder / "file"))
        self.assertIn("lies within", self.refusal(2, self.folder, self.folder / "inner"))
        self.assertIn("over itself", self.refusal(2, self.folder, self.served, "--write-back"))
        self.assertIn("nonsense", self.refusal(2, self.folder, "--policy", "nonsense"))
        self.assertIn("future", self.refusal(2, self.folder, "--policy", "opt"))

    def test_doctor_looks_at_the_disk_underneath_and_minds_no_client(self):
        def findings(path):
            said = json.loads(run(*PROGRAM, "doctor", path, "--json"))["findings"]
            return {finding["id"] for finding in said} - {"no-count", "in-ram"}

        plain = findings(self.folder)
        self.mount("--io", "stock")
        database = self.enterContext(contextlib.closing(connect(self.path)))
        database.execute("CREATE TABLE t(v)")
        add_rows(database, 50)
        self.assertEqual(findings(self.path) - plain, {"stock-io"})


class WithoutRoot(MountTest):
    def as_user(self, device_mode, script):
        """In a mount namespace with a /dev of its own, so that the machine's stays as it is."""
        shutil.copy(PROGRAM[0], self.home)
        os.chown(self.folder, USER, USER)
        setup = "mount -t tmpfs none /dev; mknod -m 666 /dev/null c 1 3;"
        if device_mode:
            setup += f"mknod -m {device_mode} /dev/fuse c 10 229;"
        (self.home / "passwd").write_text(f"user:x:{USER}:{USER}::/:/bin/sh\n")
        return subprocess.run(
            ["unshare", "--mount", "sh", "-ec", f"{setup} mount --bind passwd /etc/passwd; exec "
             f'setpriv --reuid={USER} --regid={USER} --clear-groups sh -ec "$0"', script],
            cwd=self.home, capture_output=True, text=True, check=False)

    def test_a_user_mounts_recovers_and_unmounts(self):
        done = self.as_user("666", """
            add() { for i in $(seq 50); do sqlite3 folder/app.db 'INSERT INTO t VALUES(1)'; done; }
            ./flashbuf mount folder
            sqlite3 folder/app.db 'PRAGMA journal_mode=wal' 'CREATE TABLE t(v)'
            add
            kill -9 $(./flashbuf status | sed -n 's/.*(pid \\([0-9]*\\)).*/\\1/p')
            while stat -f folder > /dev/null 2>&1; do sleep 0.01; done
            ./flashbuf mount folder
            add
            ./flashbuf status | grep -c 'state *buffering'
            fusermount3 -u folder""")
        self.assertEqual((done.stdout, done.stderr), ("wal\n1\n", ""))
        await_end(self.folder)
        self.assertEqual(rows(self.folder / "app.db"), 100)

    def test_without_fuse_it_says_what_to_do(self):
        for mode, remedy in (None, "modprobe fuse"), ("600", "as root"):
            done = self.as_user(mode, "./flashbuf mount folder")
            self.assertEqual(done.returncode, 1)
            self.assertRegex(done.stderr, f"FUSE is not available.*{remedy}")


if __name__ == "__main__":
    main(needs_root=sys.argv[1] == "WithoutRoot")
