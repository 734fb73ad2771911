"""The package as it is installed, and the examples of docs/python.md as they are printed."""

import importlib.metadata
import re
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path

from conftest import run_program, run_python

import flashbuf

MANUAL = Path(__file__).parents[3] / "docs/python.md"


def example(heading):
    return re.search(rf"# {heading}\n.*?```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1]


def test_it_is_installed_with_the_version_of_the_program():
    assert Path(flashbuf.__file__).is_relative_to(sys.prefix)
    assert flashbuf.__version__ == importlib.metadata.version("flashbuf")
    assert flashbuf.__version__ == run_program("--version").split()[1]


def test_mypy_sees_its_types():
    """Under --strict, an `ignore` that is not needed is an error too."""
    Path("user.py").write_text("""
import pathlib, sqlite3, flashbuf
class Mine(sqlite3.Connection): ...
class First(flashbuf.Policy):
    def admit(self, page: int, write: bool) -> None: self.dirty: bool = self.pool.is_dirty(page)
    def evict(self) -> int: return self.pool.frames
mine: Mine = flashbuf.connect(pathlib.Path("a"), factory=Mine, timeout=1.5, isolation_level=None)
flashbuf.load(flashbuf.connect("a", pool="1MiB", host_sync=False))
misses: int = flashbuf.replay([(1, True)], policy=["lru", First], frames=[1, 2])[0]["pool.misses"]
flashbuf.load("a")  # type: ignore[arg-type]
flashbuf.replay("trace", policy=3)  # type: ignore[arg-type]
text: str = flashbuf.connect("a")  # type: ignore[assignment]
""")
    subprocess.run([sys.executable, "-m", "mypy", "--strict", "--cache-dir=/dev/null", "user.py"],
                   check=True)


def test_the_sqlite3_example():
    assert run_python(example("sqlite3")) == "buffering\n"


def test_the_sqlalchemy_recipe():
    assert run_python(example("SQLAlchemy") + """
import json, sqlalchemy.orm, threading
class Reading(sqlalchemy.orm.declarative_base()):
    __tablename__ = "reading"
    id = sqlalchemy.Column(sqlalchemy.Integer, primary_key=True)
Reading.metadata.create_all(engine)
def work():
    for _ in range(50):
        with sqlalchemy.orm.Session(engine) as session, session.begin():
            session.add(Reading())
thread = threading.Thread(target=work)
thread.start()
thread.join()
with engine.connect() as db:
    print(json.loads(db.exec_driver_sql("PRAGMA flashbuf_stats").scalar())["sharing"]["state"])
""") == "buffering\n"
    assert sqlite3.connect("app.db").execute("SELECT count(*) FROM reading").fetchone() == (50,)


def test_the_django_recipe():
    Path("settings.py").write_text("""
import pathlib
BASE_DIR, SECRET_KEY, INSTALLED_APPS = pathlib.Path.cwd(), "key", ["django.contrib.sessions"]
""" + example("Django"))
    assert run_python("""
        import json, os, django
        os.environ["DJANGO_SETTINGS_MODULE"] = "settings"
        django.setup()
        from django.contrib.sessions.backends.db import SessionStore
        from django.core import management, signals
        from django.db import connection
        management.call_command("migrate", verbosity=0)
        for _ in range(50):
            SessionStore().create()
            signals.request_finished.send(None)
            assert connection.connection is None
        stats = connection.cursor().execute("PRAGMA flashbuf_stats").fetchone()[0]
        print(json.loads(stats)["sharing"]["state"])
        """) == "buffering\n"
    stock = sqlite3.connect("db.sqlite3")
    assert stock.execute("SELECT count(*) FROM django_session").fetchone() == (50,)


def test_the_replay_examples(trace, monkeypatch):
    shutil.copy(trace, "trace.csv")
    Path("small.toml").write_text("pages_per_block = 8")
    monkeypatch.setenv("FLASHBUF_CONFIG", "small.toml")
    assert re.search(r"cflru:window=0.3 +lru +opt", run_python(example("Replay")))
    printed = run_python(example("A policy of your own") + "print(*table['settings.policy'])")
    assert {"CleanFirst", "CleanFirst:window=50", "thrift"} <= set(printed.splitlines()[-1].split())
