"""Three checkouts commit to one Fossil repository at once, in a mounted folder and a plain one.

Each Fossil process attaches the repository to its checkout's database, and writes to both.
"""

import os
import random
import subprocess
import time

import mounted
from clients import LENGTH, ClientTest, at_once, select

BRANCHES = ["one", "two", "three"]
CHECK_INS = 20 * LENGTH
DATABASES = ["repo.fossil", *(f"{branch}/.fslckout" for branch in BRANCHES)]


class Fossil(ClientTest):
    def fossil(self, folder, *words):
        """On a plain disk too, Fossil gives up if another process starts to write before it."""
        settings = self.home / "settings" / folder.name
        settings.mkdir(parents=True, exist_ok=True)
        environment = {"PATH": os.environ["PATH"], "FOSSIL_HOME": settings, "USER": "tester"}
        while True:
            done = subprocess.run(["fossil", *words], cwd=folder, env=environment,
                                  capture_output=True, text=True, check=False)
            if done.returncode == 0:
                return done.stdout
            self.assertIn("database is locked", done.stderr)
            time.sleep(random.uniform(0, 0.2))

    def develop(self, folder, mode):
        """With fixed dates, so that the hashes depend on nothing else."""
        def commit_to(branch):
            checkout = folder / branch
            for number in range(CHECK_INS):
                with (checkout / f"{number % 4}.txt").open("a") as file:
                    file.write(f"Line {number} of {branch}\n" * 50)
                if number < 4:
                    self.fossil(checkout, "add", f"{number}.txt")
                self.fossil(checkout, "commit", "--no-prompt", "-m", f"Change {number}",
                            "--date-override", f"{2001 + number}-01-01",
                            *(["--branch", branch] if number == 0 else []))

        self.fossil(folder, "init", "--date-override", "2000-01-01", "repo.fossil")
        self.assertEqual(select(folder / "repo.fossil", f"PRAGMA journal_mode={mode}"), [(mode,)])
        for branch in BRANCHES:
            (folder / branch).mkdir()
            self.fossil(folder / branch, "open", "../repo.fossil")
        at_once(commit_to, BRANCHES)

    def assert_same_as_on_a_disk(self, mode):
        self.unmount_to_plain(*DATABASES)
        plain = self.home / "plain"
        plain.mkdir()
        self.develop(plain, mode)
        hashes = [select(folder / "repo.fossil", "SELECT uuid FROM blob ORDER BY 1")
                  for folder in (self.folder, plain)]
        self.assertEqual(*hashes)
        artifacts = 1 + 2 * len(BRANCHES) * CHECK_INS  # A file and a manifest for each.
        self.assertRegex(self.fossil(self.folder, "test-integrity", "-R", "repo.fossil"),
                         rf"\(out of {artifacts} total\) checked: +0 errors")
        for branch in BRANCHES:
            self.assertEqual(self.fossil(self.folder / branch, "changes", "--hash"), "")

    def test_wal(self):
        self.mount()
        self.develop(self.served, "wal")
        self.assert_buffering("repo.fossil", commits=CHECK_INS)
        self.assert_same_as_on_a_disk("wal")

    def test_rollback_journals_make_the_mount_step_aside(self):
        self.mount()
        self.develop(self.served, "delete")
        sharing = self.status("repo.fossil")
        self.assertGreater(sharing["hand_overs"], 0, sharing)
        self.assert_same_as_on_a_disk("delete")


if __name__ == "__main__":
    mounted.main()
