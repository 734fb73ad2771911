"""The tables of sqlite_writes.sh and sqlite_speed.sh. docs/benchmarks.md explains them."""

import json
import os
import shlex
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from loop_disk import LoopDisk

Result = dict[str, Any]
# The text of a cell, from the result that a row is compared with and from the row's own.
Columns = dict[str, Callable[[Result, Result], str]]

POLICY = "thrift"
RIVALS = "lru,cflru,lru-wsr,ccf-lru,lirs-wsr,fapra,afapra,fars"
MIB = 2**20
TITLE_WIDTH = 30


@dataclass(frozen=True)
class Case:
    title: str
    arguments: str
    transactions: int = 20_000

    def but(self, title: str, flags: str) -> "Case":
        return Case(f"{self.title}, {title}", f"{self.arguments} {flags}", self.transactions)


TPCC = Case("TPC-C", "tpcc")
LOGGER = Case("logger", "logger")
DURABLE = [
    TPCC,
    TPCC.but("parked=0", "--parked 0"),
    LOGGER,
    LOGGER.but("parked=0", "--parked 0"),
    Case("bulk load", "writes --workload bulk", 20),
    Case("blobs", "writes --workload blobs", 100),
    Case("one-row updates", "writes --workload updates"),
]
NORMAL = [case.but("NORMAL on both", "--synchronous normal") for case in (TPCC, LOGGER)]
ROLLBACK = TPCC.but("rollback journal", "--journal-mode delete")
LARGE = [
    replace(TPCC, title="TPC-C, ten times as long", transactions=200_000),
    TPCC.but("ten warehouses", "--warehouses 10"),
]


@dataclass(frozen=True)
class Program:
    path: Path
    scale: float

    def command(self, case: Case, flags: str, policies: str = POLICY) -> list[str]:
        transactions = max(1, round(case.transactions * self.scale))
        words = f"{case.arguments} {flags} --policy {policies} --transactions {transactions} --json"
        return [str(self.path), *shlex.split(words)]

    def results(self, case: Case, flags: str, policies: str = POLICY) -> list[Result]:
        return json.loads(subprocess.check_output(self.command(case, flags, policies)))["results"]


class Table:
    """Prints each row as it comes, since some take minutes."""

    def __init__(self, caption: str, columns: Columns) -> None:
        self.columns = columns
        print(f"\n{caption}")
        self.line("", list(columns))

    def line(self, title: str, cells: list[str]) -> None:
        padded = [cell.rjust(len(heading)) for cell, heading in zip(cells, self.columns)]
        print(title.ljust(TITLE_WIDTH), *padded, sep="  ", flush=True)

    def row(self, title: str, peer: Result, ours: Result) -> None:
        self.line(title, [cell(peer, ours) for cell in self.columns.values()])


def ratio(above: float, below: float) -> str:
    return f"{above / below:.2f}x" if below else "-"


def each(result: Result, counter: str) -> str:
    return f"{result['per_transaction'][counter]:.2f}"


def fewer(counter: str) -> Callable[[Result, Result], str]:
    return lambda peer, ours: ratio(peer["device"][counter], ours["device"][counter])


def aged_device(program: Program) -> None:
    table = Table("On an aged NAND device, a transaction", {
        "stock pages": lambda stock, _: each(stock, "host_writes"),
        "our pages": lambda _, ours: each(ours, "host_writes"),
        "fewer pages": fewer("host_writes"),
        "fewer programs": fewer("programs"),
        "fewer erases": fewer("erases"),
        "stock reads": lambda stock, _: each(stock, "host_reads"),
        "our reads": lambda _, ours: each(ours, "host_reads"),
        "pool MiB": lambda _, ours: f"{ours['workload']['pool_bytes'] / MIB:.1f}",
        "peak MiB": lambda _, ours: f"{ours['workload']['peak_anonymous_bytes'] / MIB:.1f}",
    })
    for case in [*DURABLE, ROLLBACK, *NORMAL, *(LARGE if program.scale >= 1 else [])]:
        table.row(case.title, *program.results(case, ""))


