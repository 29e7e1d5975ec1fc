"""The content of one file, read through its extents (FORMAT.md §9)."""

import hashlib
import io
import os
from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING

from .content import Content
from .encoding import be64
from .entries import HOLE, THIS_ARCHIVE, EntryRecord, Extent
from .errors import ChecksumError, LimitError, Subject
from .limits import enforce
from .pages import EXTENTS
from .volumes import VolumeFinder

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

ZEROS = memoryview(bytes(1 << 20))

Piece = memoryview | int
"""Stored bytes, or the length of a hole."""


def filled(piece: Piece) -> Iterator[memoryview]:
    if isinstance(piece, int):
        for start in range(0, piece, len(ZEROS)):
            yield ZEROS[: piece - start]
    else:
        yield piece


class FileReader:
    """Reads ranges of one file. Once they have covered it from start to end, it checks the file's hash."""

    def __init__(self, record: EntryRecord, content: Content, volumes: VolumeFinder) -> None:
        self.entry = record.entry
        self.limits = content.log.limits
        self._record = record
        self._content = content
        self._volumes = volumes
        self._subject = Subject(f"{self.entry.path!r} in {content.log.source.name}")
        self._hash = hashlib.sha256()
        self._hashed = 0

    @property
    def place(self) -> Hashable:
        """Equal for two files of one commit only if they are made of the very same bytes."""
        return self.entry.size, self._record.extents, self._record.extent_table

    def check_total_size(self, length: int) -> None:
        with self._subject:
            enforce(self.limits, "total_size", length, "the number of bytes to read")

    def pieces(self, start: int, stop: int) -> Iterator[Piece]:
        """The bytes from `start` to `stop` or the end. A wrong hash is raised in place of the last piece."""
        self._content.log.source.check_open()
        with self._subject:
            if self.entry.size == 0:
                self._check_hash()
            position = start
            for piece in self._unchecked_pieces(start, min(stop, self.entry.size)):
                end = position + (piece if isinstance(piece, int) else len(piece))
                if self.entry.sha256 and position <= self._hashed:
                    self._add_to_hash(piece, position, end)
                position = end
                yield piece

    def read(self, start: int, stop: int) -> bytes:
        length = max(0, min(stop, self.entry.size) - start)
        self.check_total_size(length)
        if length <= len(ZEROS):
            return b"".join(part for piece in self.pieces(start, stop) for part in filled(piece))
        try:
            output = io.BytesIO(bytes(length))
        except MemoryError:
            raise LimitError(f"{length} bytes of {self.entry.path!r} do not fit in memory; read it in parts") from None
        for piece in self.pieces(start, stop):
            if isinstance(piece, int):
                output.seek(piece, os.SEEK_CUR)
            else:
                output.write(piece)
        return output.getvalue()

    def _add_to_hash(self, piece: Piece, start: int, end: int) -> None:
        if end > self._hashed:
            for part in filled(end - self._hashed if isinstance(piece, int) else piece[self._hashed - start :]):
                self._hash.update(part)
            self._hashed = end
        if end == self.entry.size:
            self._check_hash()

    def _check_hash(self) -> None:
        if self.entry.sha256 and self._hash.digest() != self.entry.sha256:
            raise ChecksumError("the content does not have the SHA-256 that its entry records")

    def _unchecked_pieces(self, start: int, stop: int) -> Iterator[Piece]:
        if start >= stop:
            return
        for position, extent in self.extents(start, stop):
            skip = max(0, start - position)
            length = min(extent.length, stop - position) - skip
            if length <= 0:
                continue
            if extent.source == HOLE:
                yield length
                continue
            content = self._content
            if extent.source != THIS_ARCHIVE:
                content = self._volumes.open(content, extent.source - 1)
            content.check_stretch(extent.offset, extent.length)
            if content is self._content:
                yield from content.read(extent.offset + skip, length)
            else:
                with Subject(f"volume {extent.source - 1} ({content.log.source.name!r})"):
                    yield from content.read(extent.offset + skip, length)

    def extents(self, start: int, stop: int) -> Iterator[tuple[int, Extent]]:
        """At least the extents that overlap the range, each after its offset in the file."""
        position = 0
        for extent in self._record.extents:
            yield position, extent
            position += extent.length
        table = self._content.tree(EXTENTS, self._record.extent_table, self.entry.size)
        if first := table.floor(be64(start)):
            for record in table.records(first.key, be64(stop)):
                yield int.from_bytes(record.key), record.value


class RawFile(io.RawIOBase):
    """A read-only, seekable file over a FileReader. What is read with no seek between is one read to `total_size`."""

    mode = "rb"

    def __init__(self, reader: FileReader) -> None:
        self.name = reader.entry.path
        self._reader = reader
        self._position = 0
        self._run_start = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        origins = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._reader.entry.size}
        if whence not in origins:
            raise ValueError(f"whence is 0, 1 or 2, not {whence}")
        if origins[whence] + offset < 0:
            raise OSError(f"cannot seek to before the start of {self.name!r}")
        if origins[whence] + offset != self._position:
            self._position = self._run_start = origins[whence] + offset
        return self._position

    def readinto(self, buffer: "WriteableBuffer", /) -> int:
        view = memoryview(buffer).cast("B")
        # A buffer reads ahead of its caller, so stop short at the limit, and fail only if it comes back for more.
        stop = min(self._position + len(view), self._run_start + self._reader.limits.total_size)
        self._check_run(self._position + min(1, len(view)))
        length = 0
        for piece in self._reader.pieces(self._position, stop):
            for part in filled(piece):
                view[length : length + len(part)] = part
                length += len(part)
        self._position += length
        return length

    def readall(self) -> bytes:
        self._check_run(self._reader.entry.size)
        data = self._reader.read(self._position, self._reader.entry.size)
        self._position += len(data)
        return data

    def _check_run(self, stop: int) -> None:
        self._reader.check_total_size(min(stop, self._reader.entry.size) - self._run_start)
