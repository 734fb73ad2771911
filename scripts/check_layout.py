"""Fails if an include points up the table of docs/architecture.md, or folders form a cycle.

Usage: check_layout.py [ROOT]
"""

import graphlib
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

# A folder may use those of the rows before its own.
LAYERS = [["base"], ["bufmgr", "nandsim"], ["settings"], ["vfs"], ["integrations"], ["bench"],
          ["cli"], ["packaging"], ["tests"]]
RANK = {folder: rank for rank, row in enumerate(LAYERS) for folder in row}
INCLUDE = re.compile(r'^\s*#\s*include\s*(?:"([^"]+)"|<(flashbuf/[^>]+)>)', re.MULTILINE)


def includes(root: Path) -> Iterator[tuple[Path, Path]]:
    """Each of our files with each of ours that it includes, both from the root."""
    files = sorted(file.relative_to(root) for folder in RANK for file in (root / folder).rglob("*")
                   if file.suffix in (".c", ".cc", ".h") and "node_modules" not in file.parts)
    public = {f"flashbuf/{file.name}": file for file in files if "include" in file.parts}
    for file in files:
        for private_name, public_name in INCLUDE.findall((root / file).read_text()):
            yield file, public[public_name] if public_name else Path(private_name)


def faults(root: Path) -> Iterator[str]:
    uses: defaultdict[Path, set[Path]] = defaultdict(set)
    for file, header in includes(root):
        user, used = file.parts[0], header.parts[0]
        if used not in RANK:
            yield f"{file} includes {header}, which is not named from the root"
        elif used != user and RANK[used] >= RANK[user]:
            yield f"{file} includes {header}, but {user} may not use {used}"
        elif file.parent != header.parent:
            uses[file.parent].add(header.parent)
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        yield "folders form a cycle: " + " <- ".join(map(str, error.args[1]))


def main() -> int:
    found = list(faults(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1]))
    print("\n".join(found) or "layout: clean")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
