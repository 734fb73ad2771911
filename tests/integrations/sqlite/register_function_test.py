"""SELECT flashbuf_register(), from a language that knows nothing of flashbuf."""

import contextlib
import json
import os
import sqlite3
import tempfile
import unittest

EXTENSION = os.path.join(os.environ["FLASHBUF_BUILD"], "libflashbuf_sqlite")


def connect(name, **how):
    return contextlib.closing(sqlite3.connect(name, isolation_level=None, **how))


def policy_of(name="file:app.db"):
    """None unless it opens through flashbuf."""
    with connect(name, uri=True) as db:
        row = db.execute("PRAGMA flashbuf_stats").fetchone()
        return row and json.loads(row[0])["settings"]["policy"]


class RegisterFunction(unittest.TestCase):
    def setUp(self):
        self.enterContext(contextlib.chdir(self.enterContext(tempfile.TemporaryDirectory())))
        self.loader = self.load(":memory:")
        self.register("backend=file&policy=lru", 1)

    def load(self, name, before="SELECT 1"):
        db = self.enterContext(connect(name))
        db.execute(before).fetchall()
        db.enable_load_extension(True)
        db.load_extension(EXTENSION)
        return db

    def register(self, *arguments):
        self.loader.execute("SELECT flashbuf_register(?, ?)", arguments).fetchall()

    def test_it_sets_the_default_and_the_settings(self):
        self.assertEqual(policy_of(), "lru")
        self.register("backend=file&policy=fifo", 0)
        self.assertIsNone(policy_of())
        self.assertEqual(policy_of("file:app.db?vfs=flashbuf"), "fifo")
        self.register(None, "1")
        self.loader.close()
        self.assertEqual(policy_of("file:new.db"), "thrift")

    def test_a_wrong_call_names_its_cause_and_changes_nothing(self):
        for arguments, cause in [(("polcy=fifo", 0), "did you mean policy"),
                                 (("policy=fifo&pool=lots", 0), "pool: 'lots'"),
                                 (("policy=%s%n", 0), "%s%n"),
                                 (("config=absent.toml", 0), "absent.toml"),
                                 (("policy=fifo\0&pool=lots", 0), "NUL"),
                                 ((0, "policy=fifo"), "settings must be"),
                                 (("policy=fifo", "yes"), "make_default"),
                                 (("policy=fifo", None), "make_default")]:
            with self.subTest(arguments):
                with self.assertRaisesRegex(sqlite3.OperationalError, cause):
                    self.register(*arguments)
                self.assertEqual(policy_of(), "lru")

    def test_loading_again_keeps_the_settings(self):
        self.loader.execute("SELECT load_extension(?)", [EXTENSION]).fetchall()
        self.load(":memory:")
        self.assertEqual(policy_of(), "lru")

    def test_a_schema_cannot_call_it(self):
        call = "flashbuf_register('backend=file&policy=fifo', a)"
        for number, schema in enumerate([
                f"CREATE TABLE u AS SELECT 1 AS a; CREATE VIEW t AS SELECT {call} FROM u",
                f"CREATE TABLE t(a); CREATE TRIGGER r AFTER INSERT ON t BEGIN "
                f"SELECT {call} FROM t; END",
                f"CREATE TABLE t(a CHECK({call} IS NULL))",
                "CREATE TABLE t(a, b DEFAULT(flashbuf_register('policy=fifo', 1)))",
                f"CREATE TABLE t(a, b AS ({call}))",
                f"CREATE TABLE t(a); CREATE INDEX i ON t({call})",
                f"CREATE TABLE t(a); CREATE INDEX i ON t(a) WHERE {call}"]):
            with connect(f"{number}.db") as author:
                author.create_function("flashbuf_register", 2, max, deterministic=True)
                author.executescript(schema)
            use = "SELECT * FROM t" if "VIEW" in schema else "INSERT INTO t(a) VALUES(1)"
            for before in ["SELECT 1", "SELECT * FROM sqlite_master"]:
                with self.subTest(schema, before_loading=before):
                    db = self.load(f"{number}.db", before)
                    db.execute("SELECT flashbuf_register('backend=file&policy=lru', 1)").fetchall()
                    with self.assertRaisesRegex(sqlite3.DatabaseError, "unsafe use|prohibited"):
                        db.execute(use)
                    self.assertEqual(policy_of(), "lru")


if __name__ == "__main__":
    unittest.main()
