"""The verifier (FORMAT.md §12)."""

import hashlib
import zlib
from collections.abc import Hashable, Iterator

from .commits import CommitFrame
from .content import Caches, Content
from .encoding import EMPTY_ROOT
from .entries import HOLE, THIS_ARCHIVE, Extent, decode_entry
from .errors import ChecksumError, FormatError, Subject, TruncatedError
from .files import FileReader
from .frames import CRC_LENGTH, FRAME_HEADER, FRAME_OVERHEAD, SYNC_MARKER
from .limits import enforce
from .log import Log
from .pages import CHUNKS, ENTRIES, EXTENTS, VOLUMES, decode_chunk, decode_volume
from .volumes import VolumeFinder

READ_STEP = 1 << 20


def verify(log: Log, newest: CommitFrame, caches: Caches, finder: VolumeFinder) -> None:
    content = Content(log, newest, caches)
    with Subject(log.source.name):
        if tail := log.length - newest.reference.end:
            raise TruncatedError(
                f"{tail} bytes follow the last whole commit: the file is cut short, or a writer crashed"
            )
        total = sum(record.entry.size for record in content.entries())
        enforce(log.limits, "total_size", total, "the size of the files to verify")
        # Oldest first: what lies before one commit (F1) lies before all later ones, so it is checked only once.
        references = [frame.reference for frame in log.history(newest)]
        tables = TableChecker()
        for reference in reversed(references):
            frame = log.commit(reference, log.length)
            with Subject(f"commit {frame.commit.number}"):
                _check_frames(log, frame)
                tables.check(Content(log, frame, caches))
        _check_chunk_hashes(content)
    for record in content.entries():
        for _ in FileReader(record, content, finder).pieces(0, record.entry.size):
            pass


def _stretch(log: Log, start: int, end: int) -> Iterator[bytes]:
    for offset in range(start, end, READ_STEP):
        yield log.read(offset, min(READ_STEP, end - offset))


def _check_frames(log: Log, frame: CommitFrame) -> None:
    """V2 to V4, from the end of the commit before to the end of this one."""
    start = frame.previous.end if frame.previous else 0
    offset = start + frame.skipped_length
    if offset > frame.reference.offset:
        raise ChecksumError("its skipped bytes run past its own start")
    skipped = hashlib.sha256()
    for part in _stretch(log, start, offset):
        skipped.update(part)
    if frame.skipped_length and skipped.digest() != frame.skipped_hash:
        raise ChecksumError(f"the {frame.skipped_length} bytes that it skips at offset {start} have changed")
    while offset < frame.reference.offset:
        offset = _check_frame(log, offset, frame.reference.offset)
    _check_frame(log, offset, frame.reference.end)


def _check_frame(log: Log, offset: int, limit: int) -> int:
    sync, _, _, _, length = FRAME_HEADER.unpack(log.read(offset, FRAME_HEADER.size))
    end: int = offset + length + FRAME_OVERHEAD
    if sync == SYNC_MARKER and end <= limit:
        crc = 0
        for part in _stretch(log, offset, end - CRC_LENGTH):
            crc = zlib.crc32(part, crc)
        if crc == int.from_bytes(log.read(end - CRC_LENGTH, CRC_LENGTH), "little"):
            return end
    raise ChecksumError(f"the frame at offset {offset} is damaged; repair the archive or use another copy")


def _check_chunk_hashes(content: Content) -> None:
    hashed = 0
    for _, key, value in content.tree(CHUNKS, content.frame.tables.chunks).records():
        if not any(key[:8]):
            offset, chunk = int.from_bytes(key[8:]), decode_chunk(value)
            hashed += chunk.length
            overlap = hashed - content.frame.content_length
            enforce(content.log.limits, "total_size", overlap, "the overlap of the chunks to verify")
            digest = hashlib.sha256()
            for piece in content.read(offset, chunk.length):
                digest.update(piece)
            if digest.digest() != chunk.hash:
                raise ChecksumError(f"the chunk at content offset {offset} does not have the hash that is noted for it")


class TableChecker:
    """V5 and V6 for each commit in turn, without walking again what it shares with those before."""

    def __init__(self) -> None:
        self._seen: set[Hashable] = set()
        self._content_length = 0
        self._volume_root = EMPTY_ROOT
        self._volumes: set[int] = set()

    def check(self, content: Content) -> None:
        tables = content.frame.tables
        volumes = self._volumes
        if tables.volumes != self._volume_root:
            volumes = set()
            for _, key, value in content.tree(VOLUMES, tables.volumes).records():
                decode_volume(value)
                volumes.add(int.from_bytes(key))
        # Extents and chunks that were valid stay so only while the content stream and the volume table grow.
        if content.frame.content_length < self._content_length or not volumes >= self._volumes:
            self._seen.clear()
        self._content_length, self._volume_root, self._volumes = content.frame.content_length, tables.volumes, volumes

        for _, key, block in content.blocks.unseen_records(self._seen):
            if (key, block) not in self._seen:
                self._seen.add((key, block))
                content.block(int.from_bytes(key), block)
        for _, key, value in content.tree(CHUNKS, tables.chunks).unseen_records(self._seen):
            chunk = decode_chunk(value)
            if not any(key[:8]):
                content.check_stretch(int.from_bytes(key[8:]), chunk.length)
        for found in content.tree(ENTRIES, tables.entries).unseen_records(self._seen):
            entry, extents, extent_table = decode_entry(*found, content.log.limits)
            with Subject(repr(entry.path)):
                for extent in extents:
                    self._check_extent(content, extent)
                if extent_table.records:
                    for record in content.tree(EXTENTS, extent_table, entry.size).unseen_records(self._seen):
                        self._check_extent(content, record.value)

    def _check_extent(self, content: Content, extent: Extent) -> None:
        if extent.source == THIS_ARCHIVE:
            content.check_stretch(extent.offset, extent.length)
        elif extent.source != HOLE and extent.source - 1 not in self._volumes:
            raise FormatError(f"an extent is in volume {extent.source - 1}, which is not in the volume table")
