"""Counts what a program writes to its databases, as the system calls show it.

A 4 KiB page of a file counts once between two syncs of that file. A database's journal, WAL and
log count with it. Usage: synced_pages.py PROGRAM...; prints JSON that maps file names to pages.
"""

import json
import re
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

PAGE = 4096
CALLS = "pwrite64,pwritev,pwritev2,fsync,fdatasync"
CALL = re.compile(r'(\w+)\(\d+<([^>]*)>(?:\(deleted\))?(?:, ""\.*, (\d+), (\d+))?')
COMPANION = re.compile(r"-(wal|journal|flashlog|flashspill)$")


def count_pages(trace: Iterable[str]) -> Counter[str]:
    unsynced: defaultdict[str, set[int]] = defaultdict(set)
    pages: Counter[str] = Counter()
    for line in trace:
        if not (match := CALL.search(line)):
            continue
        call, path, size, offset = match.groups()
        if call.endswith("sync"):
            unsynced[path].clear()
        elif size is None:
            raise ValueError(f"cannot count {line}")
        else:
            touched = set(range(int(offset) // PAGE, -(-(int(offset) + int(size)) // PAGE)))
            pages[COMPANION.sub("", Path(path).name)] += len(touched - unsynced[path])
            unsynced[path] |= touched
    return pages


def trace_program(program: list[str]) -> tuple[Counter[str], str]:
    """Returns the pages of each database, and the program's standard output."""
    with tempfile.NamedTemporaryFile("r") as trace:
        strace = ["strace", "-fyqq", "-s0", "--seccomp-bpf", f"-etrace={CALLS}", "-o", trace.name]
        output = subprocess.check_output(strace + program, text=True)
        return count_pages(trace), output


if __name__ == "__main__":
    print(json.dumps(trace_program(sys.argv[1:])[0]))
