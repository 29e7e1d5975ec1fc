"""Appending the header and frames of a new archive to a sink (FORMAT.md §14)."""

import hashlib

from .commits import FirstCommit, Tables
from .encoding import Reference
from .frames import BlockSealer
from .header import CORE_LENGTH, with_crc
from .sink import StreamSink

MAX_FRAMES = 2**32


class LogWriter:
    def __init__(self, sink: StreamSink, header: bytes, sealer: BlockSealer) -> None:
        self.sink = sink
        self._core = header[:CORE_LENGTH]
        self._sealer = sealer
        self._offset = 0
        self._frames = 0
        sink.write(header)

    def append(self, kind: int, content: bytes, position: int = 0) -> Reference:
        if self._frames + 1 >= MAX_FRAMES:
            raise OverflowError("an archive holds at most 2^32 blocks; use a larger block_size")
        return self._write(with_crc(self._sealer.seal(kind, content, position=position)))

    def commit(self, commit: FirstCommit, content_length: int, tables: Tables, block_size: int) -> bytes:
        """Makes all so far durable, ends the archive, and gives the commit hash."""
        record = commit.record(content_length, tables, self._frames + 1, block_size, self._sealer)
        self.sink.sync()
        reference = self._write(commit.frame(record, self._offset, self._core, self._sealer))
        self.sink.finish()
        return reference.hash

    def _write(self, frame: bytes) -> Reference:
        reference = Reference(self._offset, len(frame), hashlib.sha256(frame).digest())
        self.sink.write(frame)
        self._offset = reference.end
        self._frames += 1
        return reference
