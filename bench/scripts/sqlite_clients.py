"""Programs that `flashbuf logger` cannot stand for, beside stock SQLite on a loop device.

Usage: sqlite_clients.py BUILD [SCALE [TABLE...]]. It needs root.
"""

import ctypes
import multiprocessing
import os
import random
import resource
import sqlite3
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

from loop_disk import LoopDisk
from sqlite_sharing import ADD_READING, load

Answer = TypeVar("Answer")

MIB = 2**20
READINGS_AT_FIRST = 1000
# With commit=1, ext4 commits its journal each second and not every five, so this is a slow logger.
# On that scale commit=12 stands for commit=60.
SECONDS_BETWEEN_COMMITS = 2.1
THREADS = 4
SMALL_DATABASES = 300


@dataclass(frozen=True)
class Client:
    """A logger on stock SQLite if `settings` is None, and otherwise on flashbuf."""

    build: Path
    settings: str | None

    def load_extension(self) -> None:
        if self.settings is not None:
            with closing(sqlite3.connect(":memory:")) as loader:
                loader.enable_load_extension(True)
                loader.load_extension(str(self.build / "libflashbuf_sqlite.so"))

    @contextmanager
    def connect(self, path: Path) -> Iterator[sqlite3.Connection]:
        keys = "" if self.settings is None else f"?vfs=flashbuf&backend=file&{self.settings}"
        uri = path.as_uri() + keys
        with closing(sqlite3.connect(uri, uri=True, isolation_level=None, timeout=600)) as database:
            database.execute("PRAGMA synchronous=FULL")
            yield database


@dataclass(frozen=True)
class Cost:
    """For each commit."""

    pages: float
    flushes: float


def log_readings(database: sqlite3.Connection, times: range) -> None:
    """One commit for each time."""
    for at in times:
        numbers = random.Random(at)
        database.execute("BEGIN IMMEDIATE")
        for _ in range(numbers.randint(1, 3)):
            database.execute(
                ADD_READING, (READINGS_AT_FIRST + at, numbers.randrange(100), numbers.random()))
        database.execute("COMMIT")


def in_own_process(client: Client, work: Callable[[], Answer]) -> Answer:
    """It ends with exit(3), as a program does, which closes a database that still lingers."""
    ours, theirs = multiprocessing.Pipe()
    sys.stdout.flush()
    if (child := os.fork()) == 0:
        try:
            client.load_extension()
            theirs.send(work())
        except BaseException:
            traceback.print_exc()
        ctypes.CDLL(None).exit(0)
    theirs.close()
    try:
        answer: Answer = ours.recv()
    except EOFError:
        sys.exit("a client failed")
    finally:
        os.waitpid(child, 0)
    return answer


def require_commits(path: Path, commits: int) -> None:
    query = f"SELECT count(DISTINCT at) FROM reading WHERE at >= {READINGS_AT_FIRST}"
    with closing(sqlite3.connect(path)) as database:
        if database.execute(query).fetchone() != (commits,):
            sys.exit("a commit is lost")


def whole_cost(client: Client, commits: int, work: Callable[[Path], None]) -> Cost:
    """From before the first open to after the exit."""
    with LoopDisk() as disk:
        path = disk.folder / "logger.db"
        load(path, READINGS_AT_FIRST)
        pages, flushes = disk.pages_written(), disk.flushes()
        in_own_process(client, lambda: work(path))
        cost = Cost((disk.pages_written() - pages) / commits, (disk.flushes() - flushes) / commits)
        require_commits(path, commits)
    return cost


def paced_cost(client: Client, options: str, warm_up: int, commits: int) -> Cost:
    """Of a logger that has long been running: only the commits after the warm-up count."""
    def work(disk: LoopDisk, path: Path) -> Cost:
        with client.connect(path) as database:
            log_readings(database, range(warm_up))
            pages, flushes = disk.pages_written(), disk.flushes()
            for at in range(warm_up, warm_up + commits):
                time.sleep(SECONDS_BETWEEN_COMMITS)
                log_readings(database, range(at, at + 1))
            return Cost(
                (disk.pages_written() - pages) / commits, (disk.flushes() - flushes) / commits)

    with LoopDisk(options=f"noatime,{options}") as disk:
        path = disk.folder / "logger.db"
        load(path, READINGS_AT_FIRST)
        cost = in_own_process(client, lambda: work(disk, path))
        require_commits(path, warm_up + commits)
    return cost


