"""The ways in which programs load SQLite: those that `flashbuf run` reaches, and the others."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

BUILD = Path(os.environ["FLASHBUF_BUILD"])
HERE = Path(__file__).resolve().parent
DEEP = os.RTLD_NOW | os.RTLD_DEEPBIND
# The whole of SQLite, where no other file can see it.
OWN_COPY = ["-l:libsqlite3.a", "-lm", "-Wl,--exclude-libs,ALL", "-s"]


def cc(output, *words, source=None):
    Path(output).parent.mkdir(exist_ok=True)
    from_input = ["-xc", "-", "-xnone"] if source else []
    subprocess.run(["cc", "-o", output, *from_input, *words], input=source, text=True, check=True)


def module(output, *words):
    cc(output, "-shared", "-fPIC", HERE / "module.c", *words, "-lsqlite3")


class Case(unittest.TestCase):
    def setUp(self):
        self.enterContext(contextlib.chdir(self.enterContext(tempfile.TemporaryDirectory())))

    def succeed(self, *words):
        outcome = subprocess.run(list(map(str, words)), capture_output=True, text=True)
        self.assertEqual(outcome.returncode, 0, outcome.stderr)
        return outcome

    def under(self, *words, folder=BUILD):
        return self.succeed(Path(folder) / "flashbuf", "run", "--", *words)


class Reach(Case):
    def assert_reached(self, *words):
        self.assertEqual(self.succeed(*words).stdout, "unix unix ")
        outcome = self.under(*words)
        self.assertEqual(outcome.stdout, "flashbuf flashbuf ", outcome.stderr)
        self.assertIn("1 database in", outcome.stderr)

    def test_every_flag_of_dlopen_and_kind_of_import(self):
        cc("./host", HERE / "host.c")
        for kind in ["-Wl,-z,lazy", "-Wl,-z,now", "-fno-plt", "-DTHROUGH_A_POINTER",
                     "-DIN_A_CONSTRUCTOR", "-nostartfiles"]:
            module("./module.so", kind)
            for flags in [DEEP, os.RTLD_LAZY | os.RTLD_DEEPBIND, DEEP | os.RTLD_GLOBAL,
                          os.RTLD_LAZY | os.RTLD_LOCAL]:
                with self.subTest(kind=kind, flags=flags):
                    self.assert_reached("./host", flags, "./module.so")

    def test_sqlite_that_was_loaded_before_the_module(self):
        module("./module.so", "-fno-plt")
        cc("./linked", HERE / "host.c", "-Wl,--no-as-needed", "-lsqlite3")
        self.assert_reached("./linked", DEEP, "./module.so")
        cc("./host", HERE / "host.c")
        self.assert_reached("./host", DEEP, *["libsqlite3.so.0"] * 3, "./module.so")

    def test_dlopen_still_searches_from_its_caller(self):
        module("plugins/module.so")
        cc("bin/host", HERE / "host.c", "-Wl,--enable-new-dtags,-rpath,$ORIGIN/../plugins")
        for name in ["module.so", "$ORIGIN/../plugins/module.so"]:
            self.assert_reached("bin/host", DEEP, name)

    def test_a_module_keeps_the_sqlite_that_it_brings(self):
        cc("./host", HERE / "host.c")
        module("own/module.so", "-Wl,-rpath,$ORIGIN")
        system = self.succeed("cc", "-print-file-name=libsqlite3.so.0").stdout.strip()
        shutil.copy(system, "own")
        self.assert_reached("./host", DEEP, "own/module.so")
        said = self.under("./host", DEEP, "own/libsqlite3.so.0").stderr
        self.assertIn("own/libsqlite3.so.0 was loaded", said)

    def test_libraries_with_much_static_tls_still_load(self):
        cc("./tls.so", "-shared", "-fPIC", "-ftls-model=initial-exec",
           source="__thread char big[65536]; char* Big(void) { return big; }")
        cc("./program", "./tls.so", source="char* Big(void); int main(void) { return *Big(); }")
        self.under("./program")

    def test_dlsym_on_a_handle(self):
        for call in ["sqlite3_open(b'app.db', byref(db))",
                     "sqlite3_open16('app.db\\0'.encode('utf-16'), byref(db))",
                     "sqlite3_open_v2(b'app.db', byref(db), 6, None)"]:
            with self.subTest(call):
                outcome = self.under(sys.executable, "-c", f"""if True:
                    from ctypes import *
                    sqlite, db = CDLL('libsqlite3.so.0'), c_void_p()
                    assert sqlite.sqlite3_config(3) == 0
                    assert sqlite.{call} == 0
                    assert sqlite.sqlite3_exec(db, b'PRAGMA user_version=1', None, None, None) == 0
                    """)
                self.assertIn("1 database in", outcome.stderr)

    def test_php(self):
        for name, opens in [("pdo.db", "PDO('sqlite:pdo.db')"), ("own.db", "SQLite3('own.db')")]:
            with self.subTest(opens):
                outcome = self.under("php", "-r", f"""
                    $db = new {opens};
                    $db->exec('PRAGMA journal_mode = WAL; CREATE TABLE t(v)');
                    for ($i = 0; $i < 300; $i++) $db->exec("INSERT INTO t VALUES($i)");
                    echo (int) file_exists('{name}-flashlog');""")
                self.assertEqual(outcome.stdout, "1")
                count = self.succeed("sqlite3", name, "SELECT count(*) FROM t")
                self.assertEqual(count.stdout, "300\n")

    def test_the_preloaded_library_needs_only_the_c_library(self):
        dynamic = self.succeed("readelf", "-d", BUILD / "libflashbuf_preload.so").stdout
        self.assertIn("libc.so", dynamic)
        self.assertNotRegex(dynamic, r"libstdc\+\+|libgcc|libsqlite")


class NoIo(Case):
    def assert_cause(self, cause, *words, mount=True, **where):
        """That cause, and no other."""
        said = self.under(*words, **where).stderr
        self.assertRegex(said, "saw no I/O from .*\n  .*" + cause)
        self.assertEqual("flashbuf mount DIR" in said, mount, said)
        causes = [line for line in said.splitlines() if line.startswith(("  /", "  It never"))]
        self.assertLessEqual(len(causes), 1, said)

    def test_a_static_program(self):
        for kind in ["-static", "-static-pie"]:
            cc("bin/alone", kind, source="int main(void) {}")
            self.assert_cause("bin/alone is statically linked", "bin/alone")
        Path("script").write_text(f"#! {os.getcwd()}/bin/alone -x\n")
        os.chmod("script", 0o755)
        self.assert_cause("bin/alone is statically linked", "./script")

    def test_a_setuid_program(self):
        program = "mount"
        if os.getuid() == 0:
            program = shutil.copy("/bin/true", "./as-nobody")
            os.chown(program, 65534, 0)
            os.chmod(program, 0o4755)
        self.assert_cause("is setuid", program, "--version")

    def test_a_program_with_its_own_copy_even_as_a_child(self):
        cc("./own", HERE / "module.c", *OWN_COPY,
           source="int Work(void); int main(void) { return Work(); }")
        self.assert_cause("/own has its own copy of SQLite", "./own")
        self.assert_cause("/own has its own copy of SQLite", "sh", "-c", "./own; true")

    def test_a_module_with_its_own_copy(self):
        cc("./host", HERE / "host.c")
        system = self.succeed("cc", "-print-file-name=libsqlite3.so.0").stdout.strip()
        shutil.copy(system, "bundled.so")
        self.assert_cause("/bundled.so has its own copy", "./host", DEEP, "./bundled.so")

    def test_sqlite_was_never_loaded(self):
        self.assert_cause("never loaded libsqlite3", "true")
        self.assert_cause("never loaded.*\n.*lost LD_PRELOAD", "env", "-i", "sqlite3", "a", "")

    def test_sqlite_was_never_called(self):
        self.assert_cause("no database was opened", sys.executable, "-c", "import sqlite3",
                          mount=False)

    def test_only_memory_or_another_vfs(self):
        for words in [[":memory:"], ["-vfs", "unix", "app.db"]]:
            self.assert_cause("default VFS.\n.*only in-memory.*another VFS",
                              "sqlite3", *words, "CREATE TABLE t(v)")

    def test_a_library_of_ours_that_does_not_load(self):
        for broken, cause in [("libflashbuf_sqlite.so", "did not load flashbuf"),
                              ("libflashbuf_preload.so", "never arrived in .*sqlite3")]:
            for name in ["flashbuf", "libflashbuf_preload.so"]:
                shutil.copy(BUILD / name, ".")
            Path(broken).write_text("")
            self.assert_cause(cause, "sqlite3", "app.db", "VACUUM", folder=os.getcwd())

    def test_a_sandbox_that_forbids_redirection(self):
        module("./module.so")
        cc("./host", HERE / "host.c", "-rdynamic", source="int mprotect(void) { return -1; }")
        self.assert_cause("a sandbox forbade", "./host", DEEP, "./module.so")


if __name__ == "__main__":
    unittest.main()
