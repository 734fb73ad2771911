"""Each check that CI relies on must be able to fail."""

import json
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

SCRIPTS = Path(__file__).resolve().parents[2] / "scripts"


def run(*words, **options):
    return subprocess.run(words, capture_output=True, text=True, check=False, **options)


class InFolder(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.root = Path(folder.name).resolve()

    def write(self, files):
        for name, text in files.items():
            (self.root / name).parent.mkdir(parents=True, exist_ok=True)
            (self.root / name).write_text(text)


class Layout(InFolder):
    def complaint(self, files):
        self.write(files)
        done = run(sys.executable, SCRIPTS / "check_layout.py", self.root)
        self.assertEqual(done.returncode, 1)
        return done.stdout

    def test_the_project_is_clean(self):
        done = run(sys.executable, SCRIPTS / "check_layout.py")
        self.assertEqual(done.returncode, 0, done.stdout)

    def test_an_include_that_points_up(self):
        self.assertIn("bench may not use cli", self.complaint({"bench/a.cc": '#include "cli/b.h"'}))

    def test_a_public_header_of_the_same_row(self):
        files = {"bufmgr/a.cc": "#include <flashbuf/b.h>", "nandsim/include/flashbuf/b.h": ""}
        self.assertIn("bufmgr may not use nandsim", self.complaint(files))

    def test_a_cycle_within_a_library(self):
        files = {"vfs/a/a.cc": '#include "vfs/b/b.h"', "vfs/b/b.cc": '#include "vfs/a/a.h"'}
        self.assertIn("cycle", self.complaint(files))


class CompileAlone(InFolder):
    def check(self, files):
        unit = self.root / "build/Unity/unit.cxx"
        command = [{"file": str(unit), "command": f"c++ -o unit.o -c {unit}"}]
        self.write({"a.cc": "struct A {};", **files,
                    "build/Unity/unit.cxx": f'#include "{self.root}/a.cc"\n'
                                            f'#include "{self.root}/b.cc"\n',
                    "build/compile_commands.json": json.dumps(command)})
        self.assertEqual(run("c++", "-fsyntax-only", unit).returncode, 0)
        done = run(sys.executable, SCRIPTS / "compile_alone.py", self.root / "build")
        return done.returncode, done.stdout.splitlines()[0].removeprefix(f"{self.root}/")

    def test_files_that_stand_alone(self):
        self.assertEqual(self.check({"b.cc": "", "c.h": ""}), (0, "3 files compile alone"))

    def test_a_source_that_leans_on_another(self):
        self.assertEqual(self.check({"b.cc": "A a;"}), (1, "b.cc does not compile alone:"))

    def test_what_is_precompiled_for_others_does_not_help_a_file(self):
        others = {f"{number}.h": "#include <vector>\n" for number in range(9)}
        self.assertEqual(self.check({**others, "b.cc": "", "c.h": "std::vector<int> v;"}),
                         (1, "c.h does not compile alone:"))

    def test_a_header_that_leans_on_its_includer(self):
        self.assertEqual(self.check({"b.cc": "", "c.h": "A a;"}),
                         (1, "c.h does not compile alone:"))


class Skips(unittest.TestCase):
    def test_only_a_listed_reason_is_a_skip(self):
        program = Path(os.environ["FLASHBUF_BUILD"]) / "tests/skipping_program"
        for name, is_allowed in ("Listed", True), ("Unlisted", False), ("Unexplained", False):
            done = run(program, f"--gtest_filter=Skip.{name}")
            self.assertEqual(done.returncode == 0, is_allowed, name)
            # CTest takes these words for a skip, whatever the exit status.
            self.assertEqual("[  SKIPPED ]" in done.stdout, is_allowed, name)


class AptLock(InFolder):
    def install(self, error):
        """With an apt-get that fails so the first time that it is given each command."""
        self.write({"dpkg-query": "#!/bin/sh\n", "sudo": '#!/bin/sh\nexec "$@"\n',
                    "apt-get": f'#!/bin/sh\necho "$1" >> calls\n[ -e "$1.seen" ] && exit 0\n'
                               f'touch "$1.seen"; echo "E: {error}" >&2; exit 100\n'})
        for program in self.root.iterdir():
            program.chmod(0o755)
        done = run(SCRIPTS / "install_packages.sh", "package", cwd=self.root,
                   env={**os.environ, "PATH": f"{self.root}:{os.environ['PATH']}"})
        return done, (self.root / "calls").read_text().split()

    def test_it_waits_for_the_lock(self):
        done, calls = self.install("Could not get lock /var/lib/apt/lists/lock. It is held")
        self.assertEqual((done.returncode, calls), (0, ["update", "update", "install", "install"]))

    def test_another_error_ends_it(self):
        done, calls = self.install("No space left on device")
        self.assertEqual((done.returncode, calls), (100, ["update"]))
        self.assertIn("No space left", done.stderr)


if __name__ == "__main__":
    unittest.main()
