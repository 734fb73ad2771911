"""A scratch ext4 file system on a loop device, whose writes the kernel counts. Needs root."""

import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

SIZE = "1G"
SECTORS_IN_A_PAGE = 8
SECTORS_WRITTEN = 6  # Its place in /sys/block/*/stat.


def run(*command: str | Path) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()


class LoopDisk(ExitStack):
    folder: Path
    _counters: Path

    def __enter__(self) -> "LoopDisk":
        with ExitStack() as undo:
            scratch = Path(undo.enter_context(tempfile.TemporaryDirectory()))
            image, self.folder = scratch / "image", scratch / "mount"
            # Left to itself, ext4 would go on zeroing its tables during the count.
            eager = "lazy_itable_init=0,lazy_journal_init=0"
            run("mkfs.ext4", "-b", "4096", "-E", eager, image, SIZE)
            device = Path(run("losetup", "--show", "--find", image))
            undo.callback(run, "losetup", "--detach", device)
            self.folder.mkdir()
            run("mount", "-o", "noatime", device, self.folder)
            undo.callback(run, "umount", self.folder)
            self._counters = Path("/sys/block") / device.name / "stat"
            self.push(undo.pop_all())
        return self

    def pages_written(self) -> float:
        """4 KiB pages, the file system's own included, once nothing is left dirty."""
        run("sync", "--file-system", self.folder)
        return int(self._counters.read_text().split()[SECTORS_WRITTEN]) / SECTORS_IN_A_PAGE
