"""Loads the SQLite extension, which registers the VFS."""

import functools
import os
import sqlite3
from contextlib import closing
from pathlib import Path

_LIBRARY = Path(__file__).with_name("libflashbuf_sqlite.so")


def load(connection: sqlite3.Connection) -> None:
    """Loads flashbuf into a connection. From then on, any URI may name `vfs=flashbuf`.

    A database that is open already stays as it was. So does the connection's permission to load
    extensions.
    """
    if not isinstance(connection, sqlite3.Connection):
        raise TypeError(f"load() takes a sqlite3.Connection, not {type(connection).__name__}")
    if not hasattr(connection, "load_extension"):
        from flashbuf._sqlite_library import load_extension  # Only this case needs ctypes.
        load_extension(connection, os.fsencode(_LIBRARY))
        return
    try:
        connection.load_extension(str(_LIBRARY))
        return
    except sqlite3.OperationalError as error:
        if "not authorized" not in str(error):
            raise
    connection.enable_load_extension(True)
    try:
        connection.load_extension(str(_LIBRARY))
    finally:
        connection.enable_load_extension(False)


@functools.cache
def register_vfs() -> None:
    with closing(sqlite3.connect(":memory:")) as connection:
        load(connection)
