"""The base of replacement policies that are written in Python."""

from abc import ABC, abstractmethod

from flashbuf._native import Pool


class Policy(ABC):
    """Chooses which page leaves a full pool. Pass the subclass itself to replay().

    Each replay makes an instance of its own. A reference is either hit(), or else miss(), then
    evict() if the pool is full, then admit().
    """

    def __init__(self, pool: Pool) -> None:
        self.pool = pool

    def hit(self, page: int, write: bool) -> None:
        """A page of the pool is used."""

    def miss(self, page: int, write: bool) -> None:
        """A page is wanted that is not in the pool. This comes before room is made for it."""

    @abstractmethod
    def evict(self) -> int:
        """Forgets a page of the pool, and returns it."""

    @abstractmethod
    def admit(self, page: int, write: bool) -> None:
        """The page that missed is now in the pool."""
