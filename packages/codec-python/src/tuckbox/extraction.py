"""Writing entries into a directory, and never outside it (the duties in SECURITY.md)."""

import os
import stat
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .entries import Entry
from .errors import TuckboxError, UnsafePathError
from .files import FileReader
from .names import file_name
from .staging import check_vacant, publish, temporary_beside

JUNCTION_TAG = 0xA0000003

OnError = Callable[[Entry, Exception], object]


def extract(readers: Iterable[FileReader], target: Path, overwrite: bool, on_error: OnError | None) -> None:
    target.mkdir(parents=True, exist_ok=True)
    failures = Failures(on_error)
    extraction = Extraction(target, overwrite)
    for reader in readers:
        with failures.of(reader.entry):
            extraction.add(reader)
    extraction.finish(failures)
    if failures.first:
        raise failures.first


class Failures:
    """Hands each failure to the caller's function, or else keeps the first, with a note for each."""

    def __init__(self, on_error: OnError | None) -> None:
        self.first: Exception | None = None
        self._on_error = on_error

    @contextmanager
    def of(self, entry: Entry) -> Iterator[None]:
        try:
            yield
        except (TuckboxError, OSError, OverflowError) as error:
            if self._on_error:
                self._on_error(entry, error)
            elif self.first:
                self.first.add_note(f"Nor was {entry.path!r}: {error}")
            else:
                self.first = error
                error.add_note(f"{entry.path!r} was not extracted.")


class Extraction:
    """Goes down only through real directories, and never replaces one, so no entry can redirect a later one."""

    def __init__(self, target: Path, overwrite: bool) -> None:
        self._overwrite = overwrite
        self._target = target
        self._last_parent: tuple[list[bytes], Path] = ([], target)
        self._created: list[tuple[Path, Entry]] = []
        self._link_groups: dict[Hashable, tuple[Path, Hashable]] = {}
        self._written: set[tuple[int, int]] = set()

    def add(self, reader: FileReader) -> None:
        entry = reader.entry
        path = self._place(entry)
        if entry.type == "directory":
            if self._make_directory(path, entry, 0o777 if entry.mode is None else entry.mode & 0o777 | 0o700):
                self._created.append((path, entry))
            return
        with suppress(FileNotFoundError):
            if _inode(path) in self._written:
                raise UnsafePathError(
                    f"{entry.path!r} and an earlier entry have one name on this file system; extract it elsewhere"
                )
        check_vacant(path, self._overwrite)
        if entry.raw_target is not None:
            self._make_symlink(path, entry, os.fsdecode(entry.raw_target))
        elif not self._link(path, reader):
            self._write_file(path, reader)
        self._written.add(_inode(path))

    def finish(self, failures: Failures) -> None:
        """Directories get their modes and times last, because filling them needs the one and changes the other."""
        for path, entry in reversed(self._created):
            with failures.of(entry):
                if entry.mode is not None:
                    path.chmod(stat.S_IMODE(path.stat().st_mode) & (entry.mode | stat.S_ISGID))
                _set_mtime(path, entry)

    def _place(self, entry: Entry) -> Path:
        """Where an entry goes, once the directories above it are there."""
        *parents, name = entry.raw_path.split(b"/")
        if parents != self._last_parent[0]:
            directory = self._target
            for parent in parents:
                directory /= _file_name(parent, entry)
                self._make_directory(directory, entry, 0o777)
            self._last_parent = (parents, directory)
        return self._last_parent[1] / _file_name(name, entry)

    def _make_directory(self, path: Path, entry: Entry, mode: int) -> bool:
        """False if it was there already."""
        try:
            found = path.lstat()
        except FileNotFoundError:
            path.mkdir(mode)
            return True
        if stat.S_ISLNK(found.st_mode) or getattr(found, "st_reparse_tag", 0) == JUNCTION_TAG:
            raise UnsafePathError(f"{entry.path!r} would be written through the symlink {str(path)!r}; leave one out")
        if not stat.S_ISDIR(found.st_mode):
            raise NotADirectoryError(f"{entry.path!r} needs a directory at {str(path)!r}; move that file away")
        return False

    def _make_symlink(self, path: Path, entry: Entry, target: str) -> None:
        if self._overwrite:
            with _staged(path, overwrite=True) as temporary:
                temporary.symlink_to(target)
        else:
            path.symlink_to(target)
        if os.utime in os.supports_follow_symlinks:
            _set_mtime(path, entry, follow_symlinks=False)

    def _link(self, path: Path, reader: FileReader) -> bool:
        """Links a file to one of its group with the same content. False if it has to be written instead."""
        first = self._link_groups.get(_link_key(reader))
        if first is None:
            return False
        first_path, first_place = first
        if reader.place != first_place:  # An equal hash is only a claim until these bytes have been read too.
            for _ in reader.pieces(0, reader.entry.size):
                pass
        try:
            with _staged(path, self._overwrite) as temporary:
                os.link(first_path, temporary)
        except OSError:  # No hard links here, or too many.
            return False
        return True

    def _write_file(self, path: Path, reader: FileReader) -> None:
        entry = reader.entry
        mode = 0o666 if entry.mode is None else entry.mode & 0o777
        with _staged(path, self._overwrite) as temporary:
            with open(temporary, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
                for piece in reader.pieces(0, entry.size):
                    if isinstance(piece, int):
                        file.seek(piece, os.SEEK_CUR)
                    else:
                        file.write(piece)
                file.truncate()
            _set_mtime(temporary, entry)
        if entry.link_group:
            self._link_groups[_link_key(reader)] = (path, reader.place)


def _link_key(reader: FileReader) -> Hashable:
    return reader.entry.link_group, reader.entry.sha256 or reader.place


def _inode(path: Path) -> tuple[int, int]:
    status = path.lstat()
    return status.st_dev, status.st_ino


@contextmanager
def _staged(path: Path, overwrite: bool) -> Iterator[Path]:
    temporary = temporary_beside(path)
    try:
        yield temporary
        publish(temporary, path, overwrite)
    finally:
        temporary.unlink(missing_ok=True)


def _file_name(component: bytes, entry: Entry) -> str:
    name = file_name(component)
    if name is None:
        raise UnsafePathError(f"{entry.path!r} is not a name that this system can have; read that entry with open()")
    return name


def _set_mtime(path: Path, entry: Entry, *, follow_symlinks: bool = True) -> None:
    if entry.mtime_ns is not None:
        os.utime(path, ns=(entry.mtime_ns, entry.mtime_ns), follow_symlinks=follow_symlinks)
