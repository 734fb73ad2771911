"""Reads the manual pages with man, and presses Tab in real shells.

Usage: manual_test.py BUILD
"""

import os
import pty
import re
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

BUILD = Path(sys.argv.pop(1))
SHARE = BUILD / "share"
# As in awkward_manual.cc.
AWKWARD = r""".it's "a" \fB \ `touch ran` $(touch ran) [x]:y ~^ %s -z"""

# What is typed before the last Tab, and the arguments that the line then has.
CASES = [
    ("recov", ["recover"]),
    ("help doc", ["help", "doctor"]),
    ("--vers", ["--version"]),
    ("recover --salv", ["recover", "--salvage"]),
    ("recover my", ["recover", "my file.db"]),
    ("recover -o my", ["recover", "-o", "my file.db"]),
    ("ycsb --engine ro", ["ycsb", "--engine", "rocksdb"]),
    ("ycsb --engine=sq", ["ycsb", "--engine=sqlite"]),
    ("tpcc --policy thri", ["tpcc", "--policy", "thrift"]),
    ("tpcc --policy lru,thri", ["tpcc", "--policy", "lru,thrift"]),
    ("tpcc --directory fol", ["tpcc", "--directory", "folder"]),
    ("tpcc --seed my", ["tpcc", "--seed", "my"]),
    ("run --io=stock -- systemd-esca", ["run", "--io=stock", "--", "systemd-escape"]),
]
AWKWARD_CASES = [
    ("od", ["odd"]),
    ("odd --pick i", ["odd", "--pick", "it's"]),
    ("odd --pick b", ["odd", "--pick", "b $(touch ran)"]),
    ("odd --pick c", ["odd", "--pick", "c\\d"]),
    ("odd --pick e", ["odd", "--pick", "e:f"]),
    ("odd --secr", ["odd", "--secr"]),
    ("odd fol", ["odd", "folder"]),
]

# How to start each shell, and what makes it load our script and note each call of flashbuf.
NOTE_CALLS = "flashbuf() { printf '%s\\t' \"$@\" >> calls; echo >> calls; }"
SHELLS = {
    "bash": (["bash", "--norc"], ". /usr/share/bash-completion/bash_completion; " + NOTE_CALLS),
    "zsh": (["zsh", "-f"], "fpath+=($XDG_DATA_DIRS/zsh/site-functions); autoload -U compinit; "
            "compinit -Du; " + NOTE_CALLS),
    "fish": (["fish"], "function flashbuf; printf '%s\\t' $argv >> calls; echo >> calls; end"),
}


def flashbuf(*words):
    return subprocess.check_output([BUILD / "flashbuf", *words], text=True)


def one_line(text):
    return " ".join(text.split())


class Manual(unittest.TestCase):
    def setUp(self):
        self.here = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.awkward = self.here / "share"
        subprocess.run([BUILD / "tests/awkward_manual", self.awkward], check=True)
        for name in "my file.db", "follower":
            (self.here / name).touch()
        (self.here / "folder").mkdir()
        # Or fish would start to make completions of every manual page.
        (self.here / ".local/share/fish/generated_completions").mkdir(parents=True)

    def man(self, share, page):
        shown = subprocess.run(["man", "--warnings=w", "-M", share / "man", page], text=True,
                               env={"PATH": os.defpath, "LC_ALL": "C.UTF-8", "MANWIDTH": "80"},
                               capture_output=True, check=True)
        self.assertEqual(shown.stderr, "", page)
        return one_line(shown.stdout)

    def type_into(self, shell, share, lines):
        command, start = SHELLS[shell]
        calls = self.here / "calls"
        calls.write_text("")
        environment = {"PATH": f"{os.defpath}:{BUILD}", "HOME": self.here, "TERM": "vt100",
                       "XDG_DATA_DIRS": share}
        terminal, far_end = pty.openpty()
        with subprocess.Popen(["setsid", "--ctty", *command], cwd=self.here, env=environment,
                              stdin=far_end, stdout=far_end, stderr=far_end):
            os.close(far_end)
            with open(terminal, "r+b", buffering=0) as screen:
                keys = "".join(f"flashbuf {line}\t\n" for line in lines)
                screen.write(f"{start}\n{keys}exit\n".encode())
                with self.assertRaises(OSError):  # As a terminal says that the shell has gone.
                    screen.readall()
                    screen.read(1)
        return [[word.rstrip("/") for word in call.split("\t")[:-1]]
                for call in calls.read_text().splitlines()]

    def test_the_pages_say_all_that_help_does(self):
        commands = re.findall(r"^  (\w+) +(.*)", flashbuf("--help"), re.MULTILINE)
        self.assertIn("recover", dict(commands))
        overview = self.man(SHARE, "flashbuf")
        for name, summary in commands:
            self.assertIn(f"flashbuf-{name}(1) {summary}", overview)
            page = self.man(SHARE, f"flashbuf-{name}")
            for line in flashbuf(name, "--help").splitlines():
                if not line.endswith(":") and "--help" not in line:
                    self.assertIn(one_line(re.sub(r"^Usage:|(?<=^  -\w,)", " ", line)), page)

    def test_text_stays_text_in_a_page(self):
        page = self.man(self.awkward, "flashbuf-odd")
        self.assertEqual(page.count(AWKWARD), 4, page)
        self.assertIn("'br .bp", page)
        self.assertIn('A "group"', page)
        self.assertNotIn("secret", page)
        self.assertIn(AWKWARD, self.man(self.awkward, "flashbuf"))

    def test_tab_completes(self):
        for shell in SHELLS:
            for share, cases in (SHARE, CASES), (self.awkward, AWKWARD_CASES):
                with self.subTest(shell=shell, share=share):
                    lines, wanted = map(list, zip(*cases))
                    self.assertEqual(self.type_into(shell, share, lines), wanted)
                    self.assertFalse((self.here / "ran").exists())


if __name__ == "__main__":
    unittest.main()
