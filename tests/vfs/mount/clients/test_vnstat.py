"""vnstatd records the loopback interface in a mounted folder, while its client reads.

It saves every few minutes, or at SIGHUP. It also drops `lo` a moment after each first look at it,
so it is sent that signal after every look. Its debugging output says what it has saved.
"""

import concurrent.futures
import itertools
import json
import re
import signal
import socket
import subprocess
import threading
import time

import mounted
from clients import LENGTH, ClientTest, from_debian, select

SAVES = 3 * LENGTH
DATAGRAM = bytes(10000)
SETTINGS = """
DatabaseDir "{folder}"
PidFile "{home}/vnstatd.pid"
DatabaseWriteAheadLogging {is_wal:d}
UseLogging 0
AlwaysAddNewInterfaces 0
BandwidthDetection 0
MaxBandwidth 0
TimeSyncWait 0
PollInterval 2
UpdateInterval 2
"""


def send_to_self():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as own:
        own.bind(("127.0.0.1", 0))
        own.sendto(DATAGRAM, own.getsockname())
        own.recv(len(DATAGRAM))


class Vnstat(ClientTest):
    @classmethod
    def setUpClass(cls):
        cls.tools = from_debian("vnstat")

    def command(self, program, *words):
        return [self.tools / "usr" / program, "--config", self.home / "vnstat.conf", *words]

    def vnstat(self, *words):
        return mounted.run(*self.command("bin/vnstat", "-i", "lo", *words))

    def total(self, *words):
        [loopback] = json.loads(self.vnstat("--json", *words))["interfaces"]
        return loopback["traffic"]["total"]["rx"]

    def watch(self, ended):
        seen = {self.total()}
        while not ended.wait(0.1):
            seen.add(self.total())
        return seen

    def follow(self, vnstatd):
        """The bytes received that each save adds. A signal at any other moment may be lost."""
        added = []
        for line in vnstatd.stdout:
            self.assertNotIn("Error", line)
            if line.startswith("processdatacache()"):
                send_to_self()
                vnstatd.send_signal(signal.SIGHUP if len(added) < SAVES else signal.SIGTERM)
            elif save := re.match(r"db add lo .* rx (\d+)", line):
                added.append(int(save[1]))
        self.assertEqual(vnstatd.wait(), 0)
        return added

    def record(self, mode):
        self.mount()
        (self.home / "vnstat.conf").write_text(
            SETTINGS.format(folder=self.served, home=self.home, is_wal=mode == "wal"))
        mounted.run(*self.command("sbin/vnstatd", "--initdb"))
        self.vnstat("--add")
        for number in range(40):  # Saves alone would take a minute to start the buffering.
            self.vnstat("--setalias", f"Name {number}")
        before = self.status("vnstat.db")["buffered_commits"]
        send_to_self()
        time.sleep(1)  # It counts nothing within a second of the last update.

        vnstatd = self.enterContext(subprocess.Popen(
            ["stdbuf", "-oL", *self.command("sbin/vnstatd", "--nodaemon", "--noadd", "--debug")],
            stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True))
        self.addCleanup(vnstatd.kill)
        ended = threading.Event()
        with concurrent.futures.ThreadPoolExecutor() as threads:
            client = threads.submit(self.watch, ended)
            try:
                added = self.follow(vnstatd)
            finally:
                ended.set()

        self.assertGreaterEqual(min(added), len(DATAGRAM))
        self.assertLessEqual(client.result(), {0, *itertools.accumulate(added)})
        self.assertGreater(len(client.result()), 1)
        self.assert_buffering("vnstat.db", commits=before + SAVES)
        self.unmount_to_plain("vnstat.db")
        self.assertEqual(select(self.folder / "vnstat.db", "PRAGMA journal_mode"), [(mode,)])
        self.assertEqual(self.total("--dbdir", self.folder), sum(added))

    def test_wal(self):
        self.record("wal")

    def test_rollback_journal(self):
        self.record("delete")


if __name__ == "__main__":
    mounted.main()
