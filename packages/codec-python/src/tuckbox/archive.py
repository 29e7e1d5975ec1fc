"""An open archive: the reader's public face."""

import io
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Self

from .arguments import as_list
from .chunks import Chunk, Chunks
from .commits import Commit, CommitFrame
from .content import Content
from .entries import Entry, EntryPath, EntryRecord, decode_entry, decode_path, encode_path
from .errors import NotFoundError, Subject
from .extraction import OnError, extract
from .files import FileReader, RawFile
from .history import parse_hash
from .keys import Cipher
from .limits import enforce
from .pages import ENTRIES
from .verifier import verify
from .volumes import Volume, VolumeFinder, list_volumes

AFTER_SLASH = b"0"
"""The byte after `/`, so that `name + AFTER_SLASH` is the first key beyond all that is below `name`."""


class Archive:
    """One commit of an archive, from `tuckbox.open`. Threads may share it. Symlinks are never followed."""

    def __init__(self, content: Content, newest: CommitFrame, finder: VolumeFinder) -> None:
        self._content = content
        self._log = content.log
        self._newest = newest
        self._finder = finder
        self._entries = content.tree(ENTRIES, content.frame.tables.entries)
        self._chunks = Chunks(content, finder)
        self._subject = Subject(self._log.source.name)

    @property
    def id(self) -> bytes:
        return self._log.header.archive_id

    @property
    def cipher(self) -> Cipher:
        return self._log.header.cipher

    @property
    def commit(self) -> Commit:
        """The commit that is open."""
        return self._content.frame.commit

    @property
    def tail_length(self) -> int:
        """How many bytes follow the newest commit."""
        return self._log.length - self._newest.reference.end

    def history(self) -> Iterator[Commit]:
        """The open commit and all before it, newest first."""
        with self._subject:
            yield from (frame.commit for frame in self._log.history(self._content.frame))

    def volumes(self) -> Iterator[Volume]:
        """The archives that this one takes bytes from. None of them is opened."""
        with self._subject:
            yield from list_volumes(self._content)

    def entry(self, path: EntryPath) -> Entry:
        """The entry with exactly that path. Raises NotFoundError if there is none."""
        return self._record(encode_path(path)).entry

    def entries(self, below: EntryPath = "") -> Iterator[Entry]:
        """All entries, or those at any depth below one directory, in path order."""
        return (record.entry for record in self._records_below(_directory(below)))

    def listdir(self, path: EntryPath = "") -> list[str]:
        """The names directly in a directory, in order, also of directories that have no entry of their own."""
        directory = _directory(path)
        prefix, stop = _range_below(directory)
        names = set()
        start: bytes | None = prefix
        while start is not None:
            records, start = self._records(start, stop), None
            for record in records:
                name, slash, _ = record.entry.raw_path[len(prefix) :].partition(b"/")
                names.add(name)
                if slash:
                    start = prefix + name + AFTER_SLASH
                    break
        if directory and not names and self.entry(directory).type != "directory":
            raise NotADirectoryError(f"{decode_path(directory)!r} in {self._log.source.name} is not a directory")
        return [decode_path(name) for name in sorted(names)]

    def read(self, path: EntryPath, offset: int = 0, length: int | None = None) -> bytes:
        """A file's content, or the bytes that there are in a range of it."""
        if offset < 0 or (length is not None and length < 0):
            raise ValueError("offset and length cannot be negative")
        reader = self._reader(path)
        return reader.read(offset, reader.entry.size if length is None else offset + length)

    def open(self, path: EntryPath) -> io.BufferedReader:
        """A file's content as a seekable binary file, which works for as long as the archive is open.

        The file may be of any size: `Limits.total_size` caps what is read from it between one seek and the next.
        """
        return io.BufferedReader(RawFile(self._reader(path)))

    def chunks(self, path: EntryPath) -> Iterator[Chunk]:
        """The chunks and holes of a file, in order; their lengths add up to its size. No content is read.

        A volume is opened if this archive does not itself list the chunks that the file takes from it.
        """
        return self._chunks.of_file(self._reader(path))

    def find_chunk(self, hash: bytes | str) -> Chunk | None:
        """The chunk that is noted with that SHA-256 (32 bytes, or hex) here or else in a volume, if there is one.

        The first call reads the chunk and entry tables, and keeps an index of them. Raises VolumeError, rather than
        answer None, if a volume that might have the chunk is missing.
        """
        with self._subject:
            return self._chunks.find(parse_hash(hash, "chunk"))

    def read_chunk(self, hash: bytes | str) -> bytes:
        """The bytes of the chunk that `find_chunk` finds, checked against the hash. Raises NotFoundError if none."""
        with self._subject:
            return self._chunks.read(parse_hash(hash, "chunk"))

    def extract(
        self,
        target: str | os.PathLike[str],
        paths: EntryPath | Iterable[EntryPath] | None = None,
        *,
        overwrite: bool = False,
        on_error: OnError | None = None,
    ) -> None:
        """Writes all entries, or the given paths and all below them, into a directory, and never outside it.

        Restores holes, hard links, symlinks, mtimes and permissions less the umask, but no owners or set-id bits.
        A file gets its name only once it is whole and checked.

        An entry that fails does not stop the others: FileExistsError unless `overwrite` is set, UnsafePathError
        rather than write through a symlink or over another entry, or whatever reading raises. At the end the first
        such error is raised, with a note for each entry that failed. If `on_error` is given, it is called with each
        entry and its error instead, and may raise to stop the extraction.
        """
        names = {b""} if paths is None else {_directory(path) for path in as_list(paths)}
        for name in names:
            if name and next(self._records_at(name), None) is None:
                raise self._not_found(name)
        tops = sorted(name for name in names if not name or names.isdisjoint(_ancestors(name)))
        total = sum(record.entry.size for name in tops for record in self._records_at(name))
        with self._subject:
            enforce(self._log.limits, "total_size", total, "the size of the files to extract")
        records = (record for name in tops for record in self._records_at(name))
        readers = (FileReader(record, self._content, self._finder) for record in records)
        extract(readers, Path(target), overwrite, on_error)

    def verify(self) -> None:
        """Checks the whole archive as FORMAT.md §12 says, whichever commit is open. Raises at the first fault."""
        verify(self._log, self._newest, self._content.caches, self._finder)

    def close(self) -> None:
        """Closes the files that were opened by path. File objects that the caller gave stay open."""
        self._log.source.close()
        self._finder.close()
        self._chunks.clear()
        self._content.caches.pages.clear()
        self._content.caches.blocks.clear()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Entry]:
        return self.entries()

    def __len__(self) -> int:
        return self.commit.entry_count

    def __contains__(self, path: EntryPath) -> bool:
        with self._subject:
            return self._entries.get(encode_path(path)) is not None

    def __repr__(self) -> str:
        return f"<tuckbox.Archive {self._log.source.name!r} at commit {self.commit.number}>"

    def _not_found(self, path: bytes) -> NotFoundError:
        return NotFoundError(f"{self._log.source.name}: there is no entry {decode_path(path)!r}")

    def _record(self, path: bytes) -> EntryRecord:
        with self._subject:
            if found := self._entries.get(path):
                return decode_entry(*found, self._log.limits)
        raise self._not_found(path)

    def _records(self, start: bytes, stop: bytes | None) -> Iterator[EntryRecord]:
        with self._subject:
            for found in self._entries.records(start, stop):
                yield decode_entry(*found, self._log.limits)

    def _records_below(self, directory: bytes) -> Iterator[EntryRecord]:
        return self._records(*_range_below(directory))

    def _records_at(self, path: bytes) -> Iterator[EntryRecord]:
        if path and path in self:
            yield self._record(path)
        yield from self._records_below(path)

    def _reader(self, path: EntryPath) -> FileReader:
        record = self._record(encode_path(path))
        what = f"{record.entry.path!r} in {self._log.source.name}"
        if record.entry.type == "directory":
            raise IsADirectoryError(f"{what} is a directory")
        if record.entry.type == "symlink":
            raise OSError(f"{what} is a symlink to {record.entry.target!r}, and symlinks are not followed")
        return FileReader(record, self._content, self._finder)


def _directory(path: EntryPath) -> bytes:
    directory = encode_path(path).rstrip(b"/")
    return b"" if directory == b"." else directory


def _range_below(directory: bytes) -> tuple[bytes, bytes | None]:
    return (directory + b"/", directory + AFTER_SLASH) if directory else (b"", None)


def _ancestors(path: bytes) -> Iterator[bytes]:
    while path:
        path = path.rpartition(b"/")[0]
        yield path
