import os
import sqlite3
import threading
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import pytest
from conftest import run_program, run_python, stats_of

import flashbuf

# As in a Python that was built without them.
HIDE_LOAD_EXTENSION = """
import sqlite3, functools
class Plain(sqlite3.Connection):
    @property
    def load_extension(self): raise AttributeError
    enable_load_extension = load_extension
sqlite3.connect = functools.partial(sqlite3.connect, factory=Plain)
"""
BOTH_KINDS_OF_PYTHON = pytest.mark.parametrize("prelude", ["", HIDE_LOAD_EXTENSION],
                                               ids=["with_load_extension", "without"])


def fill(db, commits=40):
    db.execute("CREATE TABLE t(x)")
    for value in range(commits):
        with db:
            db.execute("INSERT INTO t VALUES(?)", (value,))
    return db


def rows_for_stock(path):
    with closing(sqlite3.connect(path)) as stock:
        return stock.execute("SELECT count(*) FROM t").fetchone()[0]


def test_a_new_file_is_an_ordinary_database_that_is_buffered():
    with closing(fill(flashbuf.connect("app.db"))) as db:
        assert type(db) is sqlite3.Connection
        assert stats_of(db)["sharing"]["state"] == "buffering"
    assert os.listdir() == ["app.db"]
    assert rows_for_stock("app.db") == 40


def test_an_image_is_made_on_request_and_reopened_without_one():
    fill(flashbuf.connect("app.nand", backend="nand", capacity="8MiB", ftl="dftl")).close()
    run_program("export", "app.nand", "plain.db")
    assert rows_for_stock("plain.db") == 40
    with closing(flashbuf.connect("app.nand")) as db:
        assert stats_of(db)["settings"]["ftl"] == "dftl"
        assert db.execute("SELECT sum(programs) FROM flashbuf_blocks").fetchone()[0] > 40


def test_python_values_become_settings():
    with closing(flashbuf.connect("app.db", pool=2 << 20, parked=0.00001, host_sync=False, log=None,
                                  idle=timedelta(minutes=2), policy="cflru:window=0.3")) as db:
        settings = stats_of(db)["settings"]
    assert [settings[key] for key in ("pool", "host_sync", "log", "idle", "policy")] == [
        "2MiB", "off", "32MiB", "2min", "cflru:window=0.3"]


@pytest.mark.parametrize("name", ["a b", "what?vfs=unix", "a#b", "100%41", "a&b=c+d", "naïve 日本",
                                  "file:x", "quote'\"", "line\nend", os.fsdecode(b"\xff\xfe")])
@pytest.mark.parametrize("kind", [str, Path, os.fsencode, os.path.abspath,
                                  lambda name: "/" + os.path.abspath(name)])
def test_a_path_is_only_a_path(name, kind):
    with closing(flashbuf.connect(kind(name), host_sync=False)) as db:
        assert stats_of(fill(db, 1))["settings"]["backend"] == "file"
    assert os.listdir() == [name]


@pytest.mark.parametrize("path, uri", [(":memory:", False), (Path(":memory:"), False), ("", False),
                                       ("file::memory:", True), ("file:a?mode=memory", True)])
def test_a_database_without_a_file_is_as_on_stock(path, uri):
    with closing(fill(flashbuf.connect(path, uri=uri, pool="1MiB"))) as db:
        assert db.execute("SELECT count(*) FROM t").fetchone() == (40,)
        assert os.listdir() == []


@pytest.mark.parametrize("path", ["app.db", ":memory:"])
def test_what_is_attached_is_ordinary_too(path):
    with closing(flashbuf.connect(path)) as db:
        db.executescript("ATTACH 'other.db' AS other; CREATE TABLE other.t(x)")
    assert rows_for_stock("other.db") == 0


def test_the_keywords_of_sqlite3_reach_it():
    class Mine(sqlite3.Connection):
        pass

    sqlite3.register_converter("shout", bytes.upper)
    db = flashbuf.connect("app.db", factory=Mine, timeout=1.5, isolation_level=None,
                          check_same_thread=False, cached_statements=3,
                          detect_types=sqlite3.PARSE_COLNAMES)
    assert type(db) is Mine and db.isolation_level is None
    assert db.execute("PRAGMA busy_timeout").fetchone() == (1500,)
    assert db.execute("SELECT 'a' AS 'x [shout]'").fetchone() == (b"A",)
    closer = threading.Thread(target=db.close)
    closer.start()
    closer.join()
    with pytest.raises(sqlite3.ProgrammingError, match="closed"):
        db.execute("SELECT 1")


