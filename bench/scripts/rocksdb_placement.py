"""Prints the placement table of docs/rocksdb.md. Fails if hints miss their target."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

TARGET = 1.15
CAPACITY = 76 * 2**20  # The 49 MiB of records and the tree above them keep it about 80% full.
# With --timed, logs, flushes and compactions are written at once, and can mix in a block.
WORKLOAD = "--workload a --records 50000 --operations 80000 --synchronous normal --timed"
LEAST_FULLNESS = 0.77
# Hints matter more as erase blocks outgrow RocksDB's tables, which here hold 0.76 MiB.
CHIPS = ("--device slc-4k", "--device slc-4k --pages-per-block 256", "--device mlc-8k")


def run_ycsb(build: Path, chip: str) -> list[dict[str, Any]]:
    """Returns the result without hints, then the one with them."""
    flags = f"ycsb --engine rocksdb {WORKLOAD} --capacity {CAPACITY} {chip} --json".split()
    output = subprocess.run([build / "flashbuf", *flags], check=True, stdout=subprocess.PIPE).stdout
    results: list[dict[str, Any]] = json.loads(output)["results"]
    return results


def main(build: Path) -> int:
    print("| Chip | Erase block | Spare | Full | Without hints | With hints |")
    print("|---|--:|--:|--:|--:|--:|")
    met = True
    for chip in CHIPS:
        stock, hinted = run_ycsb(build, chip)
        settings = hinted["settings"]
        block = int(settings["pages_per_block"]) * hinted["device"]["page_size"]
        spare = 1 - CAPACITY / (block * int(settings["blocks"]))
        fullness = hinted["workload"]["fullness"]
        without, with_hints = (run["write_amplification"]["device"] for run in (stock, hinted))
        print(
            f"| `{settings['device']}` | {block // 1024:,} KiB | {spare:.0%} | {fullness:.0%} "
            f"| {without:.3f} | {with_hints:.3f} |",
            flush=True,
        )
        met = met and with_hints <= TARGET and fullness >= LEAST_FULLNESS
    print(f"\nAt most {TARGET} with hints, about 80% full: {'met' if met else 'NOT met'}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
