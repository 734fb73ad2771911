"""Builds the Python package, with CMake for its two libraries.

CMAKE_ARGS gives CMake further options. FLASHBUF_PREBUILT names a CMake build folder that holds the
libraries already, so that nothing is compiled.
"""

import importlib
import importlib.util
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Extension, setup  # type: ignore[import]
from setuptools.command.build_ext import build_ext  # type: ignore[import]

SOURCE_FOLDERS = ["base", "bufmgr", "nandsim", "settings", "vfs", "integrations", "bench", "cmake",
                  "packaging/python"]


def version() -> str:
    found = re.search(r"project\(flashbuf VERSION (\S+)", Path("CMakeLists.txt").read_text())
    assert found is not None
    return found[1]


def sources() -> list[str]:
    """What a source distribution holds beside the package."""
    patterns = ["CMakeLists.txt", "*.cmake", "*.in", "*.map", "*.h", "*.c", "*.cc"]
    return ["CMakeLists.txt", *(str(file) for folder in SOURCE_FOLDERS for pattern in patterns
                                for file in sorted(Path(folder).rglob(pattern))
                                if "node_modules" not in file.parts)]


def compile_libraries(build: Path) -> Path:
    """Returns the folder that holds them."""
    if shutil.which("cmake") is None:
        sys.exit("flashbuf needs CMake, a C++ compiler and a few libraries: see docs/python.md")
    options = [f"-DPython_EXECUTABLE={sys.executable}"]
    if importlib.util.find_spec("pybind11") is not None:
        options.append(f"-Dpybind11_ROOT={importlib.import_module('pybind11').get_cmake_dir()}")
    options += shlex.split(os.environ.get("CMAKE_ARGS", ""))
    jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or str(len(os.sched_getaffinity(0)))
    # What a former build found may have been in an environment that is gone.
    subprocess.run(["cmake", "--fresh", "-S", "packaging/python", "-B", build, *options],
                   check=True)
    subprocess.run(["cmake", "--build", build, "--parallel", jobs], check=True)
    return build / "flashbuf"


class BuildWithCMake(build_ext):  # type: ignore[misc]
    def build_extension(self, extension: Extension) -> None:
        prebuilt = os.environ.get("FLASHBUF_PREBUILT")
        built = Path(prebuilt) if prebuilt else compile_libraries(Path(self.build_temp))
        module = Path(self.get_ext_fullpath(extension.name))
        module.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(built / "python" / module.name, module)
        shutil.copy(built / "libflashbuf_sqlite.so", module.parent)


setup(version=version(),
      package_dir={"": "integrations/python"},
      packages=["flashbuf"],
      package_data={"flashbuf": ["py.typed", "*.pyi"]},
      ext_modules=[Extension("flashbuf._native", sources())],
      cmdclass={"build_ext": BuildWithCMake})
