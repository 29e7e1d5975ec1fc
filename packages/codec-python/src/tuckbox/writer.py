"""Writing a new archive (FORMAT.md §14)."""

import os
import stat
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple, Self, Unpack

from .chunking import Chunker, FileContent, parts_of
from .commits import FirstCommit, Tables
from .content_writer import ContentWriter, StoredFile
from .encoding import be64
from .entries import (
    MAX_INLINE_EXTENTS,
    EntryOptions,
    EntryPath,
    decode_path,
    encode_entry_start,
    encode_file_end,
    encode_path,
    encode_target,
    is_valid_path,
)
from .limits import DEFAULT_LIMITS, enforce
from .log_writer import LogWriter
from .pages import BLOCKS, CHUNKS, ENTRIES, EXTENTS
from .scanning import Found, scan
from .tree_writer import write_below_top, write_page

SCANNED_LINK_GROUPS = 1 << 32
"""Where the link groups of `add_path` start, out of the way of those that callers number."""


class Cutting(NamedTuple):
    chunker: Chunker
    block_size: int
    page_size: int
    in_path_order: bool = False


class Writer:
    """A new archive, from `tuckbox.create`. Entries may come in any order; calls from several threads take turns.

    Leaving a `with` block finishes the archive, unless by an exception, which discards it. A call that is refused
    for its arguments changes nothing. One that fails while it reads or writes content discards the archive.
    """

    def __init__(self, log: LogWriter, commit: FirstCommit, cutting: Cutting) -> None:
        self._log = log
        self._commit = commit
        self._cutting = cutting
        self._content = ContentWriter(log, cutting.block_size)
        self._entries: dict[bytes, bytes] = {}
        self._fragmented: dict[bytes, StoredFile] = {}
        self._directories: set[bytes] = set()
        self._link_groups: dict[tuple[int, int], int] = {}
        self._total_size = 0
        self._lock = threading.RLock()
        self._hash: bytes | None = None
        self._discarded = False
        self._failed = False

    def add(self, path: EntryPath, content: FileContent, **options: Unpack[EntryOptions]) -> None:
        """Adds a file from bytes, a str (as UTF-8), a binary file (from where it stands) or an iterable of bytes."""
        start = encode_entry_start("file", options)
        parts = parts_of(content)
        with self._lock:
            key = self._claim(path, is_directory=False)
            with self._discarding_on_failure():
                file = self._content.store(self._cutting.chunker(parts))
                self._total_size += file.size
                enforce(DEFAULT_LIMITS, "total_size", self._total_size, "the size of the files")
                if len(file.extents) > MAX_INLINE_EXTENTS:
                    self._entries[key], self._fragmented[key] = start, file
                else:
                    self._entries[key] = start + encode_file_end(*file)

    def add_directory(self, path: EntryPath, **options: Unpack[EntryOptions]) -> None:
        """Adds an entry for a directory, which it needs only to be empty or to have a mode or a time."""
        value = encode_entry_start("directory", options)
        with self._lock:
            self._entries[self._claim(path, is_directory=True)] = value

    def add_symlink(self, path: EntryPath, target: EntryPath, **options: Unpack[EntryOptions]) -> None:
        """Adds a symlink with that text."""
        value = encode_entry_start("symlink", options) + encode_target(encode_path(target), DEFAULT_LIMITS)
        with self._lock:
            self._entries[self._claim(path, is_directory=False)] = value

    def add_path(self, location: str | os.PathLike[str], path: EntryPath | None = None) -> None:
        """Adds a file, a symlink or a whole directory from disk, with modes, owners, mtimes and hard links.

        It is stored as `path`, by default its last component; with `path=""`, a directory's content goes at the top.
        Sockets, pipes and devices are left out with a warning, and the archive itself without one.
        """
        location = Path(location)
        location.lstat()
        if path is None:
            path = os.fsencode(location.resolve().name if location.name == ".." else location.name)
        with self._lock:
            self._check_open()
            with self._discarding_on_failure():
                for found in scan(location, encode_path(path), self._log.sink.own_files()):
                    self._add_found(found)

    def finish(self) -> bytes:
        """Writes the tables and the commit, makes the archive durable, and gives the commit hash."""
        with self._lock:
            if self._hash is None:
                self._check_open()
                with self._discarding_on_failure():
                    self._content.flush()
                    tables = self._write_tables()
                    self._hash = self._log.commit(self._commit, self._content.length, tables, self._cutting.block_size)
            return self._hash

    def discard(self) -> None:
        """Gives up an unfinished archive. A path is left as it was; a stream has what was written, but no commit."""
        with self._lock:
            if self._hash is None:
                self._discarded = True
                self._log.sink.discard()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *exception: object) -> None:
        if kind is not None:
            self.discard()
        elif self._failed or not self._discarded:  # After a failure that the caller caught, finish() says so.
            self.finish()

    def _check_open(self) -> None:
        if self._failed:
            raise ValueError("the archive was discarded, because an earlier call failed while it was writing")
        if self._discarded or self._hash:
            raise ValueError(f"the archive is already {'finished' if self._hash else 'discarded'}")

    @contextmanager
    def _discarding_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self._failed = True
            self.discard()
            raise

    def _claim(self, path: EntryPath, *, is_directory: bool) -> bytes:
        self._check_open()
        key = encode_path(path)
        shown = repr(decode_path(key[:200]))
        if not is_valid_path(key) or len(key) > DEFAULT_LIMITS.path_length:
            raise ValueError(
                f"{shown} cannot be a path: it must be relative, at most {DEFAULT_LIMITS.path_length} bytes, "
                "and have no NUL and no component that is empty, '.' or '..'"
            )
        if key in self._entries:
            raise ValueError(f"{shown} was added already")
        if self._cutting.in_path_order and key < next(reversed(self._entries), b""):
            raise ValueError(f"{shown} is out of order: the canonical profile takes entries in path order")
        if key in self._directories and not is_directory:
            raise ValueError(f"{shown} has entries below it, so it can only be a directory")
        new_directories = [key] if is_directory else []
        parent = key
        while (parent := parent.rpartition(b"/")[0]) and parent not in self._directories:
            if parent in self._entries:
                raise ValueError(f"{shown} cannot be below {decode_path(parent)!r}, which is not a directory")
            new_directories.append(parent)
        self._directories.update(new_directories)
        return key

    def _add_found(self, found: Found) -> None:
        location, path, status = found
        options = found.options
        if stat.S_ISDIR(status.st_mode):
            self.add_directory(path, **options)
        elif stat.S_ISLNK(status.st_mode):
            self.add_symlink(path, os.readlink(os.fsencode(location)), **options)
        elif stat.S_ISREG(status.st_mode):
            if status.st_nlink > 1:
                next_group = SCANNED_LINK_GROUPS + len(self._link_groups)
                options["link_group"] = self._link_groups.setdefault((status.st_dev, status.st_ino), next_group)
            with location.open("rb", buffering=0) as file:
                self.add(path, file, **options)
                after = os.fstat(file.fileno())
            if (after.st_size, after.st_mtime_ns) != (status.st_size, status.st_mtime_ns):
                warnings.warn(f"{str(location)!r} changed while it was read", stacklevel=3)
        else:
            warnings.warn(f"{str(location)!r} was left out: it is a socket, a pipe or a device", stacklevel=3)

    def _write_tables(self) -> Tables:
        log, page_size = self._log, self._cutting.page_size
        for key, (size, extents, sha256) in sorted(self._fragmented.items()):
            offsets = accumulate((extent.length for extent in extents[:-1]), initial=0)
            records = ((be64(offset), extent.encode()) for offset, extent in zip(offsets, extents, strict=True))
            root = write_page(log, write_below_top(log, EXTENTS.id, records, page_size))
            self._entries[key] += encode_file_end(size, root, sha256)
        tops = [
            write_below_top(log, CHUNKS.id, self._content.chunk_records(), page_size),
            write_below_top(log, BLOCKS.id, self._content.block_records(), page_size),
            write_below_top(log, ENTRIES.id, ((key, self._entries[key]) for key in sorted(self._entries)), page_size),
        ]
        chunks, blocks, entries = (write_page(log, top) for top in tops)
        return Tables(entries, blocks, chunks)