def reopening_cost(client: Client, opens: int, each: int) -> Cost:
    def work(path: Path) -> None:
        for first in range(0, opens * each, each):
            with client.connect(path) as database:
                log_readings(database, range(first, first + each))

    return whole_cost(client, opens * each, work)


def threads_cost(client: Client, threads: int, each: int) -> Cost:
    def write(path: Path, first: int) -> None:
        with client.connect(path) as database:
            log_readings(database, range(first, threads * each, threads))

    def work(path: Path) -> None:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(write, [path] * threads, range(threads)))

    return whole_cost(client, threads * each, work)


def resident_bytes() -> int:
    fields = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(fields["VmRSS"].split()[0]) * 1024


def footprint(client: Client, databases: int, commits: int) -> tuple[float, float, float]:
    """The process's MiB of RAM and its descriptors, and the files' MiB, while all are open."""
    def work(paths: list[Path]) -> tuple[float, float, float]:
        with ExitStack() as connections:
            for path in paths:
                log_readings(connections.enter_context(client.connect(path)), range(commits))
            blocks = sum(file.stat().st_blocks for file in paths[0].parent.glob("*.db*"))
            memory, descriptors = resident_bytes(), len(os.listdir("/proc/self/fd"))
        return memory / MIB, descriptors, blocks * 512 / MIB

    with LoopDisk(size="4G") as disk:
        paths = [disk.folder / f"{number}.db" for number in range(databases)]
        for path in paths:
            load(path, 0)
        figures = in_own_process(client, lambda: work(paths))
    return figures


@dataclass(frozen=True)
class Tables:
    build: Path
    scale: float

    def scaled(self, count: int) -> int:
        return max(1, round(count * self.scale))

    def heading(self, subject: str) -> None:
        print(f"\n| {subject} | Stock, pages a commit | flashbuf | Fewer"
              " | Stock, flushes a commit | flashbuf |\n|---|--:|--:|--:|--:|--:|")

    def row(self, name: str, measure: Callable[[Client], Cost], settings: str = "") -> None:
        stock, ours = measure(Client(self.build, None)), measure(Client(self.build, settings))
        print(f"| {name} | {stock.pages:.2f} | {ours.pages:.2f} | {stock.pages / ours.pages:.2f}×"
              f" | {stock.flushes:.2f} | {ours.flushes:.2f} |", flush=True)

    def paced(self) -> None:
        self.heading(f"A commit every {SECONDS_BETWEEN_COMMITS} s")
        for options in ("commit=1", "commit=1,lazytime", "commit=12"):
            self.row(options, partial(
                paced_cost, options=options, warm_up=self.scaled(3000), commits=self.scaled(20)))

    def reopened(self) -> None:
        self.heading("Open, commit, close")
        for name, opens, each, settings in [("One commit an open", 2000, 1, ""),
                                            ("The same, linger=1min", 2000, 1, "linger=1min"),
                                            ("40 commits an open", 50, 40, "")]:
            self.row(name, partial(reopening_cost, opens=self.scaled(opens), each=each), settings)

    def threads(self) -> None:
        self.heading("Threads that commit together")
        for threads in (1, THREADS):
            self.row(str(threads), partial(
                threads_cost, threads=threads, each=self.scaled(8000 // threads)))

    def many(self) -> None:
        count, commits = self.scaled(SMALL_DATABASES), 50
        stock, ours = (footprint(Client(self.build, keys), count, commits) for keys in (None, ""))
        print(f"\n| {count} open databases, {commits} commits each | Stock | flashbuf | Ratio |")
        print("|---|--:|--:|--:|")
        for name, theirs, own in zip(("RAM, MiB", "Descriptors", "Disk, MiB"), stock, ours):
            print(f"| {name} | {theirs:.0f} | {own:.0f} | {own / theirs:.2f}× |", flush=True)


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    tables = Tables(Path(sys.argv[1]).resolve(), float(sys.argv[2]) if len(sys.argv) > 2 else 1)
    by_name = {table.__name__: table
               for table in (tables.paced, tables.reopened, tables.threads, tables.many)}
    names = sys.argv[3:] or list(by_name)
    if not set(names) <= set(by_name):
        sys.exit(f"The tables are {', '.join(by_name)}.")
    if os.geteuid() != 0:
        print("Nothing is measured: a loop device needs root.")
        return
    most_descriptors = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_descriptors, most_descriptors))
    for name in names:
        by_name[name]()


if __name__ == "__main__":
    main()
