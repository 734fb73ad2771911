import gzip
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy
import pandas
import pytest
from conftest import rows_of_command, run_program, without

import flashbuf

OF_THE_FILE = ("workload.trace", "workload.format", "workload.columns", "workload.op_rule")


@pytest.mark.parametrize("settings, flags", [
    ({}, ""),
    ({"policy": "all", "frames": 50, "age": "empty"}, "--policy all --frames 50 --age empty"),
    ({"policy": "none", "ftl": "all"}, "--policy none --ftl all"),
    ({"policy": ["cflru:window=0.3", "opt"], "ftl": ("dftl",), "pool": ["5%", 0.2, 1 << 20]},
     "--policy cflru:window=0.3,opt --ftl dftl --pool 5%,20%,1MiB"),
    ({"policy": "lru,gdlru", "frames": numpy.arange(10, 30, 10), "page_size": "16KiB", "jobs": 1,
      "warmup": 500, "spare": 0.2, "capacity": "32MiB"},
     "--policy lru,gdlru --frames 10,20 --page-size 16384 --warmup 500 --spare 20% --capacity 32m"),
], ids=["defaults", "every_policy", "every_ftl", "lists", "options"])
def test_the_rows_equal_those_of_the_command(trace, small_chip, settings, flags):
    assert without(flashbuf.replay(trace, **small_chip, **settings)) == rows_of_command(
        trace, "--pages-per-block", 8, *flags.split())


def test_the_keys_are_the_columns_of_csv_and_pandas_sees_numbers(trace):
    table = pandas.DataFrame(flashbuf.replay(trace, frames=[10, 20], age="empty"))
    assert ",".join(table) == run_program("replay", trace, "--age=empty", "--csv").split()[0]
    assert table["pool.frames"].tolist() == [10, 20]
    assert table["pool.misses"].dtype == int and table["pool.hit_ratio"].dtype == float


def test_the_options_for_reading_are_those_of_the_command():
    lines = (f"{row * 3};{'PUT' if row % 3 else 'GET'};{row % 17 * 4096};900" for row in range(99))
    name = os.fsdecode(b"log \xff.gz")
    Path(name).write_bytes(gzip.compress("\n".join(lines).encode()))
    expected = rows_of_command(name, "--columns=time,op,offset,bytes", "--write-op=PUT,POST",
                               "--read-op=GET", "--time-unit=ms", "--frames=4", "--age=empty")
    for columns in (["time", "op", "offset", "bytes"], "time,op,offset,bytes"):
        assert expected == without(flashbuf.replay(
            name, columns=columns, write_op=["PUT", "POST"], read_op="GET", time_unit="ms",
            frames=4, age="empty"))


def test_settings_files_count_as_for_the_command(trace, monkeypatch):
    Path("all.toml").write_text('policy = "arc"\nspare = "20%"\npower_cut_after = 1\npool = "1MiB"')
    Path("own.toml").write_text('policy = ["lru", "lirs"]\npages-per-block = 8\nftl = "dftl"')
    monkeypatch.setenv("FLASHBUF_CONFIG", "all.toml")
    rows = flashbuf.replay(trace, config="own.toml", ftl="page", frames=30)
    assert [row["settings.policy"] for row in rows] == ["lru", "lirs"]
    assert without(rows) == rows_of_command(trace, "--config=own.toml", "--ftl=page", "--frames=30")


def test_an_iterable_counts_as_the_same_references_in_a_file():
    pairs = [(number * number % 301, number % 3 == 0) for number in range(1024)]
    Path("pairs").write_text("".join(f"{page} {write:d}\n" for page, write in pairs))
    expected = rows_of_command("pairs", "--format=page-op", "--policy=lru,opt", "--pool=20%",
                               "--warmup=9", "--age=empty")
    frame = pandas.DataFrame(pairs, columns=["page", "write"])
    for given in (pairs, iter(pairs), numpy.array(pairs), zip(frame.page, frame.write.values),
                  [(page, True) if write else page for page, write in pairs]):
        rows = flashbuf.replay(given, policy="lru,opt", pool="20%", warmup=9, age="empty")
        assert without(rows, *OF_THE_FILE) == without(expected, *OF_THE_FILE)


