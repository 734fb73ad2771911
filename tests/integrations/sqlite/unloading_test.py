"""A program that unloads its SQLite after use, and loads it again, still finds the VFS there."""

import _ctypes
import ctypes
import os
import unittest

EXTENSION = os.path.join(os.environ["FLASHBUF_BUILD"], "libflashbuf_sqlite")


class Unloading(unittest.TestCase):
    def test_the_extension_keeps_its_sqlite_loaded(self):
        sqlite, db = ctypes.CDLL("libsqlite3.so.0"), ctypes.c_void_p()
        self.assertEqual(sqlite.sqlite3_open(b":memory:", ctypes.byref(db)), 0)
        self.assertEqual(sqlite.sqlite3_enable_load_extension(db, 1), 0)
        self.assertEqual(sqlite.sqlite3_load_extension(db, os.fsencode(EXTENSION), None, None), 0)
        self.assertEqual(sqlite.sqlite3_close(db), 0)
        _ctypes.dlclose(sqlite._handle)
        find = ctypes.CDLL("libsqlite3.so.0").sqlite3_vfs_find
        find.restype = ctypes.c_void_p
        self.assertIsNotNone(find(b"flashbuf"))


if __name__ == "__main__":
    unittest.main()
