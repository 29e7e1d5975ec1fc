"""Building a table's tree from the leaves up (FORMAT.md §8, CANONICAL.md)."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from .encoding import EMPTY_ROOT, Root, blob, varint
from .frames import PAGE
from .limits import DEFAULT_LIMITS
from .log_writer import LogWriter


class UnwrittenPage(NamedTuple):
    first_key: bytes
    records: int
    content: bytes


def write_page(log: LogWriter, page: UnwrittenPage | None) -> Root:
    return Root(page.records, log.append(PAGE, page.content)) if page else EMPTY_ROOT


def write_below_top(
    log: LogWriter, table: int, records: Iterable[tuple[bytes, bytes]], page_size: int
) -> UnwrittenPage | None:
    """Writes all pages of a table but the top one, which it returns. The records come in key order."""
    counted: Iterable[tuple[bytes, bytes, int]] = ((key, value, 1) for key, value in records)
    level = 0
    while True:
        pages = _paginate(table, level, counted, page_size)
        first, second = next(pages, None), next(pages, None)
        if first is None or second is None:
            return first
        counted = [
            (page.first_key, write_page(log, page).encode(), page.records) for page in chain([first, second], pages)
        ]
        level += 1


def _paginate(
    table: int, level: int, records: Iterable[tuple[bytes, bytes, int]], page_size: int
) -> Iterator[UnwrittenPage]:
    encoded = bytearray()
    first_key = previous = b""
    count = below = key_bytes = 0
    for key, value, leaf_records in records:
        # Long keys that differ only at the end take little room, yet count in full against the reader's limit.
        if (count >= 2 and len(encoded) >= page_size) or key_bytes + len(key) > DEFAULT_LIMITS.page_size:
            yield UnwrittenPage(first_key, below, bytes([table, level]) + varint(count) + encoded)
            encoded.clear()
            count = below = key_bytes = 0
        if count == 0:
            first_key, previous = key, b""
        shared = _common_length(previous, key)
        encoded += varint(shared) + blob(key[shared:]) + blob(value)
        previous, count, below, key_bytes = key, count + 1, below + leaf_records, key_bytes + len(key)
    if count:
        yield UnwrittenPage(first_key, below, bytes([table, level]) + varint(count) + encoded)


def _common_length(first: bytes, second: bytes) -> int:
    length = min(len(first), len(second))
    difference = int.from_bytes(first[:length]) ^ int.from_bytes(second[:length])
    return length - (difference.bit_length() + 7) // 8
