"""Checks that every source file and header compiles alone, which a unity build does not show.

Usage: compile_alone.py BUILD [PATH...]. BUILD need only be configured. A PATH narrows the check.
"""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

Flags = tuple[str, ...]
Headers = frozenset[str]

CXX = ["clang++", "-std=c++20", "-w", "-D_FILE_OFFSET_BITS=64"]
INCLUDE = re.compile(r'^#include [<"](.+)[>"]', re.MULTILINE)
# Most of the time goes into these. A file gets precompiled just those that it includes anyway.
SLOW_HEADERS: Headers = frozenset([
    "algorithm", "boost/endian/conversion.hpp", "boost/intrusive/list.hpp", "chrono", "filesystem",
    "fmt/core.h", "fmt/format.h", "functional", "gmock/gmock.h", "gtest/gtest.h", "memory", "mutex",
    "nlohmann/json.hpp", "random", "string", "vector"])
FILES_THAT_REPAY_PRECOMPILING = 4


def source_flags(build: Path) -> dict[Path, Flags]:
    """The macros and include folders of each source file, also of those within a unity file."""
    found: dict[Path, Flags] = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"].replace("-isystem ", "-isystem"))
        flags = tuple(word for word in words if word.startswith(("-D", "-I", "-isystem")))
        unit = Path(entry["file"])
        names = INCLUDE.findall(unit.read_text()) if "Unity" in unit.parts else [unit]
        for source in map(Path, names):
            if build not in source.parents:
                found.setdefault(source, flags)
    return found


def with_headers(sources: dict[Path, Flags]) -> dict[Path, Flags]:
    """A header takes a neighbour's flags."""
    found = dict(sources)
    for source, flags in sources.items():
        if source.suffix == ".cc":
            for header in [*source.parent.glob("*.h"), *source.parent.glob("include/*/*.h")]:
                if not is_checked_by_its_source(header, sources):
                    found.setdefault(header, flags)
    return found


def is_checked_by_its_source(header: Path, sources: dict[Path, Flags]) -> bool:
    """It comes first there, after nothing precompiled that it does not include itself."""
    source = header.with_suffix(".cc")
    if source not in sources or slow_headers_of(source, sources[source]) != slow_headers_of(
            header, sources[source]):
        return False
    return any(name.endswith(f"/{header.name}") for name in INCLUDE.findall(source.read_text())[:1])


@cache
def slow_headers_of(file: Path, flags: Flags) -> Headers:
    found: set[str] = set()
    for name in INCLUDE.findall(file.read_text()):
        ours = (Path(flag[2:], name) for flag in flags if flag.startswith("-I"))
        own = next(filter(Path.is_file, ours), None)
        found |= slow_headers_of(own, flags) if own else SLOW_HEADERS & {name}
    return frozenset(found)


def precompile(headers: Headers, target: Path) -> None:
    source = target.with_suffix(".h")
    source.write_text("".join(f"#include <{name}>\n" for name in sorted(headers)))
    subprocess.run([*CXX, "-fpch-instantiate-templates", "-xc++-header", source, "-o", target],
                   check=True)


def errors_of(file: Path, flags: Flags, precompiled: dict[Headers, Path]) -> str:
    command = ["clang", "-w"] if file.suffix == ".c" else [*CXX, "-xc++"]
    if usable := [headers for headers in precompiled if headers <= slow_headers_of(file, flags)]:
        best = max(usable, key=lambda headers: precompiled[headers].stat().st_size)
        command += ["-include-pch", str(precompiled[best])]
    done = subprocess.run([*command, *flags, "-fsyntax-only", file], capture_output=True, text=True,
                          check=False)
    return f"{file} does not compile alone:\n{done.stderr}" if done.returncode else ""


def main() -> int:
    chosen = [Path(path).resolve() for path in sys.argv[2:]]
    everything = with_headers(source_flags(Path(sys.argv[1]).resolve()))
    files = {file: flags for file, flags in everything.items()
             if not chosen or any(file.is_relative_to(path) for path in chosen)}
    uses = Counter(slow_headers_of(file, flags) for file, flags in files.items())
    with tempfile.TemporaryDirectory() as scratch, \
            ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        precompiled = {headers: Path(scratch, f"{number}.pch")
                       for number, (headers, count) in enumerate(uses.items())
                       if headers and count >= FILES_THAT_REPAY_PRECOMPILING}
        list(pool.map(precompile, precompiled, precompiled.values()))
        errors = "".join(pool.map(lambda file: errors_of(file, files[file], precompiled), files))
    print(errors or f"{len(files)} files compile alone")
    return 1 if errors or not files else 0


if __name__ == "__main__":
    sys.exit(main())
