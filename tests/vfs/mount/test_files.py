"""Whatever is no database passes through. The oracle is a plain folder."""

import os
import random
import resource
import socket
import stat
import sys

from mounted import MountTest, WrittenBack, main, run

NAMES = ["a", "b", "d", "d/a", "d/e", "d/e/b", "a-wal", "a-journal", "ü ñ\n"]


def write_at(path, offset, data):
    with open(os.open(path, os.O_WRONLY | os.O_CREAT, 0o640), "wb") as file:
        file.seek(offset)
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def random_call(numbers):
    one, other = numbers.choice(NAMES), numbers.choice(NAMES)
    size, data = numbers.randrange(200_000), numbers.randbytes(numbers.choice([1, 5000, 300_000]))
    return numbers.choice([
        lambda root: write_at(root / one, size, data),
        lambda root: write_at(root / one, 0, data),
        lambda root: os.truncate(root / one, size),
        lambda root: (root / one).read_bytes(),
        lambda root: os.mkdir(root / one, 0o750),
        lambda root: os.mkdir(root / "d"),
        lambda root: os.rmdir(root / one),
        lambda root: os.unlink(root / one),
        lambda root: os.rename(root / one, root / other),
        lambda root: os.link(root / one, root / other, follow_symlinks=False),
        lambda root: os.symlink("b", root / one),
        lambda root: os.chmod(root / one, 0o700 + size % 0o100),
        lambda root: os.setxattr(root / one, "user.note", data[:20]),
        lambda root: [os.getxattr(root / one, name) for name in os.listxattr(root / one)],
        lambda root: (os.utime(root / one, ns=(size, size), follow_symlinks=False),
                      os.lstat(root / one).st_mtime_ns),
        lambda root: sorted(os.listdir(root / one))])


def outcome(call, root):
    try:
        return call(root)
    except OSError as error:
        return error.errno


def tree(root):
    found = {}
    for path in root.rglob("*"):
        status = path.lstat()
        content = (os.readlink(path) if path.is_symlink() else
                   path.read_bytes() if path.is_file() else None)
        found[path.relative_to(root)] = status.st_mode, status.st_nlink, content
    return found


class Files(MountTest):
    def test_random_calls_have_the_same_outcomes(self):
        self.mount()
        plain = self.home / "plain"
        plain.mkdir()
        numbers = random.Random(1)
        for step in range(2000):
            call = random_call(numbers)
            self.assertTrue(outcome(call, plain) == outcome(call, self.served), step)
            if step % 100 == 99:
                self.assertTrue(tree(plain) == tree(self.served) == tree(self.folder), step)
        self.daemon.unmount()

    def test_more_files_than_it_may_have_open(self):
        self.mount(under=["prlimit", "--nofile=200"])
        self.assertEqual(resource.prlimit(self.daemon.process.pid, resource.RLIMIT_NOFILE)[1], 200)
        for number in range(400):
            (self.served / str(number)).mkdir()
            draft = self.served / f"{number}/draft"
            draft.write_text(str(number))
            os.link(draft, draft.with_name("file"))  # As git saves a file.
            draft.unlink()
        self.assertEqual(sum(int(path.read_text()) for path in self.served.glob("*/file")),
                         400 * 399 // 2)
        self.daemon.unmount()

    def test_folders_deeper_than_any_path(self):
        self.mount(under=["prlimit", "--stack=200000"])
        script = ("import os\nfor _ in range(3000): os.mkdir('a'); os.chdir('a')\n"
                  f"for n in range(100): os.mkdir(f'{self.served}/{{n}}')\n"
                  "open('f', 'w').close(); print(os.listdir())")
        self.assertEqual(run(sys.executable, "-c", script, cwd=self.served), "['f']\n")
        self.daemon.unmount()
        run("rm", "-r", self.folder / "a")

    def test_a_deleted_file_stays_usable_while_it_is_open(self):
        self.mount()
        with open(os.open(self.served / "f", os.O_RDWR | os.O_CREAT, 0o400), "r+b", 0) as file:
            (self.served / "f").unlink()
            os.posix_fallocate(file.fileno(), 0, 10)
            file.write(b"abc")
            os.fchmod(file.fileno(), 0o600)
            self.assertEqual((os.pread(file.fileno(), 99, 0), os.fstat(file.fileno()).st_nlink),
                             (b"abc" + bytes(7), 0))
        self.daemon.unmount()

    def test_a_change_underneath_is_seen_at_the_next_open(self):
        self.mount()
        for text in "one", "three", "seven":
            run("sh", "-c", 'printf "$1" > "$0.new"; cat "$0.new" > "$0"', self.folder / "f", text)
            self.assertEqual((self.served / "f").read_text(), text)

    def test_pipes_sockets_and_programs(self):
        self.mount()
        os.mkfifo(self.served / "pipe")
        with socket.socket(socket.AF_UNIX) as server, socket.socket(socket.AF_UNIX) as client:
            server.bind(str(self.served / "socket"))
            server.listen()
            client.connect(str(self.served / "socket"))
        self.assertTrue(stat.S_ISFIFO((self.folder / "pipe").stat().st_mode))
        run("cp", "/bin/echo", self.served)
        self.assertEqual(run(self.served / "echo", "hello"), "hello\n")
        self.assertEqual(os.statvfs(self.served).f_blocks, os.statvfs(self.folder).f_blocks)


class FilesWrittenBack(WrittenBack):
    test_random_calls_have_the_same_outcomes = Files.test_random_calls_have_the_same_outcomes


if __name__ == "__main__":
    main()
