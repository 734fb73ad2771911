"""A scratch file system on a loop device, whose writes the kernel counts. Needs root."""

import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

MAKE_OPTIONS: dict[str, list[str]] = {
    # Left to itself, ext4 would go on zeroing its tables during the count.
    "ext4": ["-b", "4096", "-E", "lazy_itable_init=0,lazy_journal_init=0"],
    "xfs": [],
    "btrfs": [],
}
SECTORS_IN_A_PAGE = 8
SECTORS_WRITTEN, FLUSHES = 6, 15  # Their places in /sys/block/*/stat.


def run(*command: str | Path) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()


class LoopDisk(ExitStack):
    folder: Path
    _counters: Path

    def __init__(self, kind: str = "ext4", options: str = "noatime", size: str = "1G") -> None:
        super().__init__()
        self._kind, self._options, self._size = kind, options, size

    def __enter__(self) -> "LoopDisk":
        with ExitStack() as undo:
            scratch = Path(undo.enter_context(tempfile.TemporaryDirectory()))
            image, self.folder = scratch / "image", scratch / "mount"
            run("truncate", "--size", self._size, image)
            run(f"mkfs.{self._kind}", *MAKE_OPTIONS[self._kind], image)
            device = Path(run("losetup", "--show", "--find", image))
            undo.callback(run, "losetup", "--detach", device)
            self.folder.mkdir()
            run("mount", "-o", self._options, device, self.folder)
            undo.callback(run, "umount", self.folder)
            self._counters = Path("/sys/block") / device.name / "stat"
            self.push(undo.pop_all())
        return self

    def pages_written(self) -> float:
        """4 KiB pages, the file system's own included, once nothing is left dirty."""
        run("sync", "--file-system", self.folder)
        return self._counter(SECTORS_WRITTEN) / SECTORS_IN_A_PAGE

    def flushes(self) -> int:
        return self._counter(FLUSHES)

    def _counter(self, place: int) -> int:
        return int(self._counters.read_text().split()[place])
