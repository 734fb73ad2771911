"""SQLite's own test of several processes, some of which die in the middle of a transaction."""

import re

import mounted
from clients import LENGTH, ClientTest, from_debian


def checks_in(script):
    text = script.read_text()
    return len(re.findall(r"^ *--match ", text, re.MULTILINE)) + sum(
        checks_in(script.with_name(name)) for name in re.findall(r"--source (\S+)", text))


class Mptest(ClientTest):
    @classmethod
    def setUpClass(cls):
        cls.tools = from_debian("mptest")

    def run_script(self, name, mode):
        self.mount("--host-sync", "off")
        script = self.tools / name
        said = mounted.run(self.tools / "mptester", self.path, "--journalmode", mode, "--sync",
                           "--quiet", "--repeat", LENGTH, script)
        self.assertIn(f"Summary: 0 errors out of {checks_in(script) * LENGTH} tests", said)
        self.assertNotIn("ERROR", said)
        # It may have stepped aside since, for a WAL that outgrew its memory.
        self.assertGreater(self.status()["buffered_commits"], 0)
        self.unmount_to_plain("app.db")

    def test_five_writers_with_a_wal(self):
        self.run_script("multiwrite01.test", "wal")

    def test_five_writers_with_a_rollback_journal(self):
        self.run_script("multiwrite01.test", "delete")

    def test_crashes_with_a_wal(self):
        self.run_script("crash01.test", "wal")

    def test_crashes_with_a_rollback_journal(self):
        self.run_script("crash01.test", "delete")


if __name__ == "__main__":
    mounted.main()
