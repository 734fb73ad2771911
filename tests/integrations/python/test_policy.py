import threading
import traceback
from collections import OrderedDict
from functools import partial

import numpy
import pytest
from conftest import rows_of_command, run_python, without

import flashbuf


class Lru(flashbuf.Policy):
    def __init__(self, pool):
        super().__init__(pool)
        self.pages = OrderedDict()

    def hit(self, page, write):
        self.pages.move_to_end(page)

    def admit(self, page, write):
        self.pages[page] = None

    def evict(self):
        return self.pages.popitem(last=False)[0]


class CleanFirst(Lru):
    """CFLRU, with the whole pool for its window."""

    def evict(self):
        victim = min(self.pages, key=self.pool.is_dirty)
        del self.pages[victim]
        return numpy.uint64(victim)


def replay(policy, references=range(10), frames=2, **settings):
    return flashbuf.replay(references, policy=policy, frames=frames, age="empty", **settings)


@pytest.mark.parametrize("policy, built_in, settings", [
    (Lru, "lru", {"ftl": "all", "frames": 100}),
    (Lru, "lru", {"ftl": "dftl", "frames": "1,2000", "page_size": 16384, "warmup": 700}),
    (CleanFirst, "cflru:window=1", {"frames": 20}),
])
def test_a_policy_in_python_counts_as_its_built_in_twin(trace, small_chip, policy, built_in,
                                                        settings):
    settings = {**settings, **small_chip}
    rows = flashbuf.replay(trace, policy=policy, **settings)
    assert {row["settings.policy"] for row in rows} == {policy.__name__}
    expected = rows_of_command(trace, f"--policy={built_in}",
                               *(f"--{key}={value}" for key, value in settings.items()))
    assert without(rows, "settings.policy") == without(expected, "settings.policy")


def test_the_calls_come_in_order_on_the_calling_thread():
    calls, threads = [], set()

    class Recorder(flashbuf.Policy):
        def note(self, *call):
            calls.append(call)
            threads.add(threading.get_ident())

        def hit(self, page, write):
            self.note("hit", page, write, self.pool.is_dirty(page))

        def miss(self, page, write):
            self.note("miss", page, write, self.pool.is_dirty(page))

        def admit(self, page, write):
            self.note("admit", page, write, self.pool.is_dirty(page))

        def evict(self):
            self.note("evict", self.pool.frames, self.pool.write_cost)
            return 7

    replay(["lru", "arc", Recorder], [7, (7, True), (2**52 - 1, True)], frames=1, jobs=3,
           read_us=10, program_us=70, transfer_us=0)
    assert calls == [("miss", 7, False, False), ("admit", 7, False, False), ("hit", 7, True, True),
                     ("miss", 2**52 - 1, True, False), ("evict", 1, 7.0),
                     ("admit", 2**52 - 1, True, True)]
    assert threads == {threading.get_ident()}


def test_erases_are_those_of_the_chip(trace, small_chip):
    seen = set()

    class Watcher(Lru):
        def hit(self, page, write):
            seen.add(self.pool.erases(page))
            with pytest.raises(ValueError, match="not in the pool"):
                self.pool.erases(10**9)

    row, = flashbuf.replay(trace, policy=Watcher, frames=10, **small_chip)
    assert len(seen) > 1 and max(seen) <= row["device.wear.max"]


def test_rows_keep_their_order_and_have_distinct_names():
    class lru(Lru):
        def __init__(self, pool, sizes=()):
            super().__init__(pool)

        def evict(self):
            return self.pages.popitem()[0]

    none = type("none", (Lru,), {})
    rows = replay([Lru, lru, "lru", partial(lru, sizes=(1, 2)), Lru, none], [1, 2, 3] * 3)
    assert [(row["settings.policy"], row["pool.misses"]) for row in rows] == [
        ("Lru", 9), ("lru (2)", 6), ("lru", 9), ("lru:sizes=(1, 2)", 6), ("Lru (2)", 9),
        ("none (2)", 9)]


@pytest.mark.parametrize("method", ["__init__", "hit", "miss", "evict", "admit"])
@pytest.mark.parametrize("kind", [KeyError, StopIteration, KeyboardInterrupt, SystemExit])
def test_an_exception_arrives_as_itself_with_its_traceback(method, kind):
    mine = kind("mine")

    def fail(*_):
        raise mine

    with pytest.raises(kind) as caught:
        replay(["lru", type("Faulty", (Lru,), {method: fail}), "arc"], [1, 1, 2, 3], jobs=2)
    assert caught.value is mine
    assert traceback.extract_tb(mine.__traceback__)[-1].name == "fail"


@pytest.mark.parametrize("victim, cause", [
    (99, "at reference 3 it evicted page 99, which is not in the pool"),
    (2, "page 2, which is not in the pool"),  # The one that is coming in.
    (0, "at reference 4 it evicted page 0"),  # Twice.
    (None, "must return the number of a page, not None"),
    ((0, None), r"not \(0, None\)"), (-1, "not -1"), (2**64, "not 1844"), (1.0, "not 1.0"),
    ("1", "not '1'"),
])
def test_a_wrong_victim_is_an_error_that_names_the_policy(victim, cause):
    with pytest.raises(ValueError, match="policy Wrong with FTL page: .*" + cause):
        replay(type("Wrong", (Lru,), {"evict": lambda self: victim}))


@pytest.mark.parametrize("policy, cause", [(Lru(None), "not an instance of Lru"), (3, "of int"),
                                           (lambda pool: 3, "must give a flashbuf.Policy"),
                                           (flashbuf.Policy, "abstract.*admit")])
def test_what_is_no_policy_is_refused(policy, cause):
    with pytest.raises(TypeError, match=cause):
        replay(policy)


@pytest.mark.parametrize("fails", [False, True])
def test_a_pool_that_is_kept_refuses_after_its_replay(fails):
    pools = []

    def make(pool):
        pools.append(pool)
        return None if fails else Lru(pool)

    try:
        replay(make)
    except TypeError:
        assert fails
    assert pools[0].frames == 2
    with pytest.raises(ValueError, match="has ended"):
        pools[0].is_dirty(9)


@pytest.mark.parametrize("call", ["replay([1], policy=Stuck)", "replay(iter(spin, None))",
                                  "[replay([started.set() or 1]) for _ in iter(int, 1)]"])
def test_a_program_may_end_while_a_daemon_thread_replays(call):
    assert run_python(f"""
        import functools, threading, time, flashbuf
        started = threading.Event()
        def spin(*_):
            started.set()
            while True: pass
        class Stuck(flashbuf.Policy):
            admit = evict = spin
        class SlowToEnd:
            def __del__(self, sleep=time.sleep): sleep(0.2)
        time.slow_to_end = SlowToEnd()
        replay = functools.partial(flashbuf.replay, age="empty")
        threading.Thread(target=lambda: {call}, daemon=True).start()
        print(started.wait())
        """) == "True\n"
