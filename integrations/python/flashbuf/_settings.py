"""Python's values as the text that flashbuf's settings take."""

import os
from collections.abc import Iterable, Mapping
from datetime import timedelta
from decimal import Decimal

AnyPath = str | bytes | os.PathLike[str] | os.PathLike[bytes]
Setting = AnyPath | bool | int | float | timedelta | None
Keywords = list[tuple[bytes, bytes]]


def encoded(what: str, text: AnyPath) -> bytes:
    """C would take a NUL for the end, and use another file or value than was meant."""
    result = os.fsencode(text)
    if b"\0" in result:
        raise ValueError(f"{what}: embedded null byte")
    return result


def _text(value: object) -> str:
    if isinstance(value, (str, bytes, os.PathLike)):
        return os.fsdecode(value)
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, float):
        return format(Decimal(str(value)), "f")  # A share has no exponent.
    if isinstance(value, timedelta):
        return f"{value // timedelta(milliseconds=1)}ms"
    if isinstance(value, Mapping):
        return ",".join(f"{key}={_text(item)}" for key, item in value.items())
    if isinstance(value, Iterable):
        return ",".join(map(_text, value))
    return str(value)


def keywords(settings: Mapping[str, object]) -> Keywords:
    """None stands for a setting that is not given."""
    return [(encoded(key, key), encoded(key, _text(value)))
            for key, value in settings.items() if value is not None]
