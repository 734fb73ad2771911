"""Three processes keep one ledger in a mounted folder, through each language's usual binding.

Each deposits 1, 2, 3... in a transaction apiece, reading the balance and writing it back. So a
stale read or a lost write shows in the running total. After each commit it checks the `audit` view.
"""

import contextlib
import itertools
import shutil

import mounted
from clients import BUILD, HERE, LENGTH, TOOLS, ClientTest, at_once, select

SOURCES = HERE / "ledger"
WRITERS = ["ab", "cde", "fghi"]
COMMITS = 150 * LENGTH
SCHEMA = """
    CREATE TABLE account(balance INTEGER);
    INSERT INTO account VALUES(0);
    CREATE TABLE entries(id INTEGER PRIMARY KEY, writer, amount INTEGER, balance INTEGER, note);
    CREATE INDEX by_amount ON entries(amount);
    CREATE VIEW audit AS SELECT balance - (SELECT sum(amount) FROM entries) AS missing FROM account;
"""


class Ledger:
    """A subclass gives the `command` that starts a writer."""

    def keep_ledger(self, mode):
        self.mount()
        with contextlib.closing(mounted.connect(self.path, f"journal_mode={mode}")) as database:
            database.executescript(SCHEMA)
        at_once(lambda writer: mounted.run(*self.command, self.path, mode, writer, COMMITS),
                WRITERS)
        self.assert_buffering(commits=COMMITS)
        self.unmount_to_plain("app.db")

        plain = self.folder / "app.db"
        self.assertEqual(select(plain, "PRAGMA journal_mode"), [(mode,)])
        self.assertEqual(select(plain, "SELECT writer, amount, note FROM entries ORDER BY 1, id"),
                         [(writer, amount, writer * amount)
                          for writer in WRITERS for amount in range(1, COMMITS + 1)])
        amounts, balances = zip(*select(plain, "SELECT amount, balance FROM entries ORDER BY id"))
        self.assertEqual(balances, tuple(itertools.accumulate(amounts)))
        self.assertEqual(select(plain, "SELECT balance FROM account"),
                         [(len(WRITERS) * COMMITS * (COMMITS + 1) // 2,)])

    def test_wal(self):
        self.keep_ledger("wal")

    def test_rollback_journal(self):
        self.keep_ledger("delete")


class Go(Ledger, ClientTest):
    command = [TOOLS / "go/ledger"]

    @classmethod
    def setUpClass(cls):
        mounted.run("/usr/bin/go", "build", "-tags=libsqlite3", "-o", *cls.command,
                    SOURCES / "ledger.go",
                    env={"PATH": "/usr/bin:/bin", "GO111MODULE": "off", "GOPROXY": "off",
                         "GOPATH": "/usr/share/gocode", "GOCACHE": TOOLS / "go/cache"})


class Rust(Ledger, ClientTest):
    command = [TOOLS / "rust/target/debug/ledger"]

    @classmethod
    def setUpClass(cls):
        """In a copy, as Cargo writes a lock file beside the source."""
        crate = TOOLS / "rust"
        crate.mkdir(parents=True, exist_ok=True)
        for name in "Cargo.toml", "ledger.rs":
            shutil.copy2(SOURCES / name, crate)
        (crate / "Cargo.lock").unlink(missing_ok=True)  # Debian may have updated a crate since.
        mounted.run("/usr/bin/cargo", "build", "--offline",
                    "--config", 'source.crates-io.replace-with="debian"',
                    "--config", 'source.debian.directory="/usr/share/cargo/registry"',
                    cwd=crate, env={"PATH": "/usr/bin:/bin", "CARGO_HOME": crate / "home"})


class Php(Ledger, ClientTest):
    command = ["php", SOURCES / "ledger.php"]


class BetterSqlite3(Ledger, ClientTest):
    command = ["env", f"NODE_PATH={BUILD}/better-sqlite3/node_modules", "node",
               SOURCES / "ledger.js"]


if __name__ == "__main__":
    mounted.main()
