"""Runs another project's SQLite tests, and saves which of them failed as outcome.json.

Usage: run_suite.py MODULE. Exits with 77 if this Python has no such module.
"""

import importlib
import json
import os
import sys
import unittest


def main(name: str) -> int:
    try:
        module = importlib.import_module(name)
    except ModuleNotFoundError:
        return 77
    if name == "apsw.tests":
        module.setup()

    loader = unittest.TestLoader()
    if hasattr(module, "__path__"):
        folder = module.__path__[0]
        files = sorted(file for file in os.listdir(folder) if file.startswith("test_"))
        suite = loader.loadTestsFromNames([f"{name}.{file[:-3]}" for file in files])
    else:
        suite = loader.loadTestsFromModule(module)
    result = unittest.TextTestRunner(verbosity=2).run(suite)
    failed = sorted({case.id().split(".")[-1] for case, _ in result.failures + result.errors})
    with open("outcome.json", "w", encoding="utf-8") as outcome:
        json.dump({"ran": result.testsRun, "failed": failed}, outcome)
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
