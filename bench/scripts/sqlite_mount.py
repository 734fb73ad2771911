"""Stock programs in a mounted folder, beside the same programs in a plain one.

Usage: sqlite_mount.py BUILD [SCALE [TABLE...]]. It needs root.
"""

import fcntl
import os
import shutil
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from loop_disk import LoopDisk, run

REPEATS = 5
Flags = list[str] | None  # Those of the mount, if there is one.
MOUNTS: list[Flags] = [[], ["--write-back"]]
SECONDS_BETWEEN_READS = 0.01
LATEST_READINGS = "SELECT avg(value) FROM (SELECT value FROM reading ORDER BY id DESC LIMIT 100)"


@dataclass(frozen=True)
class Work:
    label: str
    workload: str
    transactions: int
    writers: int = 1
    has_reader: bool = False
    pragmas: str = ""


WRITES = [
    Work("Logger, three writers and a reader", "logger", 21_000, writers=3, has_reader=True),
    Work("Logger, one writer", "logger", 20_000),
    Work("Logger, rollback journal", "logger", 5_000, pragmas="PRAGMA journal_mode = delete"),
    Work("TPC-C", "tpcc", 20_000),
    Work("One-row updates", "updates", 20_000),
    Work("A bulk load", "bulk", 20),
]
SPEED = [
    Work("Logger, three writers and a reader", "logger", 3_000, writers=3, has_reader=True),
    Work("Logger, one writer", "logger", 3_000),
    Work("Logger, rollback journal", "logger", 1_000, pragmas="PRAGMA journal_mode = delete"),
    Work("TPC-C", "tpcc", 2_000),
    Work("TPC-C, no syncs", "tpcc", 2_000, pragmas="PRAGMA synchronous = off"),
    Work("Cached reads: TPC-C's two queries", "tpcc-read-only", 5_000),
]


class Bench:
    def __init__(self, build: Path, scale: float, scratch: Path) -> None:
        self.build, self.scale, self.scratch = build, scale, scratch

    def each_writer(self, work: Work) -> int:
        return max(1, round(work.transactions * self.scale / work.writers))

    def loaded_copy(self, work: Work, folder: Path) -> Path:
        loaded = self.scratch / f"{work.workload}.db"
        if not loaded.exists():
            run(self.build / "stock_client", work.workload, loaded)
        return Path(shutil.copy(loaded, folder / "app.db"))

    @contextmanager
    def mounted(self, folder: Path, flags: Flags) -> Iterator[None]:
        if flags is None:
            yield
            return
        run(self.build / "flashbuf", "mount", folder, *flags)
        try:
            yield
        finally:
            run("fusermount3", "-u", folder)
            # The daemon holds this lock until it has finished.
            descriptor = os.open(folder, os.O_RDONLY)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            os.close(descriptor)

    def seconds(self, work: Work, path: Path) -> float:
        """Those of the slowest writer."""
        clients = [subprocess.Popen([self.build / "stock_client", work.workload, path,
                                     str(self.each_writer(work)), str(seed), work.pragmas],
                                    stdout=subprocess.PIPE)
                   for seed in range(1, work.writers + 1)]
        if work.has_reader:
            with closing(sqlite3.connect(path, timeout=600)) as reader:
                while any(client.poll() is None for client in clients):
                    reader.execute(LATEST_READINGS).fetchall()
                    time.sleep(SECONDS_BETWEEN_READS)
        return max(float(client.communicate()[0]) for client in clients)

    def pages(self, work: Work, flags: Flags) -> float:
        """For each transaction, from before the mount to after the unmount."""
        with LoopDisk() as disk:
            path = self.loaded_copy(work, disk.folder)
            before = disk.pages_written()
            with self.mounted(disk.folder, flags):
                self.seconds(work, path)
            written = disk.pages_written() - before
            with closing(sqlite3.connect(path)) as database:
                if database.execute("PRAGMA integrity_check").fetchall() != [("ok",)]:
                    sys.exit(f"{work.label} left a damaged database")
        return written / (self.each_writer(work) * work.writers)

    def rate(self, work: Work, disk: Path, flags: Flags) -> float:
        """With the file in the kernel's cache."""
        with tempfile.TemporaryDirectory(dir=disk) as name:
            path = self.loaded_copy(work, Path(name))
            os.sync()
            with self.mounted(path.parent, flags):
                path.read_bytes()
                return self.each_writer(work) * work.writers / self.seconds(work, path)

    def writes(self) -> None:
        print("| Work | Stock pages | Our pages | Fewer pages | With `--write-back` |")
        print("|---|--:|--:|--:|--:|")
        for work in WRITES:
            stock, ours, back = (self.pages(work, flags) for flags in [None, *MOUNTS])
            print(f"| {work.label} | {stock:.2f} | {ours:.2f} | {stock / ours:.2f}× "
                  f"| {stock / back:.2f}× |", flush=True)

    def speed_on(self, disk: Path) -> None:
        print("| Work | Native, a second | Mounted | With `--write-back` |\n|---|--:|--:|--:|")
        for work in SPEED:
            native, *mounted = zip(*([self.rate(work, disk, flags) for flags in [None, *MOUNTS]]
                                     for _ in range(REPEATS)))
            row = f"| {work.label} | {statistics.median(native):,.0f} |"
            for rates in mounted:
                ratios = sorted(ours / peer for ours, peer in zip(rates, native))
                row += f" {ratios[REPEATS // 2]:.2f}× ({ratios[0]:.2f} to {ratios[-1]:.2f}) |"
            print(row, flush=True)

    def speed(self) -> None:
        self.speed_on(self.scratch)

    def loop_speed(self) -> None:
        with LoopDisk() as disk:
            self.speed_on(disk.folder)


def main() -> None:
    build = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory(dir=build) as scratch:
        bench = Bench(build, float(sys.argv[2]) if len(sys.argv) > 2 else 1, Path(scratch))
        tables = {"writes": bench.writes, "speed": bench.speed, "loop_speed": bench.loop_speed}
        for table in sys.argv[3:] or tables:
            print(f"{table}\n")
            tables[table]()
            print()


if __name__ == "__main__":
    main()
