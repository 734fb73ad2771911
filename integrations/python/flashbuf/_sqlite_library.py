"""Loads an extension in a Python that was built without Connection.load_extension.

That is how pyenv and a plain ./configure build it. The SQLite library under it can still load
extensions, so it is called directly.
"""

import ctypes
import functools
import importlib
import sqlite3
from contextlib import closing
from ctypes import POINTER, byref, c_char_p, c_int, c_void_p

_DBCONFIG_ENABLE_LOAD_EXTENSION = 1005
_EntryPoint = ctypes.CFUNCTYPE(c_int, c_void_p, c_void_p, c_void_p)
_SIGNATURES = {
    "sqlite3_auto_extension": [_EntryPoint],
    "sqlite3_cancel_auto_extension": [_EntryPoint],
    "sqlite3_db_config": [c_void_p, c_int],  # The others are variadic.
    "sqlite3_load_extension": [c_void_p, c_char_p, c_char_p, POINTER(c_char_p)],
    "sqlite3_free": [c_void_p],
}
_opened: list[int] = []


def _note(handle: int, _error: int, _api: int) -> int:
    _opened.append(handle)
    return 0


_note_opened = _EntryPoint(_note)  # Never freed, as another thread may be opening a database.


def _unsupported(cause: str) -> sqlite3.NotSupportedError:
    return sqlite3.NotSupportedError(
        f"this Python's sqlite3 cannot load extensions, and {cause}; use a Python that was "
        "configured with --enable-loadable-sqlite-extensions, as Debian's is")


def _handle(connection: sqlite3.Connection) -> int | None:
    """CPython keeps the sqlite3* in the object's first field. _library checks that."""
    return c_void_p.from_address(id(connection) + object.__basicsize__).value


@functools.cache
def _library() -> ctypes.CDLL:
    """The very SQLite that the sqlite3 module calls, which need not be the system's."""
    library = ctypes.CDLL(getattr(importlib.import_module("_sqlite3"), "__file__", None))
    for name, arguments in _SIGNATURES.items():
        if not hasattr(library, name):
            raise _unsupported(f"its SQLite does not export {name}")
        getattr(library, name).argtypes = arguments
    library.sqlite3_auto_extension(_note_opened)
    try:
        with closing(sqlite3.connect(":memory:")) as connection:
            if _handle(connection) not in _opened:
                raise _unsupported("its connections are not laid out as expected")
    finally:
        library.sqlite3_cancel_auto_extension(_note_opened)
    return library


def load_extension(connection: sqlite3.Connection, path: bytes) -> None:
    library = _library()
    sqlite3.Connection.cursor(connection).close()  # Raises if it is closed, or another thread's.
    handle = _handle(connection)
    was_enabled, message = c_int(), c_char_p()
    library.sqlite3_db_config(handle, _DBCONFIG_ENABLE_LOAD_EXTENSION, -1, byref(was_enabled))
    library.sqlite3_db_config(handle, _DBCONFIG_ENABLE_LOAD_EXTENSION, 1, None)
    try:
        if library.sqlite3_load_extension(handle, path, None, byref(message)) != 0:
            raise sqlite3.OperationalError((message.value or b"").decode(errors="replace"))
    finally:
        library.sqlite3_free(message)
        library.sqlite3_db_config(handle, _DBCONFIG_ENABLE_LOAD_EXTENSION, was_enabled, None)
