"""The log of one unlocked file: following references, and finding commits (FORMAT.md §5 and §7)."""

import hashlib
from collections.abc import Iterator

from .commits import ENDING_LENGTH, FOOTER, FOOTER_MAGIC, SHORTEST_COMMIT, CommitFrame, decode_commit
from .encoding import Reference
from .errors import ChecksumError, FormatError, LimitError, TruncatedError
from .frames import (
    COMMIT,
    CRC_LENGTH,
    FRAME_HEADER,
    FRAME_OVERHEAD,
    SYNC_MARKER,
    check_frame_header,
    enforce_frame_length,
    open_block,
)
from .header import Header, has_right_crc
from .keys import Keys
from .limits import Limits
from .source import Source

SEARCH_STEP = 1 << 20


class Log:
    """The frames after a header. Offsets count from its end."""

    def __init__(self, source: Source, header: Header, keys: Keys, limits: Limits) -> None:
        self.source = source
        self.header = header
        self.limits = limits
        self.length = source.size - len(header.encoded)
        self._keys = keys

    def read(self, offset: int, length: int) -> bytes:
        return self.source.read(len(self.header.encoded) + offset, length)

    def block(self, reference: Reference, kind: int, position: int = 0) -> bytes:
        """The content of a data or page frame. The caller has checked the reference's range."""
        return open_block(self._follow(reference, kind), self._keys, self.limits, position=position)

    def commit(self, reference: Reference, end: int) -> CommitFrame:
        check_range(reference, end)
        return self._decode_commit(self._follow(reference, COMMIT), reference.offset)

    def history(self, frame: CommitFrame) -> Iterator[CommitFrame]:
        """A commit and all before it, newest first."""
        yield frame
        while frame.previous:
            number = frame.commit.number
            frame = self.commit(frame.previous, frame.reference.offset)
            if frame.commit.number != number - 1:
                raise FormatError(f"commit {number} follows commit {frame.commit.number}")
            yield frame

    def newest_commit(self) -> CommitFrame:
        # Real frames do not overlap. Look-alikes that do could make the search take quadratic time.
        budget = self.source.size + self.limits.page_size
        for end in self._possible_ends():
            offset = self._commit_start(end)
            if offset is None:
                continue
            enforce_frame_length(end - offset, COMMIT, self.limits)
            frame = self.read(offset, end - offset)
            if has_right_crc(frame):
                return self._decode_commit(frame, offset)
            budget -= len(frame)
            if budget < 0:
                raise LimitError("the file ends in too many overlapping frames that only look like commits")
        raise TruncatedError("there is no whole commit: the file is cut short, or its writer did not finish")

    def _follow(self, reference: Reference, kind: int) -> bytes:
        enforce_frame_length(reference.length, kind, self.limits)
        frame = self.read(reference.offset, reference.length)
        if hashlib.sha256(frame).digest() != reference.hash:
            raise ChecksumError(
                f"the frame at offset {reference.offset} is damaged; repair the archive or use another copy"
            )
        check_frame_header(frame, kind)
        return frame

    def _decode_commit(self, frame: bytes, offset: int) -> CommitFrame:
        return decode_commit(frame, offset, self.header.core, self._keys, self.limits)

    def _possible_ends(self) -> Iterator[int]:
        """Each place with the footer's magic and the archive's id before it, last first."""
        stop, step = self.length, ENDING_LENGTH
        while stop >= SHORTEST_COMMIT:
            start = max(0, stop - step)
            window = self.read(start, stop - start)
            before = len(window) - CRC_LENGTH
            while (at := window.rfind(FOOTER_MAGIC, FOOTER.size - len(FOOTER_MAGIC), before)) >= 0:
                footer_end = at + len(FOOTER_MAGIC)
                if window.startswith(self.header.archive_id, footer_end - FOOTER.size):
                    yield start + footer_end + CRC_LENGTH
                before = footer_end - 1
            stop, step = start + ENDING_LENGTH - 1, SEARCH_STEP

    def _commit_start(self, end: int) -> int | None:
        offset: int = FOOTER.unpack(self.read(end - ENDING_LENGTH, FOOTER.size))[1]
        if offset + SHORTEST_COMMIT > end:
            return None
        sync, kind, _, _, length = FRAME_HEADER.unpack(self.read(offset, FRAME_HEADER.size))
        return offset if (sync, kind, length) == (SYNC_MARKER, COMMIT, end - offset - FRAME_OVERHEAD) else None


def check_range(reference: Reference, end: int) -> None:
    if reference.length < FRAME_OVERHEAD or reference.end > end:
        raise FormatError(f"a reference to {reference.length} bytes at offset {reference.offset} is out of range")
