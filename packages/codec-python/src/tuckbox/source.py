"""Thread-safe random access to the bytes of an archive."""

import io
import os
import threading
from pathlib import Path
from typing import Protocol

from .encoding import Bytes
from .errors import TruncatedError


class SeekableFile(Protocol):
    def read(self, size: int, /) -> bytes | None: ...
    def seek(self, offset: int, whence: int, /) -> object: ...
    def tell(self) -> int: ...


SourceLike = str | os.PathLike[str] | Bytes | SeekableFile


class Source:
    """A path, an archive in memory or a seekable file. Only a file that was opened here is closed here."""

    def __init__(self, source: SourceLike) -> None:
        self.path: Path | None = None
        self._owned: io.FileIO | None = None
        self._lock = threading.Lock()
        self._closed = False
        self._given = source  # Kept alive, since its id may stand for it.
        self._file: SeekableFile
        if isinstance(source, bytes | bytearray | memoryview):
            self.name = "the archive"
            self._file = io.BytesIO(source)
        elif isinstance(source, io.TextIOBase):
            raise TypeError("the archive's file is open in text mode; open it with 'rb'")
        elif not isinstance(source, str) and hasattr(source, "seek") and hasattr(source, "read"):
            name = getattr(source, "name", None)
            self.name = name if isinstance(name, str) else "the archive"
            self._file = source  # type: ignore[assignment]
        elif isinstance(source, str | os.PathLike):
            self.name = os.fspath(source)
            self.path = Path(source).absolute()
            self._file = self._owned = io.FileIO(source)
        else:
            raise TypeError(f"an archive is a path, bytes or a seekable binary file, not {type(source).__name__}")
        try:
            self._file.seek(0, os.SEEK_END)
            self.size = self._file.tell()
        except OSError as error:
            self.close()
            error.add_note(f"Reading {self.name} needs seeking; copy a pipe or a socket to a file first.")
            raise

    def check_open(self) -> None:
        if self._closed:
            raise ValueError("the archive is closed")

    def read(self, position: int, length: int) -> bytes:
        """Exactly `length` bytes."""
        parts = []
        while length > 0:
            part = self._read_some(position, length)
            if not part:
                raise TruncatedError(f"the file ends at byte {position}, but had {self.size} bytes when it was opened")
            parts.append(part)
            position += len(part)
            length -= len(part)
        return b"".join(parts)

    def _read_some(self, position: int, length: int) -> bytes | None:
        self.check_open()
        if self._owned and hasattr(os, "pread"):  # Forked processes share the file position, so do without it.
            return os.pread(self._owned.fileno(), length, position)
        with self._lock:
            self._file.seek(position, os.SEEK_SET)
            return self._file.read(length)

    def close(self) -> None:
        self._closed = True
        if self._owned:
            self._owned.close()
