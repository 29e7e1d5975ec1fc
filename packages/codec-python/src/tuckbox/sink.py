"""Where a new archive goes: a path that appears only once it is whole, or the caller's stream."""

import errno
import io
import os
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from .staging import check_vacant, publish, temporary_beside


class WritableFile(Protocol):
    def write(self, data: bytes, /) -> int | None: ...


Destination = str | os.PathLike[str] | WritableFile


class StreamSink:
    """Only ever calls `write` and `flush`, so a pipe will do. The stream is left open."""

    def __init__(self, file: WritableFile) -> None:
        if isinstance(file, io.TextIOBase) or not hasattr(file, "write"):
            raise TypeError(f"the destination is a path or a binary file, not {type(file).__name__}")
        self._file = file

    def write(self, data: bytes) -> None:
        while data:
            written = self._file.write(data)
            if written == 0 or (written is None and isinstance(self._file, io.RawIOBase)):
                raise BlockingIOError(errno.EAGAIN, "The destination takes no bytes; it must be a blocking file")
            data = b"" if written is None else data[written:]

    def sync(self) -> None:
        if flush := getattr(self._file, "flush", None):
            flush()

    def finish(self) -> None:
        self.sync()

    def discard(self) -> None:
        """What was written has no commit, so no reader takes it for an archive."""

    def own_files(self) -> list[os.stat_result]:
        """The files that hold this archive, and so must not be packed into it."""
        try:
            return [os.fstat(self._file.fileno())]  # type: ignore[attr-defined]
        except (AttributeError, OSError):
            return []


class FileSink(StreamSink):
    """Writes beside the path and renames at the end. A sink that is dropped unfinished removes its file."""

    def __init__(self, path: Path, overwrite: bool) -> None:
        check_vacant(path, overwrite)
        if path.exists() and not path.is_file():
            raise OSError(f"{str(path)!r} is not a regular file; to write to a device or a pipe, pass it open")
        self._path = path.absolute()
        self._overwrite = overwrite
        self._temporary = temporary_beside(self._path)
        mode = path.stat().st_mode & 0o777 if path.exists() else 0o666
        try:
            self._output = io.FileIO(self._temporary, "x", opener=lambda name, flags: os.open(name, flags, mode))
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from None
        self._remove = weakref.finalize(self, _remove, self._output, self._temporary, os.getpid())
        super().__init__(self._output)

    def sync(self) -> None:
        os.fsync(self._output.fileno())

    def finish(self) -> None:
        self.sync()
        self._output.close()
        publish(self._temporary, self._path, self._overwrite)
        self._remove.detach()
        with suppress(OSError):  # Not every system can open or sync a directory.
            directory = os.open(self._path.parent, os.O_RDONLY)
            try:
                os.fsync(directory)
            finally:
                os.close(directory)

    def discard(self) -> None:
        self._remove()

    def own_files(self) -> list[os.stat_result]:
        return super().own_files() + ([self._path.lstat()] if os.path.lexists(self._path) else [])


def _remove(file: io.FileIO, path: Path, owner: int) -> None:
    with suppress(OSError):
        file.close()
    if os.getpid() == owner:  # A forked child that exits must not take its parent's work with it.
        path.unlink(missing_ok=True)


def open_sink(destination: Destination, overwrite: bool) -> StreamSink:
    if isinstance(destination, str | os.PathLike) and not hasattr(destination, "flush"):
        return FileSink(Path(destination), overwrite)
    return StreamSink(destination)  # type: ignore[arg-type]
