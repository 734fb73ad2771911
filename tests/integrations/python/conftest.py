import json
import os
import subprocess
import sys
import textwrap

import pandas
import pytest

TIMES = ("workload.seconds", "workload.cpu_seconds")


def run_program(*words):
    return subprocess.run([os.environ["FLASHBUF_PROGRAM"], *map(str, words)], check=True,
                          stdout=subprocess.PIPE, text=True).stdout


def run_python(code, *arguments):
    """In a process of its own, where nothing is loaded yet. Returns what it printed."""
    return subprocess.run([sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)],
                          check=True, stdout=subprocess.PIPE, text=True, timeout=300).stdout


def without(rows, *keys):
    return [{key: row[key] for key in row if key not in TIMES + keys} for row in rows]


def rows_of_command(*words):
    """What `flashbuf replay` gives, flattened by pandas and without its arrays or times."""
    results = json.loads(run_program("replay", *words, "--json"))["results"]
    rows = [pandas.json_normalize(result).astype(object).iloc[0].to_dict() for result in results]
    return without(rows, "device.erases_by_block")


def stats_of(db, schema="main"):
    return json.loads(db.execute(f"PRAGMA {schema}.flashbuf_stats").fetchone()[0])


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def trace(tmp_path_factory):
    path = tmp_path_factory.mktemp("traces") / "trace.csv"
    path.write_text(run_program("generate", "--requests", 4000, "--pages", 1000))
    return path


@pytest.fixture(scope="session")
def small_chip():
    """A device that is quick to age, and that the trace makes collect garbage."""
    return {"pages_per_block": 8}
