"""From chunks to the content stream, and from that to data frames (FORMAT.md §10)."""

import hashlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .encoding import be64, varint
from .entries import HOLE, THIS_ARCHIVE, Extent
from .frames import DATA
from .log_writer import LogWriter


class StoredFile(NamedTuple):
    size: int
    extents: list[Extent]
    sha256: bytes


class ContentWriter:
    """Stores each chunk once, and chunks of zeros not at all. Holds one block, and a note of each chunk."""

    def __init__(self, log: LogWriter, block_size: int) -> None:
        self.length = 0
        self._log = log
        self._block_size = block_size
        self._block = bytearray()
        self._blocks: list[bytes] = []
        self._offsets: dict[bytes, int] = {}
        self._listed: list[tuple[int, int, bytes]] = []

    def store(self, chunks: Iterable[bytes]) -> StoredFile:
        whole = hashlib.sha256()
        extents: list[Extent] = []
        size = count = 0
        listed_before = len(self._listed)
        for chunk in chunks:
            whole.update(chunk)
            size += len(chunk)
            count += 1
            _extend(extents, self._store_chunk(chunk))
        if count == 1:  # A file that is one chunk needs no record of it.
            del self._listed[listed_before:]
        return StoredFile(size, extents, whole.digest())

    def flush(self) -> None:
        if self._block:
            self._write_block(len(self._block))

    def block_records(self) -> Iterator[tuple[bytes, bytes]]:
        return ((be64(index * self._block_size), value) for index, value in enumerate(self._blocks))

    def chunk_records(self) -> Iterator[tuple[bytes, bytes]]:
        return ((be64(0) + be64(offset), varint(length) + digest) for offset, length, digest in self._listed)

    def _store_chunk(self, chunk: bytes) -> Extent:
        if chunk[0] == 0 and chunk == bytes(len(chunk)):
            return Extent(HOLE, 0, len(chunk))
        digest = hashlib.sha256(chunk).digest()
        offset = self._offsets.get(digest)
        if offset is None:
            offset = self._offsets[digest] = self.length
            self._listed.append((offset, len(chunk), digest))
            self.length += len(chunk)
            self._block += chunk
            while len(self._block) >= self._block_size:
                self._write_block(self._block_size)
        return Extent(THIS_ARCHIVE, offset, len(chunk))

    def _write_block(self, length: int) -> None:
        reference = self._log.append(DATA, bytes(self._block[:length]), len(self._blocks) * self._block_size)
        self._blocks.append(varint(length) + reference.encode())
        del self._block[:length]


def _extend(extents: list[Extent], extent: Extent) -> None:
    last = extents[-1] if extents else None
    if last and last.source == extent.source and (last.source == HOLE or last.offset + last.length == extent.offset):
        extents[-1] = Extent(last.source, last.offset, last.length + extent.length)
    else:
        extents.append(extent)