def test_beladys_anomaly():
    rows = flashbuf.replay([1, 2, 3, 4, 1, 2, 5, 1, 2, 3, 4, 5], policy="fifo", frames=[3, 4],
                           age="empty")
    assert [row["pool.misses"] for row in rows] == [9, 10]


@pytest.mark.parametrize("item", [-1, 2**52, 1.5, "7", "12", b"\1\1", None, (1, "r"), (1, 2), (1,),
                                  (1, True, 3)])
def test_a_wrong_reference_is_named(item):
    with pytest.raises(ValueError, match="item 1 of the trace"):
        flashbuf.replay([0, item])


def test_an_exception_of_the_iterable_is_passed_on():
    def references():
        yield from range(600)
        raise TypeError("mine")

    with pytest.raises(TypeError, match="mine"):
        flashbuf.replay(references())


@pytest.mark.parametrize("given, settings, kind, cause", [
    ([], {}, ValueError, "no requests"),
    (7, {}, TypeError, "not iterable"),
    ("absent", {}, FileNotFoundError, "absent"),
    ("a\0b", {}, ValueError, "null"),
    ("damaged", {}, ValueError, "damaged"),
    ([1], {"warm_up": 1}, ValueError, "no option 'warm_up'.*warmup"),
    ([1], {"backend": "file"}, ValueError, "no option 'backend'"),
    ([1], {"format": "spc"}, ValueError, "only to a trace in a file"),
    ([1], {"policy": []}, ValueError, "^policy needs a value"),
    ([1], {"policy": "mru"}, ValueError, "'mru'.*lirs"),
    ([1], {"frames": 0}, ValueError, "^frames: 0 is not between"),
    ([1], {"frames": 1, "pool": "1%"}, ValueError, "^give frames or pool"),
    ([1], {"page_size": 1000}, ValueError, "^page_size: 1000 is not a power"),
    (range(9000), {"capacity": "16MiB"}, OSError, "too small"),
])
def test_a_wrong_call_names_the_cause(given, settings, kind, cause):
    Path("damaged").write_bytes(b"page,op\n1,r\n\xff\xfe,?,?\n")
    with pytest.raises(kind, match=cause):
        flashbuf.replay(given, **settings)


LONG_REPLAY = """
import flashbuf
class Stuck(flashbuf.Policy):
    def admit(self, page, write):
        while True: pass
    evict = admit
flashbuf.replay("-", age="empty", frames=9, jobs=2, policy={})
"""


@pytest.mark.parametrize("policy", ["'lru'", "'lru,arc,lirs'", "[Stuck, 'lru']"])
def test_ctrl_c_ends_a_replay_of_a_billion_writes(policy):
    child = subprocess.Popen([sys.executable, "-c", LONG_REPLAY.format(policy)], text=True,
                             stdin=subprocess.PIPE, stderr=subprocess.PIPE,
                             preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    try:
        child.stdin.write("op,offset,bytes\n" + "write,0,4194304\n" * 1_000_000)
        child.stdin.close()  # It has read all but a pipe's worth.
        time.sleep(0.5)
        child.send_signal(signal.SIGINT)
        child.wait(timeout=60)
        assert child.stderr.read().endswith("KeyboardInterrupt\n")
    finally:
        child.kill()


def test_other_threads_run_beside_built_in_policies():
    read, turns = threading.Event(), []

    def references():
        yield from range(20_000)
        read.set()

    def watch():
        read.wait()
        turns.append(sys._current_frames()[threading.main_thread().ident].f_code.co_name)

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)  # The watcher now gets the GIL only if it is released.
    try:
        watcher = threading.Thread(target=watch)
        watcher.start()
        flashbuf.replay(references(), policy="lru,arc,lirs", frames=9, age="filled", jobs=1)
    finally:
        sys.setswitchinterval(interval)
    watcher.join()
    assert turns == ["replay"]