def on_disk(program: Program, caption: str, cases: list[tuple[Case, str]]) -> None:
    """Each case has a new file system of the kind beside it."""
    if os.geteuid() != 0:
        print(f"\n{caption}: not measured, as a loop device needs root")
        return
    table = Table(f"{caption}, a transaction, with default settings against SQLite's own VFS", {
        "stock pages": lambda stock, _: each(stock, "disk_pages"),
        "our pages": lambda _, ours: each(ours, "disk_pages"),
        "fewer pages": lambda _, ours: f"{ours['versus_stock']['disk']:.2f}x",
        "stock flushes": lambda stock, _: each(stock, "disk_flushes"),
        "our flushes": lambda _, ours: each(ours, "disk_flushes"),
    })
    for case, kind in cases:
        with LoopDisk(kind, size="4G") as disk:
            flags = f"--backend file --pool 16MiB --directory {shlex.quote(str(disk.folder))}"
            policy = "lru" if case.title.endswith("lru") else POLICY
            table.row(case.title, *program.results(case, flags, policy)[1:])


def block_layer(program: Program) -> None:
    loggers = [Case(f"logger, {count:,}", "logger", count) for count in (1000, 5000, 20_000)]
    cases = [
        *loggers,
        TPCC,
        TPCC.but("parked=0", "--parked 0"),
        TPCC.but("lru", ""),
        TPCC.but("parked=0, lru", "--parked 0"),
        *NORMAL,
        LOGGER.but("sync_interval=1s", "--sync-interval 1s"),
        *DURABLE[-3:],
        ROLLBACK,
    ]
    others = [(loggers[1].but(kind, ""), kind) for kind in ("xfs", "btrfs")]
    on_disk(program, "At the block layer", [(case, "ext4") for case in cases] + others)


def block_layer_large(program: Program) -> None:
    if program.scale >= 1:
        on_disk(program, "Large runs at the block layer", [(case, "ext4") for case in LARGE])


def policies(program: Program) -> None:
    table = Table("TPC-C with parked=0, by policy", {
        "hit ratio": lambda _, ours: f"{ours['pool']['hit_ratio']:.1%}",
        "write-backs/tx": lambda _, ours: each(ours, "write_backs"),
        "of lru's": lambda lru, ours: ratio(ours["pool"]["write_backs"], lru["pool"]["write_backs"]),
        "device seconds": lambda _, ours: f"{ours['device']['busy_us'] / 1e6:.2f}",
        "fewer pages than stock": lambda _, ours: f"{ours['versus_stock']['host_writes']:.2f}x",
    })
    _, *results = program.results(TPCC, "--parked 0", f"{RIVALS},{POLICY}")
    for result in results:
        table.row(result["workload"]["label"], results[0], result)


def rate(result: Result) -> str:
    workload = result["workload"]
    return f"{workload['transactions_per_second']:,.0f} ({workload['repeats']['spread']:.0%})"


def slow_commit(result: Result) -> str:
    latencies = result["workload"].get("commit_us")
    return f"{latencies['p999'] / 1000:.2f}" if latencies else "-"


def speed(program: Program) -> None:
    table = Table("With backend=file against SQLite's own VFS, the median of five runs", {
        "stock tx/s (spread)": lambda stock, _: rate(stock),
        "our tx/s (spread)": lambda _, ours: rate(ours),
        "speed": lambda _, ours: f"{ours['versus_stock']['speed']:.2f}x",
        "stock p99.9 ms": lambda stock, _: slow_commit(stock),
        "our p99.9 ms": lambda _, ours: slow_commit(ours),
    })
    # In the build folder, as the temporary directory may be in RAM, where a sync costs nothing.
    flags = f"--backend file --repeat 5 --directory {shlex.quote(str(program.path.parent))}"
    own_cache = "--read-only --same-cache --sqlite-cache 8MiB"
    for case in [
        TPCC.but("real syncs", ""),
        TPCC.but("syncs off", "--synchronous off --host-sync off"),
        TPCC.but("synchronous=OFF alone", "--synchronous off"),
        TPCC.but("read-only", "--read-only"),
        TPCC.but("read-only, own cache", own_cache),
        TPCC.but("the same with mmap", f"{own_cache} --mmap-size 256MiB"),
    ]:
        table.row(case.title, *program.results(case, flags)[1:])


def main(subject: str, build: str = "build", scale: str = "1", *names: str) -> None:
    program = Program(Path(build, "flashbuf").absolute(), float(scale))
    writes = [aged_device, block_layer, block_layer_large, policies]
    tables = {table.__name__: table for table in {"writes": writes, "speed": [speed]}[subject]}
    if not set(names) <= set(tables):
        sys.exit(f"The tables are {', '.join(tables)}.")
    for name in names or tables:
        tables[name](program)


if __name__ == "__main__":
    main(*sys.argv[1:])
