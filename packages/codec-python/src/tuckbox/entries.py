"""Paths, entries and extents (FORMAT.md §9)."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import PurePath
from typing import Literal, NamedTuple, TypedDict

from .encoding import (
    EMPTY_ROOT,
    Attributes,
    Cursor,
    Root,
    blob,
    encode_attributes,
    encode_time,
    text,
    to_datetime,
    varint,
)
from .limits import Limits, enforce

EntryType = Literal["file", "directory", "symlink"]
EntryPath = str | bytes | PurePath
TYPES: tuple[EntryType, ...] = ("file", "directory", "symlink")
MODE, OWNER, MTIME, STAMP, SHA256, LINK_GROUP, MIME_TYPE, FLAGS, ATTRIBUTES = (1 << bit for bit in range(9))
MAX_INLINE_EXTENTS = 32
MAX_U32 = 2**32 - 1
HOLE, THIS_ARCHIVE = 0, 1


class Extent(NamedTuple):
    source: int
    offset: int
    length: int

    def encode(self, *, with_length: bool = True) -> bytes:
        place = varint(self.source) + (varint(self.offset) if self.source != HOLE else b"")
        return place + varint(self.length) if with_length else place


@dataclass(frozen=True, slots=True, kw_only=True)
class Entry:
    """A file, directory or symlink. What the archive does not record is None.

    In `path` and `target`, bytes that are not UTF-8 are surrogate escapes; `raw_path` and `raw_target` are exact.
    """

    id: int
    raw_path: bytes
    type: EntryType
    size: int
    sha256: bytes | None
    raw_target: bytes | None
    mode: int | None
    uid: int | None
    gid: int | None
    mtime_ns: int | None
    ctime_ns: int | None
    inode: int | None
    link_group: int | None
    mime_type: str | None
    flags: int
    attributes: Attributes = field(hash=False)

    @property
    def path(self) -> str:
        return decode_path(self.raw_path)

    @property
    def target(self) -> str | None:
        return None if self.raw_target is None else decode_path(self.raw_target)

    @property
    def mtime(self) -> datetime | None:
        """`mtime_ns` in UTC, clamped to the years that a datetime can hold."""
        return None if self.mtime_ns is None else to_datetime(self.mtime_ns)


class EntryRecord(NamedTuple):
    """An entry, and where its content is."""

    entry: Entry
    extents: tuple[Extent, ...]
    extent_table: Root


class EntryOptions(TypedDict, total=False):
    """What a writer may record about an entry. `uid` goes with `gid`, and `ctime_ns` with `inode`."""

    mode: int | None
    uid: int | None
    gid: int | None
    mtime_ns: int | None
    ctime_ns: int | None
    inode: int | None
    link_group: int | None
    mime_type: str | None
    flags: int | None
    attributes: Attributes | None


def decode_path(path: bytes) -> str:
    return path.decode("utf-8", "surrogateescape")


def encode_path(path: EntryPath) -> bytes:
    name = path.as_posix() if isinstance(path, PurePath) else os.fspath(path)
    return name if isinstance(name, bytes) else name.encode("utf-8", "surrogateescape")


def is_valid_path(path: bytes) -> bool:
    return b"\0" not in path and {b"", b".", b".."}.isdisjoint(path.split(b"/"))


def decode_extent(cursor: Cursor, length: int | None = None) -> Extent:
    """An extent, which has no length field if `length` is given."""
    source = cursor.varint()
    extent = Extent(source, cursor.varint() if source != HOLE else 0, cursor.varint() if length is None else length)
    if extent.length <= 0:
        raise cursor.invalid("an extent is empty")
    return extent


def decode_entry(entry_id: int, path: bytes, value: bytes, limits: Limits) -> EntryRecord:
    cursor = Cursor(value, f"the entry {decode_path(path)!r}")
    type_id, fields = cursor.u8(), cursor.varint()
    if not 1 <= type_id <= len(TYPES) or fields >= 2 * ATTRIBUTES:
        raise cursor.invalid(f"its type ({type_id}) or its fields ({fields}) are unknown")
    kind = TYPES[type_id - 1]
    if kind != "file" and fields & (SHA256 | LINK_GROUP):
        raise cursor.invalid(f"a {kind} has a hash or a link group")
    mode = cursor.varint() if fields & MODE else None
    uid, gid = (cursor.varint(), cursor.varint()) if fields & OWNER else (None, None)
    mtime_ns = cursor.time() if fields & MTIME else None
    ctime_ns, inode = (cursor.time(), int.from_bytes(cursor.take(8), "little")) if fields & STAMP else (None, None)
    link_group = cursor.varint() if fields & LINK_GROUP else None
    mime_type = cursor.text() if fields & MIME_TYPE else None
    flags = cursor.varint() if fields & FLAGS else None
    attributes = cursor.attributes(limits) if fields & ATTRIBUTES else None
    if (mode or 0) > 0o7777 or max(uid or 0, gid or 0, flags or 0) > MAX_U32:
        raise cursor.invalid("its mode, owner or flags are out of range")
    if link_group == 0 or mime_type == "" or flags == 0 or attributes == {}:
        raise cursor.invalid("an optional field is present but empty")
    target = cursor.blob() if kind == "symlink" else None
    if target is not None:
        enforce(limits, "path_length", len(target), "the length of a symlink's target")
        if not target or b"\0" in target:
            raise cursor.invalid("its target is empty or has a NUL")
    size = cursor.varint() if kind == "file" else 0
    extents, extent_table = _decode_extents(cursor, size) if size else ((), EMPTY_ROOT)
    sha256 = cursor.take(32) if fields & SHA256 else None
    cursor.finish()
    entry = Entry(
        id=entry_id,
        raw_path=path,
        type=kind,
        size=size,
        sha256=sha256,
        raw_target=target,
        mode=mode,
        uid=uid,
        gid=gid,
        mtime_ns=mtime_ns,
        ctime_ns=ctime_ns,
        inode=inode,
        link_group=link_group,
        mime_type=mime_type,
        flags=flags or 0,
        attributes=attributes or {},
    )
    return EntryRecord(entry, extents, extent_table)


def _decode_extents(cursor: Cursor, size: int) -> tuple[tuple[Extent, ...], Root]:
    count = cursor.varint()
    if count > MAX_INLINE_EXTENTS:
        raise cursor.invalid(f"it has {count} inline extents")
    if count == 0:
        table = cursor.root()
        if table.records <= MAX_INLINE_EXTENTS:
            raise cursor.invalid(f"its extent table has only {table.records} extents")
        return (), table
    extents = [decode_extent(cursor) for _ in range(count - 1)]
    return (*extents, decode_extent(cursor, size - sum(extent.length for extent in extents))), EMPTY_ROOT


def encode_entry_start(kind: EntryType, options: EntryOptions) -> bytes:
    """An entry up to its target or size. Every file is marked as having a hash."""
    if unknown := options.keys() - EntryOptions.__optional_keys__:
        raise TypeError(f"there is no entry option {min(unknown)!r}")
    parts: dict[int, bytes] = {}
    if (mode := options.get("mode")) is not None:
        parts[MODE] = varint(_at_most(0o7777, "mode", mode))
    uid, gid, ctime_ns, inode = options.get("uid"), options.get("gid"), options.get("ctime_ns"), options.get("inode")
    if (uid is None) != (gid is None) or (ctime_ns is None) != (inode is None):
        raise ValueError("uid goes with gid, and ctime_ns with inode: give both or neither")
    if uid is not None and gid is not None:
        parts[OWNER] = varint(_at_most(MAX_U32, "uid", uid)) + varint(_at_most(MAX_U32, "gid", gid))
    if (mtime_ns := options.get("mtime_ns")) is not None:
        parts[MTIME] = encode_time(mtime_ns)
    if ctime_ns is not None and inode is not None:
        parts[STAMP] = encode_time(ctime_ns) + _at_most(2**64 - 1, "inode", inode).to_bytes(8, "little")
    if link_group := options.get("link_group"):
        if kind != "file":
            raise ValueError(f"a {kind} cannot be in a link group")
        parts[LINK_GROUP] = varint(link_group)
    if mime_type := options.get("mime_type"):
        _at_most(1 << 16, "the length of mime_type", len(mime_type))
        parts[MIME_TYPE] = text(mime_type)
    if flags := options.get("flags"):
        parts[FLAGS] = varint(_at_most(MAX_U32, "flags", flags))
    if attributes := options.get("attributes"):
        parts[ATTRIBUTES] = encode_attributes(attributes)
    fields = sum(parts) | (SHA256 if kind == "file" else 0)
    return bytes([TYPES.index(kind) + 1]) + varint(fields) + b"".join(parts.values())


def _at_most(most: int, name: str, value: int) -> int:
    if not 0 <= value <= most:
        raise ValueError(f"{name} is {value}, outside 0 to {most}")
    return value


def encode_target(target: bytes, limits: Limits) -> bytes:
    if not target or b"\0" in target or len(target) > limits.path_length:
        raise ValueError(f"a symlink's target has 1 to {limits.path_length} bytes, and no NUL")
    return blob(target)


def encode_file_end(size: int, extents: Sequence[Extent] | Root, sha256: bytes) -> bytes:
    """The rest of a file's entry, with inline extents or the root of an extent table."""
    if isinstance(extents, Root):
        return varint(size) + varint(0) + extents.encode() + sha256
    if size == 0:
        return varint(0) + sha256
    encoded = b"".join(extent.encode() for extent in extents[:-1]) + extents[-1].encode(with_length=False)
    return varint(size) + varint(len(extents)) + encoded + sha256