def test_a_uri_keeps_its_parameters_and_keywords_win():
    fill(sqlite3.connect("a b.db")).close()
    with closing(flashbuf.connect("file:a%20b.db?mode=ro&policy=arc&pool=1MiB&mine=1#end", uri=True,
                                  pool="2MiB")) as db:
        assert [stats_of(db)["settings"][key] for key in ("policy", "pool")] == ["arc", "2MiB"]
        with pytest.raises(sqlite3.OperationalError, match="readonly"):
            db.execute("DELETE FROM t")


@pytest.mark.parametrize("path, settings, cause", [
    ("app.db", {"polcy": "lru"}, "'polcy'.*did you mean policy"),
    ("app.db", {"policy": "mru"}, "'mru'.*lirs"),
    ("app.db", {"policy": "opt"}, "future"),
    ("app.db", {"pool": "lots"}, "pool.*lots"),
    ("app.db", {"pool": "1MiB&backend=nand"}, "pool"),
    ("app.db", {"pool": "1MiB\0"}, "pool.*null"),
    ("app\0.db", {}, "path.*null"),
    (":memory:", {"pool": -1}, "pool"),
    ("file:app.db?ftl=none", {"uri": True}, "'none'.*dftl"),
    ("file:app.db?vfs=unix", {"uri": True}, "another VFS"),
])
def test_a_wrong_call_names_the_cause_and_makes_no_file(path, settings, cause):
    with pytest.raises(ValueError, match=cause):
        flashbuf.connect(path, **settings)
    assert os.listdir() == []


def test_missing_files_are_reported():
    with pytest.raises(ValueError, match="absent.toml"):
        flashbuf.connect("app.db", config="absent.toml")
    with pytest.raises(sqlite3.OperationalError, match="unable to open"):
        flashbuf.connect("absent/app.db")


def test_settings_files_come_between_the_defaults_and_the_keywords(monkeypatch):
    Path("all.toml").write_text('backend = "nand"\ncapacity = "8MiB"\npolicy = "arc"\nlog = "1MiB"')
    Path("a&b.toml").write_text('policy = "lirs"\npool = "1MiB"')
    monkeypatch.setenv("FLASHBUF_CONFIG", "all.toml")
    assert run_python("""
        import flashbuf, json, pathlib
        db = flashbuf.connect("app", config=pathlib.Path("a&b.toml"), pool="2MiB")
        settings = json.loads(db.execute("PRAGMA flashbuf_stats").fetchone()[0])["settings"]
        print(*(settings[key] for key in ("backend", "log", "policy", "pool")))
        """) == "nand 1MiB lirs 2MiB\n"


@BOTH_KINDS_OF_PYTHON
def test_load_registers_the_vfs_and_leaves_loading_forbidden(prelude):
    assert run_python(prelude + """
import sqlite3, flashbuf
def attempt(action):
    try: print(action())
    except sqlite3.Error as error: print(str(error).split(":")[0])
policy = lambda: sqlite3.connect("file:app.db?vfs=flashbuf&backend=file&policy=arc",
                                 uri=True).execute("PRAGMA flashbuf_policy").fetchone()[0]
attempt(policy)
db = sqlite3.connect(":memory:")
sqlite3.Connection.enable_load_extension(db, False)
flashbuf.load(db)
flashbuf.load(db)
attempt(policy)
attempt(lambda: db.execute("PRAGMA module_list").fetchall().count(("flashbuf_blocks",)))
attempt(lambda: sqlite3.Connection.load_extension(db, "absent"))
db.close()
attempt(lambda: flashbuf.load(db))
""").splitlines() == ["no such vfs", "arc", "1", "not authorized",
                      "Cannot operate on a closed database."]


def test_load_leaves_loading_allowed_if_it_was():
    db = sqlite3.connect(":memory:")
    db.enable_load_extension(True)
    flashbuf.load(db)
    with pytest.raises(sqlite3.OperationalError, match="absent"):
        db.load_extension("./absent")
    with pytest.raises(TypeError, match="sqlite3.Connection"):
        flashbuf.load("app.db")


@BOTH_KINDS_OF_PYTHON
def test_a_program_that_never_closes_leaves_a_plain_database(prelude):
    assert "buffering" in run_python(prelude + """
import flashbuf
db = flashbuf.connect("app.db", isolation_level=None)
db.execute("CREATE TABLE t(x)")
for value in range(40): db.execute("INSERT INTO t VALUES(1)")
print(db.execute("PRAGMA flashbuf_stats").fetchone()[0])
""")
    assert rows_for_stock("app.db") == 40


def test_a_python_whose_sqlite_is_out_of_reach_says_so():
    assert "--enable-loadable-sqlite-extensions" in run_python(HIDE_LOAD_EXTENSION + """
import _sqlite3, flashbuf
_sqlite3.__file__ = "libm.so.6"
try: flashbuf.connect("app.db")
except sqlite3.NotSupportedError as error: print(error)
""")
