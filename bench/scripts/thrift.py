"""What thrift costs beside other policies. Every figure is a count, the same on any machine."""

import argparse
import csv
import json
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean
from typing import Any

POLICIES = ["thrift", "cflru", "lirs-wsr", "ccf-lru", "watt:write-weight=4", "opt"]
WRITE_COST = 10  # In reads, as on the default device.
TABLES = ["traces", "generated", "tpcc"]

GENERATED_FRAMES = [500, 2000]
GENERATED_SHAPE = "--requests 200000 --pages 20000 --read-share 70%"
GENERATED = {
    "zipf": "--zipf 0.9",
    "uniform": "--zipf 0",
    "read-only pages": "--zipf 0.9 --read-only-pages 70%",
    "hot set, moving slowly": "--locality 90/5 --move-every 40000",
    "hot set, moving fast": "--locality 90/5 --move-every 5000",
    "zipf, moving": "--zipf 0.9 --move-every 20000",
    "loop": "--scan-share 100% --scan-length 3000 --loop",
    "zipf and a loop": "--zipf 0.9 --scan-share 50% --scan-length 3000 --loop",
    "zipf and scans": "--zipf 0.9 --scan-share 30% --scan-length 3000",
}

# Every policy runs a short TPC-C; lru and the best few then run a long one.
SHORT_TPCC, LONG_TPCC, TPCC_FINALISTS = 5_000, 20_000, 5

Result = dict[str, Any]
Costs = dict[str, list[float]]  # Relative to lru, in the order of POLICIES, by the case's name.


def run(program: Path, *arguments: str, stdin: bytes = b"") -> bytes:
    done = subprocess.run([program, *arguments], input=stdin, stdout=subprocess.PIPE, check=False)
    if done.returncode != 0:
        sys.exit(f"flashbuf {' '.join(arguments)} failed")
    return done.stdout


def print_table(header: list[str], rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(header, *rows)]
    for name, *cells in [header, *rows]:
        print(name.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), sep="  ")
    print(flush=True)


def replay(program: Path, name: str, sizes: list[int], trace: str, stdin: bytes = b"") -> Costs:
    flags = ["--policy", ",".join(["lru", *POLICIES]), "--frames", ",".join(map(str, sizes))]
    output = run(program, "replay", trace, *flags, "--age", "empty", "--json", stdin=stdin)
    cost: dict[tuple[str, int], int] = {}
    for result in json.loads(output)["results"]:
        pool = result["pool"]
        key = result["settings"]["policy"], pool["frames"]
        cost[key] = pool["misses"] + WRITE_COST * pool["write_backs"]
    return {
        f"{name}, {frames}": [cost[policy, frames] / cost["lru", frames] for policy in POLICIES]
        for frames in sizes
    }


def print_costs(title: str, costs: Costs) -> None:
    columns = list(zip(*costs.values()))
    summary = {
        "geometric mean": [geometric_mean(column) for column in columns],
        "worst case": [max(column) for column in columns],
    }
    print(f"Misses + {WRITE_COST} x write-backs, relative to lru")
    print_table(
        [f"{title}, frames", *POLICIES],
        [[name, *(f"{ratio:.3f}" for ratio in row)] for name, row in (costs | summary).items()],
    )


def compare_on_traces(program: Path, folder: Path) -> None:
    cases = folder / "reference.csv"
    if not cases.is_file():
        print(f"Skipping the public traces: there is no {cases}\n")
        return
    sizes: dict[str, set[int]] = {}
    for row in csv.DictReader(cases.read_text().splitlines()):
        sizes.setdefault(row["trace"], set()).add(int(row["frames"]))
    costs: Costs = {}
    for name, frames in sizes.items():
        costs |= replay(program, name.partition(".")[0], sorted(frames), str(folder / name))
    print_costs("trace", costs)


def compare_on_generated(program: Path) -> None:
    costs: Costs = {}
    for name, flags in GENERATED.items():
        trace = run(program, "generate", *GENERATED_SHAPE.split(), *flags.split())
        costs |= replay(program, name, GENERATED_FRAMES, "-", trace)
    print_costs("workload", costs)


def rank_on_tpcc(program: Path, policies: list[str], transactions: int) -> list[str]:
    """Prints the policies, least device time first, and returns their names in that order."""
    flags = ["--policy", ",".join(policies), "--transactions", str(transactions)]
    output = run(program, "tpcc", *flags, "--parked", "0", "--json")
    results: list[Result] = json.loads(output)["results"]
    results.sort(key=lambda result: result["device"]["busy_us"])
    ranking = {r["settings"]["policy"]: r for r in results if r["settings"]["io"] != "stock"}
    print(f"TPC-C, {transactions:,} transactions, parked=0")
    print_table(
        ["policy", "misses/tx", "write-backs/tx", "device time (s)"],
        [
            [
                policy,
                f"{result['pool']['misses'] / transactions:.2f}",
                f"{result['pool']['write_backs'] / transactions:.2f}",
                f"{result['device']['busy_us'] / 1e6:.2f}",
            ]
            for policy, result in ranking.items()
        ],
    )
    return list(ranking)


def compare_on_tpcc(program: Path) -> None:
    finalists = rank_on_tpcc(program, ["all"], SHORT_TPCC)[:TPCC_FINALISTS]
    rank_on_tpcc(program, sorted({"lru", "thrift", *finalists}), LONG_TPCC)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", nargs="?", type=Path, default=Path("build"))
    parser.add_argument("traces", nargs="?", type=Path, default=Path("../shared/traces"))
    parser.add_argument("tables", nargs="*", default=TABLES, help=f"any of {', '.join(TABLES)}")
    arguments = parser.parse_args()
    program = arguments.build.resolve() / "flashbuf"
    if not program.is_file():
        parser.error(f"{program} is missing: run make")
    if not set(arguments.tables) <= set(TABLES):
        parser.error(f"the tables are {', '.join(TABLES)}")
    if "traces" in arguments.tables:
        compare_on_traces(program, arguments.traces)
    if "generated" in arguments.tables:
        compare_on_generated(program)
    if "tpcc" in arguments.tables:
        compare_on_tpcc(program)


if __name__ == "__main__":
    main()
