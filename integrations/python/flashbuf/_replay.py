"""Runs a trace through policies, FTLs and a chip."""

import functools
import itertools
import json
import operator
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, SupportsIndex

from flashbuf import _native
from flashbuf._native import Pool
from flashbuf._policy import Policy
from flashbuf._settings import AnyPath, Setting, encoded, keywords

_Reference = SupportsIndex | Iterable[SupportsIndex]
_PolicyMaker = Callable[[Pool], Policy]
_PolicyChoice = str | _PolicyMaker


def _pairs(references: Iterable[Any]) -> Iterator[tuple[int, bool]]:
    for number, reference in enumerate(references):
        try:
            page, write = reference if hasattr(reference, "__iter__") else (reference, False)
            page = operator.index(page)
            is_valid = 0 <= page < 1 << _native.PAGE_NUMBER_BITS and write in (False, True)
        except (TypeError, ValueError):
            is_valid = False
        if not is_valid or isinstance(reference, (bytes, bytearray)):
            raise ValueError(
                f"item {number} of the trace is {reference!r}; give a page or (page, write), with "
                f"a whole number below 2**{_native.PAGE_NUMBER_BITS} and True or False")
        yield page, bool(write)


def _source(trace: AnyPath | Iterable[Any]) -> bytes | Callable[[int], list[tuple[int, bool]]]:
    if isinstance(trace, (str, bytes, os.PathLike)):
        return encoded("trace", trace)
    pairs = _pairs(iter(trace))
    return lambda count: list(itertools.islice(pairs, count))


def _name(make: _PolicyMaker) -> str:
    """Spelled as the built-in policies are: CleanFirst:window=0.3."""
    if isinstance(make, functools.partial):
        options = [*map(str, make.args), *(f"{key}={item}" for key, item in make.keywords.items())]
        return ":".join([_name(make.func), *options])
    return str(getattr(make, "__name__", type(make).__name__))


def _made_policy(make: _PolicyMaker, pool: Pool) -> Policy:
    policy = make(pool)
    if not isinstance(policy, Policy):
        raise TypeError(f"{_name(make)} must give a flashbuf.Policy, not {type(policy).__name__}")
    return policy


def _flat(result: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in result.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            yield prefix + key, value


def replay(trace: AnyPath | Iterable[_Reference], *,
           policy: _PolicyChoice | Iterable[_PolicyChoice] | None = None,
           **settings: Setting | Iterable[Setting]) -> list[dict[str, Any]]:
    """Does what `flashbuf replay` does, and returns a flat row for each combination.

    `trace` is a path, or an iterable of pages or of (page, write) pairs. The keywords are the
    command's flags; `policy`, `ftl`, `pool` and `frames` take lists. A policy is a name, "all", a
    subclass of Policy, or a functools.partial of one. The keys of a row are the columns of
    `--csv`, such as "settings.policy" and "pool.misses".
    """
    names: list[str] = []
    own: dict[str, tuple[str, Callable[[Pool], object]]] = {}
    if policy is not None:
        is_list = isinstance(policy, Iterable) and not isinstance(policy, str)
        choices: Any = policy
        for choice in choices if is_list else [choices]:
            if isinstance(choice, str):
                names.append(choice)
            elif callable(choice):
                names.append(f"#{len(own):05}")  # Stands for it in the list, and keeps the order.
                own[names[-1]] = _name(choice), functools.partial(_made_policy, choice)
            else:
                raise TypeError("a policy is a name or a subclass of flashbuf.Policy, not an "
                                f"instance of {type(choice).__name__}")
        settings["policy"] = names
    results = _native.replay(_source(trace), keywords(settings), own)
    return [dict(_flat(result)) for result in json.loads(results)]
