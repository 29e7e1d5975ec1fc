"""Listing a file's chunks, and finding a chunk by its hash (FORMAT.md §10)."""

import hashlib
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain
from typing import NamedTuple

from .content import Content
from .encoding import be64
from .entries import HOLE, THIS_ARCHIVE, Extent
from .errors import ChecksumError, NotFoundError, Subject, VolumeError
from .files import FileReader
from .limits import enforce
from .pages import CHUNKS, decode_chunk
from .volumes import VolumeFinder, list_volumes


@dataclass(frozen=True, slots=True, kw_only=True)
class Chunk:
    """A stretch of the content stream of `volume`, which is 0 for the archive itself, or else a hole.

    `hash` is the SHA-256 that a writer noted, and a mere claim until the bytes are read. It is None where none was
    noted, and for a hole, which has no `volume` or `content_offset` either.
    """

    hash: bytes | None
    length: int
    volume: int | None
    content_offset: int | None


class Note(NamedTuple):
    """A chunk as one commit knows it, under that commit's own number for the volume."""

    volume: int
    offset: int
    length: int
    hash: bytes

    def chunk(self, volume: int) -> Chunk:
        return Chunk(hash=self.hash, length=self.length, volume=volume, content_offset=self.offset)


NoteSource = Callable[[int, int], Iterator[Note]]
"""The chunks that start between two content offsets, in order."""


class Notes:
    """The chunks of one commit: those in its chunk table, and its files that count as chunks without being listed."""

    def __init__(self, content: Content, *, with_volumes: bool) -> None:
        self._content = content
        self._with_volumes = with_volumes

    def listed(self, volume: int, start: int, end: int) -> Iterator[Note]:
        return self._table(be64(volume) + be64(start), be64(volume) + be64(end))

    def unlisted(self, volume: int, start: int, end: int) -> Iterator[Note]:
        files = self._files
        return (files[at] for at in range(bisect_left(files, (volume, start)), bisect_left(files, (volume, end))))

    @cached_property
    def by_hash(self) -> dict[bytes, Note]:
        """Of several chunks with one hash, it has one in the lowest volume."""
        index: dict[bytes, Note] = {}
        for note in chain(self._table(b"", None), self._files):
            if (self._with_volumes or note.volume == 0) and note <= index.get(note.hash, note):
                index[note.hash] = note
        return index

    @cached_property
    def _files(self) -> list[Note]:
        return sorted(
            Note(extents[0].source - 1, extents[0].offset, entry.size, entry.sha256)
            for entry, extents, _ in self._content.entries()
            if entry.sha256 and len(extents) == 1 and extents[0].source != HOLE
        )

    def _table(self, start: bytes, stop: bytes | None) -> Iterator[Note]:
        for _, key, value in self._content.tree(CHUNKS, self._content.frame.tables.chunks).records(start, stop):
            yield Note(int.from_bytes(key[:8]), int.from_bytes(key[8:]), *decode_chunk(value))


class Chunks:
    """The chunks of an archive and of its volumes. A volume's own volumes play no part."""

    def __init__(self, content: Content, finder: VolumeFinder) -> None:
        self._content = content
        self._finder = finder
        self._notes: dict[int, Notes] = {}

    def of_file(self, reader: FileReader) -> Iterator[Chunk]:
        entry = reader.entry
        with Subject(f"{entry.path!r} in {self._content.log.source.name}"):
            for _, extent in reader.extents(0, entry.size):
                if extent.source == HOLE:
                    yield Chunk(hash=None, length=extent.length, volume=None, content_offset=None)
                else:
                    yield from self._of_extent(extent, entry.sha256 if extent.length == entry.size else None)

    def find(self, digest: bytes) -> Chunk | None:
        found = self._find(digest)
        return found.chunk(found.volume) if found else None

    def read(self, digest: bytes) -> bytes:
        found = self._find(digest)
        if found is None:
            raise NotFoundError(f"there is no chunk {digest.hex()}")
        enforce(self._content.log.limits, "total_size", found.length, "the length of the chunk")
        data = b"".join(self._volume(found.volume).read(found.offset, found.length))
        if hashlib.sha256(data).digest() != digest:
            raise ChecksumError(f"the chunk that is noted as {digest.hex()} has another hash")
        return data

    def clear(self) -> None:
        self._notes.clear()

    def _volume(self, number: int) -> Content:
        return self._finder.open(self._content, number) if number else self._content

    def _notes_of(self, number: int) -> Notes:
        if number not in self._notes:
            self._notes[number] = Notes(self._volume(number), with_volumes=number == 0)
        return self._notes[number]

    def _find(self, digest: bytes) -> Note | None:
        if note := self._notes_of(0).by_hash.get(digest):
            return note
        missing: VolumeError | None = None
        for volume in list_volumes(self._content):
            try:
                notes = self._notes_of(volume.number)
            except VolumeError as error:
                missing = missing or error
                continue
            with Subject(f"volume {volume.number}"):
                if note := notes.by_hash.get(digest):
                    return note._replace(volume=volume.number)
        if missing:
            raise missing
        return None

    def _of_extent(self, extent: Extent, file_hash: bytes | None) -> Iterator[Chunk]:
        """`file_hash` is given if the extent is a whole file, which is one chunk unless smaller ones make it up."""
        volume, start, end = extent.source - 1, extent.offset, extent.offset + extent.length
        listed: list[NoteSource] = [partial(self._notes_of(0).listed, volume)]
        unlisted: list[NoteSource] = [partial(self._notes_of(0).unlisted, volume)]
        if extent.source == THIS_ARCHIVE:
            self._content.check_stretch(start, extent.length)
        else:
            listed.append(lambda start, end: self._notes_of(volume).listed(0, start, end))
            unlisted.append(lambda start, end: self._notes_of(volume).unlisted(0, start, end))
        cover = partial(_cover, volume, start, end)
        # The chunk tables are asked alone first, to spare a small file the walk through all entries.
        if file_hash and not (any(c.hash for c in cover(listed)) and all(c.hash for c in cover(listed + unlisted))):
            yield Note(volume, start, extent.length, file_hash).chunk(volume)
        else:
            yield from cover(listed + unlisted)


def _cover(volume: int, start: int, end: int, sources: Sequence[NoteSource]) -> Iterator[Chunk]:
    """A stretch, as chunks that lie wholly in it and do not overlap. Each source fills the gaps of those before."""
    if start == end:
        return
    if not sources:
        yield Chunk(hash=None, length=end - start, volume=volume, content_offset=start)
        return
    for note in sources[0](start, end):
        if start <= note.offset <= end - note.length:
            yield from _cover(volume, start, note.offset, sources[1:])
            yield note.chunk(volume)
            start = note.offset + note.length
    yield from _cover(volume, start, end, sources[1:])
