"""Arguments that take none, one or several values."""

from collections.abc import Iterable
from typing import Any


def as_list(value: object) -> list[Any]:
    """The values given. A string, bytes or a file counts as one, although it can be iterated."""
    if value is None:
        return []
    if isinstance(value, str | bytes | bytearray | memoryview) or hasattr(value, "read"):
        return [value]
    return list(value) if isinstance(value, Iterable) else [value]
