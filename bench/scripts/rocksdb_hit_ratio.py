#!/usr/bin/env python3
"""Data-block hit ratios of the flashbuf cache and of LRUCache, in RocksDB's own db_bench.

The database is a million keys, uncompressed and compacted, and the cache a tenth of its size. Each
run is 300,000 operations from a cold cache. LRUCache has the library's default high-priority pool
of one half, which does better here than db_bench's default of none.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
OPTIONS_FILE = ROOT / "integrations/examples/db_bench_options.ini"
CACHE_BYTES = 12 << 20

SKEW = "--read_random_exp_range=14"
KEY_RANGES = (
    "--keyrange_num=30 --keyrange_dist_a=14.18 --keyrange_dist_b=-2.917 --keyrange_dist_c=0.0164 "
    "--keyrange_dist_d=-0.08082 --key_dist_a=0.002312 --key_dist_b=0.3467"
)
WORKLOADS = {
    "skew": f"--benchmarks=readrandom {SKEW}",
    # db_bench picks the operation from the skewed key, so a nominal 1% of scans comes out as 0.7%.
    "skew+scans": f"--benchmarks=mixgraph {SKEW} --mix_get_ratio=0.99 --mix_seek_ratio=0.01 "
    "--iter_theta=2000 --iter_sigma=0.001 --iter_k=0",
    "ranges": f"--benchmarks=mixgraph {KEY_RANGES}",
    "ranges+scans": f"--benchmarks=mixgraph {KEY_RANGES} --mix_get_ratio=0.97 --mix_seek_ratio=0.03",
}


def db_bench(database: Path, flags: list[str], environment: dict[str, str]) -> str:
    command = ["db_bench", f"--db={database}", "--num=1000000", "--compression_type=none", *flags]
    run = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    if run.returncode != 0:
        sys.exit(f"{' '.join(command)} failed:\n{run.stderr[-1000:]}")
    return run.stdout


def hit_percent(statistics: str) -> float:
    counts = dict(re.findall(r"block\.cache\.data\.(hit|miss) COUNT : (\d+)", statistics))
    hits, misses = int(counts["hit"]), int(counts["miss"])
    return 100 * hits / (hits + misses)


def print_row(name: str, cells: list[str]) -> None:
    print(f"{name:<20}" + "".join(f"{cell:>15}" for cell in cells), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("policies", nargs="*", default=["default"], metavar="POLICY")
    parser.add_argument("--library", type=Path, default=ROOT / "build/libflashbuf_rocksdb.so")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if not arguments.library.is_file():
        parser.error(f"{arguments.library} is missing: run make")
    if shutil.which("db_bench") is None:
        parser.error("db_bench is missing: install rocksdb-tools")

    with tempfile.TemporaryDirectory() as folder:
        database, config = Path(folder, "db"), Path(folder, "flashbuf.toml")
        db_bench(database, ["--benchmarks=fillseq,compact", "--seed=1"], {})

        def measure(cache: list[str], environment: dict[str, str]) -> list[float]:
            flags = ["--use_existing_db", "--reads=300000", f"--seed={arguments.seed}", *cache]
            return [
                hit_percent(db_bench(database, [*flags, "--statistics", *w.split()], environment))
                for w in WORKLOADS.values()
            ]

        print_row("hit % (gain)", list(WORKLOADS))
        stock = measure([f"--cache_size={CACHE_BYTES}", "--cache_high_pri_pool_ratio=0.5"], {})
        print_row("LRUCache", [f"{percent:.1f}" for percent in stock])
        for policy in arguments.policies:
            choice = "" if policy == "default" else f'policy = "{policy}"\n'
            config.write_text(f"pool = {CACHE_BYTES}\n{choice}")
            ours = measure(
                ["--cache_size=0", f"--options_file={OPTIONS_FILE}"],
                {"LD_PRELOAD": str(arguments.library.resolve()), "FLASHBUF_CONFIG": str(config)},
            )
            print_row(policy, [f"{a:.1f} ({a - b:+.1f})" for a, b in zip(ours, stock)])


if __name__ == "__main__":
    main()
