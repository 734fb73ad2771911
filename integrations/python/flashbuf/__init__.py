"""A flash-aware buffer pool: under sqlite3, and for replaying traces through policies and FTLs."""

from flashbuf._connect import connect, uri
from flashbuf._extension import load
from flashbuf._native import VERSION as _VERSION
from flashbuf._native import Pool
from flashbuf._policy import Policy
from flashbuf._replay import replay

__all__ = ["Policy", "Pool", "connect", "load", "replay", "uri"]
__version__: str = _VERSION
