"""Opens databases through the VFS."""

import sqlite3
from collections.abc import Mapping
from typing import Any, TypeVar, overload
from urllib.parse import quote, unquote_to_bytes

from flashbuf import _native
from flashbuf._extension import register_vfs
from flashbuf._settings import AnyPath, Keywords, Setting, encoded, keywords

_Connection = TypeVar("_Connection", bound=sqlite3.Connection)
_SQLITE3_KEYWORDS = ("timeout", "detect_types", "isolation_level", "check_same_thread", "factory",
                     "cached_statements", "autocommit")


def _split_uri(text: bytes) -> tuple[str, Keywords]:
    """What comes before the query, still escaped, and the parameters."""
    location, _, query = text.partition(b"#")[0].partition(b"?")
    pairs = (parameter.partition(b"=") for parameter in query.split(b"&") if parameter)
    return (quote(location, safe=":/%"),
            [(unquote_to_bytes(key), unquote_to_bytes(value)) for key, _, value in pairs])


def _uri(path: AnyPath, may_be_uri: bool, settings: Mapping[str, object]) -> str:
    name = encoded("path", path)
    if may_be_uri and name.startswith(b"file:"):
        location, parameters = _split_uri(name)
    else:
        # The empty host keeps a path that starts with two slashes from naming one.
        location, parameters = ("file://" if name.startswith(b"/") else "file:") + quote(name), []
    given = dict(parameters)
    if given.get(b"vfs", b"flashbuf") != b"flashbuf":
        raise ValueError(f"the URI names another VFS than flashbuf: {path!r}")
    ours = {key: value for key, value in parameters if _native.is_setting(key)}
    ours.update(keywords(settings))
    ours[b"backend"] = _native.checked_backend(list(ours.items())).encode()

    # A database without a file stays with SQLite's own VFS, and so does what it attaches.
    has_file = unquote_to_bytes(location) not in (b"file:", b"file::memory:")
    if has_file and given.get(b"mode") != b"memory":
        register_vfs()
        given |= {b"vfs": b"flashbuf", **ours}
    return location + "?" + "&".join(f"{quote(key)}={quote(value)}" for key, value in given.items())


def uri(path: AnyPath, **settings: Setting) -> str:
    """The URI that connect() would open, for a library that calls sqlite3.connect(uri=True)."""
    return _uri(path, False, settings)


@overload
def connect(path: AnyPath, *, factory: type[_Connection], uri: bool = ...,
            **settings: Setting) -> _Connection: ...


@overload
def connect(path: AnyPath, *, uri: bool = ..., **settings: Setting) -> sqlite3.Connection: ...


def connect(path: AnyPath, *, uri: bool = False, **settings: Any) -> sqlite3.Connection:
    """Opens a database through flashbuf. A new file becomes an ordinary database.

    Takes the keyword arguments of sqlite3.connect, and flashbuf's settings, as in `pool="8MiB"`.
    A wrong setting raises ValueError before any file is touched.
    """
    for_sqlite3 = {key: settings.pop(key) for key in _SQLITE3_KEYWORDS if key in settings}
    connection: sqlite3.Connection = sqlite3.connect(_uri(path, uri, settings), uri=True,
                                                     **for_sqlite3)
    return connection
