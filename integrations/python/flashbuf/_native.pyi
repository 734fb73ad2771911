# The compiled module, from bench/python.
from collections.abc import Callable
from typing import final

VERSION: str
PAGE_NUMBER_BITS: int

@final
class Pool:
    """What a Policy may ask of the pool that it serves."""

    @property
    def frames(self) -> int:
        """How many pages it holds when it is full."""
    @property
    def write_cost(self) -> float:
        """The chip's time to program a page over its time to read one."""
    def is_dirty(self, page: int) -> bool:
        """Whether the page is in the pool, and evicting it would cost a write."""
    def erases(self, page: int) -> int:
        """The erase count of the block that holds this page of the pool."""

def is_setting(key: bytes, /) -> bool: ...
def checked_backend(keywords: list[tuple[bytes, bytes]], /) -> str: ...
def replay(
    trace: bytes | Callable[[int], list[tuple[int, bool]]],
    keywords: list[tuple[bytes, bytes]],
    policies: dict[str, tuple[str, Callable[[Pool], object]]],
    /,
) -> str: ...
