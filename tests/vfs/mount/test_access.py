"""Root's mount gives each user what the folder itself would."""

import os
import struct
import subprocess

from mounted import MountTest, main, rows, run

OWNER, MEMBER, STRANGER, TEAM = 60001, 60002, 60003, 60010
WORK = "CREATE TABLE IF NOT EXISTS t(v);" + "INSERT INTO t VALUES(1);" * 60


def attempt(user, script, *arguments, given=None):
    """Only the first two users belong to the team."""
    return subprocess.run(["sh", "-ec", script, *arguments], user=user, group=user, cwd="/",
                          extra_groups=[] if user == STRANGER else [TEAM], umask=0o022,
                          input=given, capture_output=True, text=True, check=False)


def acl(user, rights, group_rights):
    """As the kernel's posix_acl_xattr.h lays it out."""
    entries = [(1, 7, -1), (2, rights, user), (4, group_rights, -1), (16, 7, -1), (32, 0, -1)]
    return struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)


def ownership(path):
    status = path.lstat()
    return status.st_uid, status.st_gid, oct(status.st_mode), [
        os.getxattr(path, name) for name in os.listxattr(path)]


def furnish(root):
    root.chmod(0o755)
    for name, mode in ("team", 0o2770), ("private", 0o700), ("sticky", 0o1777), ("listed", 0o750):
        (root / name).mkdir()
        os.chown(root / name, OWNER, TEAM)
        (root / name).chmod(mode)
    for kind in "access", "default":
        os.setxattr(root / "listed", f"system.posix_acl_{kind}", acl(STRANGER, 7, 0))


class Access(MountTest):
    def test_each_user_may_do_just_what_they_may_in_a_plain_folder(self):
        plain = self.home / "plain"
        plain.mkdir()
        furnish(plain)
        furnish(self.folder)
        self.mount()
        scripts = ['echo > "$0/f"', 'cat "$0/f"', 'ls "$0"', 'mkdir "$0/d$1"', 'ln -s f "$0/l$1"',
                   'chmod 4777 "$0/f"', 'echo >> "$0/f"', 'chmod 2777 "$0/f"',
                   'truncate -s 0 "$0/f"', 'chown 0 "$0/f"', 'touch "$0/f"', 'mv "$0/f" "$0/g$1"']
        succeeded = 0
        for folder in ".", "team", "private", "sticky", "listed":
            for script in scripts:
                for user in STRANGER, MEMBER, OWNER, MEMBER:
                    one, other = (attempt(user, script, root / folder, str(user)).returncode
                                  for root in (plain, self.served))
                    self.assertEqual(one, other, (folder, script, user))
                    succeeded += one == 0
                for path in plain.glob(f"{folder}/[!l]*"):
                    self.assertEqual(ownership(path), ownership(self.folder / folder / path.name),
                                     (path, script))
        self.assertGreater(succeeded, 60)
        self.daemon.unmount()

    def test_files_in_ram_and_the_log_are_guarded_as_their_database_is(self):
        furnish(self.folder)
        self.mount()
        for folder, allowed, refused in ("team", MEMBER, STRANGER), ("listed", STRANGER, MEMBER):
            path, real = self.served / folder / "app.db", self.folder / folder / "app.db"
            attempt(OWNER, 'touch "$0"; chmod 660 "$0"', path)
            path.parent.chmod(path.parent.stat().st_mode | 0o5)
            script = f"PRAGMA journal_mode=wal; {WORK}\n.filectrl persist_wal 1\n"
            for user in OWNER, allowed:
                self.assertEqual(attempt(user, 'sqlite3 "$0"', path, given=script).stderr, "")
            self.assertTrue(self.has_log(f"{folder}/app.db"))
            self.assertEqual(ownership(real.with_name("app.db-flashlog")), ownership(real))
            for moment in "in RAM", "on the disk":
                for name in "app.db", "app.db-wal", "app.db-shm":
                    for user in allowed, refused:
                        done = attempt(user, 'head -c 0 "$0"', path.with_name(name))
                        self.assertEqual(done.returncode == 0, user == allowed, (name, moment))
                    self.assertEqual(ownership(path.with_name(name)), ownership(path), moment)
                path.rename(path.with_name("moved"))
                path.with_name("moved").rename(path)
            self.assertEqual(ownership(real.with_name("app.db-wal")), ownership(real))
        self.daemon.unmount()

    def test_a_wal_from_someone_who_may_not_write_the_database_is_only_a_file(self):
        furnish(self.folder)
        self.mount()
        path = self.served / "sticky/app.db"
        attempt(OWNER, 'sqlite3 "$0"', path, given="PRAGMA journal_mode=wal;" + WORK)
        self.assertTrue(self.has_log("sticky/app.db"))
        before = run("cksum", path)
        done = attempt(STRANGER, 'cp "$0" "$0.mine"; sqlite3 "$0.mine" "DELETE FROM t" '
                                 '".shell cp $0.mine-wal $0-wal"', path)
        self.assertEqual(done.stderr, "")
        self.daemon.unmount()
        self.assertEqual(run("cksum", self.folder / "sticky/app.db").split()[0], before.split()[0])

    def test_a_wal_that_was_renamed_from_another_user_is_not_read(self):
        self.folder.chmod(0o777)
        self.mount()
        attempt(OWNER, 'umask 77; sqlite3 "$0" "PRAGMA journal_mode=wal" "CREATE TABLE secret(v)" '
                       '".shell kill -9 \\$PPID"', self.served / "theirs.db")
        done = attempt(STRANGER, 'sqlite3 "$0/app.db" "CREATE TABLE t(v)"; cd "$0";'
                                 'mv theirs.db-wal app.db-wal; exec 3<>app.db;'
                                 'for i in $(seq 80); do dd if=/dev/null of=app.db '
                                 'conv=notrunc,fsync status=none; done', self.served)
        self.assertEqual(done.stderr, "")
        self.daemon.unmount()
        self.assertIn(b"secret", (self.folder / "app.db-wal").read_bytes())
        self.assertNotIn(b"secret", (self.folder / "app.db").read_bytes())

    def test_an_acl_does_not_make_a_program_of_another_group(self):
        os.chown(self.folder, 0, TEAM)
        self.folder.chmod(0o2777)
        self.mount()
        script = ("import os, sys; os.close(os.open(sys.argv[1], os.O_CREAT, 0o2666));"
                  f"os.setxattr(sys.argv[1], 'system.posix_acl_access', {acl(OWNER, 7, 5)!r})")
        for root in self.folder, self.served:
            done = attempt(STRANGER, '/usr/bin/python3 -c "$0" "$1"', script, root / root.name)
            self.assertEqual(done.stderr, "")
        self.assertEqual(ownership(self.folder / "served"), ownership(self.folder / "folder"))

    def test_a_file_system_without_acls(self):
        run("mount", "-t", "ramfs", "-o", "mode=755", "none", self.folder)
        self.addCleanup(run, "umount", "--lazy", self.folder)
        self.mount()
        (self.served / "f").write_text("for all")
        self.assertEqual(attempt(STRANGER, 'cat "$0"', self.served / "f").stdout, "for all")

    def test_root_does_not_apply_one_users_log_to_anothers_file(self):
        self.mount()
        self.buffered().close()
        self.daemon.kill()
        os.chown(self.folder / "app.db", STRANGER, STRANGER)
        self.assertIn("app.db-flashlog has another owner", self.mount().said())
        self.daemon.unmount()
        os.chown(self.folder / "app.db", 0, 0)
        self.mount()
        self.assertEqual(rows(self.path), 100)


if __name__ == "__main__":
    main(needs_root=True)
