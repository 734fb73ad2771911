"""What another process's visits cost a flashbuf writer, and how long a visitor waits.

Usage: sqlite_sharing.py BUILD [COMMITS]
"""

import json
import multiprocessing
import os
import random
import sqlite3
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from loop_disk import LoopDisk

PAGE = 4096
POOL = 16 << 20
ROUNDS = 7
WITHOUT_PAUSE = 0
LOGGER = """
    CREATE TABLE reading(id INTEGER PRIMARY KEY, at, sensor, place, value);
    CREATE INDEX by_time ON reading(at);
    CREATE INDEX by_sensor ON reading(sensor, at);
    CREATE INDEX by_place ON reading(place, at);
"""
ADD_READING = "INSERT INTO reading VALUES(NULL, ?1, ?2, ?2 % 10, ?3)"


def connect(path: Path, buffered: bool) -> closing[sqlite3.Connection]:
    uri = path.as_uri() + ("?vfs=flashbuf&backend=file" if buffered else "")
    return closing(sqlite3.connect(uri, uri=True, isolation_level=None, timeout=60))


def stats(database: sqlite3.Connection) -> Any:
    return json.loads(database.execute("PRAGMA flashbuf_stats").fetchone()[0])


def visit(path: Path) -> float:
    """Seconds that stock SQLite takes to open the database and answer."""
    start = time.perf_counter()
    with connect(path, buffered=False) as database:
        database.execute("SELECT max(id) FROM reading").fetchall()
        return time.perf_counter() - start


def serve_visits(path: Path, orders: Connection, without_pause: bool) -> None:
    orders.send("ready")
    while without_pause and not orders.poll():
        visit(path)
    while orders.recv():
        orders.send(visit(path))


@contextmanager
def visitor(path: Path, without_pause: bool = False) -> Iterator[Connection]:
    """Another process. Send it True for a visit, and it answers with the time taken."""
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("spawn").Process(
        target=serve_visits, args=(path, theirs, without_pause), daemon=True)
    process.start()
    theirs.close()
    ours.recv()
    yield ours
    ours.send(False)
    process.join()
    if process.exitcode != 0:
        sys.exit("the visitor failed")


def load(path: Path, readings: int) -> None:
    numbers = random.Random(1)
    with connect(path, buffered=False) as database:
        database.executescript(f"{LOGGER} PRAGMA journal_mode=WAL; BEGIN")
        database.executemany(
            ADD_READING, ((at, numbers.randrange(100), numbers.random()) for at in range(readings)))
        database.execute("COMMIT")


def pages_a_commit(buffered: bool, commits: int, visit_every: int | None) -> float:
    readings, numbers = 100_000, random.Random(2)
    with LoopDisk() as disk:
        path = disk.folder / "logger.db"
        load(path, readings)
        before = disk.pages_written()
        with connect(path, buffered) as database:
            database.execute("PRAGMA synchronous=FULL")
            with visitor(path, visit_every == WITHOUT_PAUSE) as guest:
                for commit in range(1, commits + 1):
                    database.execute("BEGIN IMMEDIATE")
                    for _ in range(numbers.randint(1, 3)):
                        database.execute(
                            ADD_READING, (readings, numbers.randrange(100), numbers.random()))
                        readings += 1
                    database.execute("COMMIT")
                    if visit_every and commit % visit_every == 0:
                        guest.send(True)
                        guest.recv()
        pages = disk.pages_written() - before
        with connect(path, buffered=False) as database:
            if database.execute("SELECT count(*) FROM reading").fetchone() != (readings,):
                sys.exit("a commit is lost")
    return pages / commits


def print_pages(commits: int) -> None:
    print("| A reader opens the file | Stock, pages a commit | flashbuf | Fewer |")
    print("|---|--:|--:|--:|")
    for name, every in [("Never", None), ("Once in 5,000 commits", 5000), ("Once in 500", 500),
                        ("Once in 50", 50), ("After each commit", 1),
                        ("Without a pause", WITHOUT_PAUSE)]:
        stock, ours = (pages_a_commit(buffered, commits, every) for buffered in (False, True))
        print(f"| {name} | {stock:.2f} | {ours:.2f} | {stock / ours:.2f}× |", flush=True)


def fill_pool(database: sqlite3.Connection, numbers: random.Random, readings: int) -> None:
    """Inserts all over the indexes, which moves cells and so makes the costliest dirty pages."""
    while stats(database).get("log", {}).get("dirty_pages", 0) < POOL // PAGE:
        database.execute("BEGIN")
        for _ in range(20):
            database.execute(
                ADD_READING, (numbers.randrange(readings), numbers.randrange(100), 0.5))
        database.execute("COMMIT")


def write_pool_once(path: Path, numbers: random.Random) -> float:
    """Seconds to write a pool's worth of the file's pages and sync, then one more and sync."""
    with path.open("r+b", buffering=0) as file:
        places = sorted(numbers.sample(range(0, path.stat().st_size, PAGE), POOL // PAGE))
        pages = [(os.pread(file.fileno(), PAGE, place), place) for place in places]
        start = time.perf_counter()
        for batch in (pages, pages[:1]):
            for page, place in batch:
                os.pwrite(file.fileno(), page, place)
            os.fdatasync(file.fileno())
        return time.perf_counter() - start


def print_wait(folder: Path) -> None:
    readings, numbers = 1_000_000, random.Random(3)
    waits: list[float] = []
    writes: list[float] = []
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        path = Path(scratch, "logger.db")
        load(path, readings)
        for _ in range(ROUNDS):
            with visitor(path) as guest, connect(path, buffered=True) as database:
                fill_pool(database, numbers, readings)
                guest.send(True)
                waits.append(guest.recv())
            writes.append(write_pool_once(path, numbers))
    print(f"\n| With a full pool, {ROUNDS} rounds | Median, ms | Least | Most |\n|---|--:|--:|--:|")
    for name, times in [("An opener waits", waits), ("Writing the pool, and two syncs", writes)]:
        figures = (statistics.median(times), min(times), max(times))
        print(f"| {name} |", " | ".join(f"{seconds * 1000:.0f}" for seconds in figures), "|")


def main() -> None:
    build = Path(sys.argv[1]).resolve()
    with closing(sqlite3.connect(":memory:")) as loader:
        loader.enable_load_extension(True)
        loader.load_extension(str(build / "libflashbuf_sqlite.so"))
    if os.geteuid() == 0:
        print_pages(int(sys.argv[2]) if len(sys.argv) > 2 else 20_000)
    else:
        print("Pages are not counted: a loop device needs root.")
    print_wait(build)


if __name__ == "__main__":
    main()
