"""Writing entries into a directory, and never outside it."""

import os
import re
import stat
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .entries import Entry
from .errors import UnsafePathError
from .files import FileReader
from .staging import check_vacant, publish, temporary_beside

# Separators, drives and streams, names that lose their ending, and devices.
MISREAD_BY_WINDOWS = re.compile(
    r'[\\:<>"|?*\x00-\x1f]|[. ]$|^(con(in\$|out\$)?|prn|aux|nul|(com|lpt)[\d¹²³]) *(\.|$)', re.I
)
JUNCTION_TAG = 0xA0000003


def extract(readers: Iterable[FileReader], target: Path, overwrite: bool) -> None:
    target.mkdir(parents=True, exist_ok=True)
    extraction = Extraction(target, overwrite)
    for reader in readers:
        try:
            extraction.add(reader)
        except (OSError, OverflowError) as error:
            error.add_note(f"While extracting {reader.entry.path!r}.")
            raise
    extraction.finish()


class Extraction:
    """Goes down only through real directories, and never replaces one, so no entry can redirect a later one."""

    def __init__(self, target: Path, overwrite: bool) -> None:
        self._overwrite = overwrite
        self._target = target
        self._last_parent: tuple[list[bytes], Path] = ([], target)
        self._created: list[tuple[Path, Entry]] = []
        self._link_groups: dict[Hashable, tuple[Path, os.stat_result]] = {}

    def add(self, reader: FileReader) -> None:
        entry = reader.entry
        path = self._place(entry)
        if entry.type == "directory":
            if self._make_directory(path, entry, 0o777 if entry.mode is None else entry.mode & 0o777 | 0o700):
                self._created.append((path, entry))
            return
        check_vacant(path, self._overwrite)
        if entry.raw_target is not None:
            self._make_symlink(path, entry, os.fsdecode(entry.raw_target))
        elif not self._link(path, reader):
            self._write_file(path, reader)

    def finish(self) -> None:
        """Directories get their modes and times last, because filling them needs the one and changes the other."""
        for path, entry in reversed(self._created):
            _set_mtime(path, entry)
            if entry.mode is not None:
                path.chmod(stat.S_IMODE(path.stat().st_mode) & (entry.mode | stat.S_ISGID))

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
        first = self._link_groups.get((reader.entry.link_group, reader.identity))
        # Where case is ignored, a later entry may have replaced that file, perhaps with a symlink.
        if first is None or not os.path.samestat(first[0].lstat(), first[1]) or first[0].is_symlink():
            return False
        try:
            with _staged(path, self._overwrite) as temporary:
                os.link(first[0], temporary)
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
            self._link_groups[entry.link_group, reader.identity] = (path, path.lstat())


@contextmanager
def _staged(path: Path, overwrite: bool) -> Iterator[Path]:
    temporary = temporary_beside(path)
    try:
        yield temporary
        publish(temporary, path, overwrite)
    finally:
        temporary.unlink(missing_ok=True)


def _file_name(component: bytes, entry: Entry) -> str:
    try:
        name = os.fsdecode(component)
    except UnicodeDecodeError:
        name = None
    if name is None or (os.name == "nt" and MISREAD_BY_WINDOWS.search(name)):
        raise UnsafePathError(f"{entry.path!r} is not a name that this system can have; read that entry with open()")
    return name


def _set_mtime(path: Path, entry: Entry, *, follow_symlinks: bool = True) -> None:
    if entry.mtime_ns is not None:
        os.utime(path, ns=(entry.mtime_ns, entry.mtime_ns), follow_symlinks=follow_symlinks)
