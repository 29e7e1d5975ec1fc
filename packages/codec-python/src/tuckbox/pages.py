"""Pages, and the records of each table (FORMAT.md §8, §10 and §11)."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate
from typing import Generic, NamedTuple, TypeVar

from .encoding import MAX_INTEGER, Cursor, Reference, Root
from .entries import Extent, decode_extent, decode_path, is_valid_path
from .limits import Limits, enforce

V = TypeVar("V")


class Block(NamedTuple):
    length: int
    frame: Reference


class ChunkRecord(NamedTuple):
    length: int
    hash: bytes


class VolumeRecord(NamedTuple):
    archive_id: bytes
    commit: Reference
    name: str


@dataclass(frozen=True, slots=True)
class Table(Generic[V]):
    """`decode` is None where values stay bytes until they are used; `length` is set for a table that tiles."""

    id: int
    name: str
    key_length: int | None
    decode: Callable[[Cursor], V] | None
    length: Callable[[V], int] | None = None


def decode_chunk(value: bytes) -> ChunkRecord:
    cursor = Cursor(value, "a record of the chunk table")
    chunk = ChunkRecord(cursor.varint(), cursor.take(32))
    cursor.finish()
    if chunk.length == 0:
        raise cursor.invalid("its chunk is empty")
    return chunk


def decode_volume(value: bytes) -> VolumeRecord:
    cursor = Cursor(value, "a record of the volume table")
    volume = VolumeRecord(cursor.take(16), cursor.reference(), cursor.text())
    cursor.finish()
    if volume.name in (".", "..") or any(character in volume.name for character in "/\\\0"):
        raise cursor.invalid(f"the volume name {volume.name!r} is not a plain file name")
    return volume


ENTRIES: Table[bytes] = Table(1, "entry", None, None)
BLOCKS: Table[Block] = Table(
    2, "block", 8, lambda cursor: Block(cursor.varint(), cursor.reference()), lambda b: b.length
)
CHUNKS: Table[bytes] = Table(3, "chunk", 16, None)
VOLUMES: Table[bytes] = Table(4, "volume", 8, None)
EXTENTS: Table[Extent] = Table(5, "extent", 8, decode_extent, lambda extent: extent.length)


@dataclass(frozen=True, slots=True)
class Page(Generic[V]):
    """A page that is valid in itself. Whether it fits its place in a tree is for the tree to check."""

    level: int
    keys: list[bytes]
    values: list[V]
    """A leaf's."""
    children: list[Root]
    """A branch's."""
    ranks: list[int]
    """In a branch, how many leaf records come before each child, and then how many there are in all."""
    end: int | None
    """In a leaf of a table that tiles, where its last record ends."""
    memory: int

    @property
    def records(self) -> int:
        return self.ranks[-1] if self.level else len(self.keys)


def decode_page(content: bytes, table: Table[V], limits: Limits) -> Page[V]:
    what = f"a page of the {table.name} table"
    cursor = Cursor(content, what)
    table_id, level, count = cursor.u8(), cursor.u8(), cursor.varint()
    if table_id != table.id:
        raise cursor.invalid(f"it belongs to table {table_id}")
    enforce(limits, "tree_depth", level + 1, "the depth of a tree")
    if count == 0:
        raise cursor.invalid("it has no records")
    keys, raw_values = _decode_records(cursor, count, limits)
    _check_keys(cursor, keys, table)
    memory = len(content) + sum(map(len, keys)) + (400 if level or table.decode else 100) * count
    if level:
        children = [_decode_value(value, what, Cursor.root) for value in raw_values]
        if not all(child.records for child in children):
            raise cursor.invalid("a child has no records")
        return Page(level, keys, [], children, [0, *accumulate(child.records for child in children)], None, memory)
    values: list[V] = (
        [_decode_value(value, what, table.decode) for value in raw_values] if table.decode else raw_values  # type: ignore[assignment]
    )
    end = None
    if table.length:
        end = int.from_bytes(keys[0])
        for key, length in zip(keys, map(table.length, values), strict=True):
            if length == 0 or int.from_bytes(key) != end:
                raise cursor.invalid("its records are empty, overlap or leave a gap")
            end += length
    return Page(level, keys, values, [], [], end, memory)


def _decode_records(cursor: Cursor, count: int, limits: Limits) -> tuple[list[bytes], list[bytes]]:
    keys: list[bytes] = []
    values = []
    previous = b""
    key_bytes = 0
    for _ in range(count):
        shared, suffix = cursor.varint(), cursor.blob()
        if shared > len(previous) or (suffix and previous[shared : shared + 1] == suffix[:1]):
            raise cursor.invalid("a key's shared length is not that of the common prefix")
        length = shared + len(suffix)
        key_bytes += length
        if length > limits.path_length or key_bytes > limits.page_size:
            enforce(limits, "path_length", length, "the length of a key")
            enforce(limits, "page_size", key_bytes, "the length of the keys in a page")
        key = previous[:shared] + suffix
        if keys and key <= previous:
            raise cursor.invalid("its keys are out of order")
        keys.append(key)
        values.append(cursor.blob())
        previous = key
    cursor.finish()
    return keys, values


def _check_keys(cursor: Cursor, keys: list[bytes], table: Table[V]) -> None:
    if table.id == ENTRIES.id:
        for key in keys:
            if not is_valid_path(key):
                raise cursor.invalid(f"{decode_path(key)!r} has a NUL, or a component that is empty, '.' or '..'")
        return
    for key in keys:
        if len(key) != table.key_length:
            raise cursor.invalid(f"a key has {len(key)} bytes")
        if max(int.from_bytes(key[:8]), int.from_bytes(key[8:])) > MAX_INTEGER:
            raise cursor.invalid("a key is above 2^53 - 1")
    if table.id == VOLUMES.id and not any(keys[0]):
        raise cursor.invalid("a volume has the number 0")


def _decode_value(value: bytes, what: str, decode: Callable[[Cursor], V]) -> V:
    cursor = Cursor(value, what)
    decoded = decode(cursor)
    cursor.finish()
    return decoded
