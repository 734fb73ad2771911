"""Checks that every source file and header compiles alone, which a unity build does not show.

Usage: compile_alone.py BUILD [PATH...]. BUILD need only be configured. A PATH narrows the check.
"""

import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

Command = list[str]


def source_commands(build: Path) -> dict[Path, Command]:
    """The compiler and flags of each source file that is part of a unity file."""
    commands: dict[Path, Command] = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"])
        unit = Path(entry["file"])
        names = re.findall(r'#include "(/.+)"', unit.read_text()) if "Unity" in unit.parts else []
        for source in map(Path, names or [entry["file"]]):
            if build not in source.parents:
                commands.setdefault(source, words[:words.index("-o")])
    return commands


def header_commands(sources: dict[Path, Command]) -> dict[Path, Command]:
    """Headers take a neighbour's flags. One that comes first in its own source needs no run."""
    commands: dict[Path, Command] = {}
    for source, command in sources.items():
        if source.suffix != ".cc":
            continue
        for header in [*source.parent.glob("*.h"), *source.parent.glob("include/*/*.h")]:
            own = header.with_suffix(".cc")
            first = re.search(r"#include .*", own.read_text()) if own in sources else None
            if first is None or f'/{header.name}"' not in first[0]:
                commands.setdefault(header, [*command, "-xc++"])
    return commands


def errors_of(file: Path, command: Command) -> str:
    done = subprocess.run([*command, "-fsyntax-only", "-w", file], capture_output=True, text=True,
                          check=False)
    return f"{file} does not compile alone:\n{done.stderr}" if done.returncode else ""


def main() -> int:
    sources = source_commands(Path(sys.argv[1]).resolve())
    chosen = [Path(path).resolve() for path in sys.argv[2:]]
    commands = {file: command for file, command in (sources | header_commands(sources)).items()
                if not chosen or any(file.is_relative_to(path) for path in chosen)}
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        errors = "".join(pool.map(errors_of, commands, commands.values()))
    print(errors or f"{len(commands)} files compile alone")
    return 1 if errors or not commands else 0


if __name__ == "__main__":
    sys.exit(main())
