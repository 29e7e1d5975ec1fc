"""An open archive: the reader's public face."""

import io
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from .arguments import as_list
from .commits import Commit, CommitFrame
from .content import Caches, Content
from .credentials import Credentials
from .entries import Entry, EntryPath, EntryRecord, decode_entry, decode_path, encode_path
from .errors import CommitError, NotEncryptedError, NotFoundError, Subject, TailWarning
from .extraction import extract
from .files import FileReader, RawFile
from .header import read_header
from .history import At, parse_hash, select
from .keys import Cipher
from .limits import DEFAULT_LIMITS, Limits, enforce
from .log import Log
from .pages import ENTRIES, VOLUMES
from .signatures import PublicKey, parse_public_key, require_signature
from .source import Source, SourceLike
from .verifier import verify
from .volumes import Resolver, Volume, VolumeFinder, describe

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
            for record in self._content.tree(VOLUMES, self._content.frame.tables.volumes).records():
                yield describe(int.from_bytes(record.key), record.value)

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
        """A file's content as a seekable binary file, which works for as long as the archive is open."""
        return io.BufferedReader(RawFile(self._reader(path)))

    def extract(
        self,
        target: str | os.PathLike[str],
        paths: EntryPath | Iterable[EntryPath] | None = None,
        *,
        overwrite: bool = False,
    ) -> None:
        """Writes all entries, or the given paths and all below them, into a directory, and never outside it.

        Restores holes, hard links, symlinks, mtimes and permissions less the umask, but no owners or set-id bits.
        A file gets its name only once it is whole and checked. Stops at the first failure: FileExistsError unless
        `overwrite` is set, UnsafePathError rather than write through a symlink, or whatever reading raises.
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
        extract((FileReader(record, self._content, self._finder) for record in records), Path(target), overwrite)

    def verify(self) -> None:
        """Checks the whole archive as FORMAT.md §12 says, whichever commit is open. Raises at the first fault."""
        verify(self._log, self._newest, self._content.caches, self._finder)

    def close(self) -> None:
        """Closes the files that were opened by path. File objects that the caller gave stay open."""
        self._log.source.close()
        self._finder.close()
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
        enforce(self._log.limits, "total_size", record.entry.size, f"the size of {what}")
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


def open(
    source: SourceLike,
    *,
    password: str | Iterable[str] | None = None,
    key: bytes | Iterable[bytes] | None = None,
    identity: str | Iterable[str] | None = None,
    at: At | None = None,
    expect_commit: bytes | str | None = None,
    signer: PublicKey | Iterable[PublicKey] | None = None,
    volumes: SourceLike | Iterable[SourceLike] | None = None,
    resolver: Resolver | None = None,
    limits: Limits = DEFAULT_LIMITS,
    cache_size: int = 64 << 20,
) -> Archive:
    """Opens an archive, reading only its header and commit. Warns with TailWarning if bytes follow the newest commit.

    Args:
        source: A path, the archive's bytes, or a seekable binary file.
        password: One or more passwords.
        key: One or more 32-byte keys.
        identity: One or more age identities, each a key or the text of a file from age-keygen.
        at: The commit to open in place of the newest: its number, its hash (in hex, 8 digits will do), or a
            time, for the newest commit that is not after it. A naive datetime is local time.
        expect_commit: The whole hash that the opened commit must have.
        signer: One or more trusted Ed25519 keys (PEM text, or 32 bytes), of which one must have signed the commit.
        volumes: Archives that may be volumes of this one.
        resolver: Asked for the source, or sources, of a volume that is not among `volumes`. Failing that, the
            volume is sought beside the archive.
        limits: What to spend on the archive at most.
        cache_size: About how many bytes of decoded pages and blocks to keep.
    """
    credentials = Credentials(as_list(key), as_list(password), as_list(identity))
    trusted = {parse_public_key(one) for one in as_list(signer)}
    if signer is not None and not trusted:
        raise ValueError("signer is empty, so no archive could be trusted; leave it out to skip the check")
    expected = None if expect_commit is None else parse_hash(expect_commit)
    opened = Source(source)
    with ExitStack() as on_failure, Subject(opened.name):
        on_failure.callback(opened.close)
        header = read_header(opened, limits)
        if header.cipher == "none" and credentials:
            raise NotEncryptedError(
                "a credential was given, but the archive is not encrypted, so anyone could have made it"
            )
        log = Log(opened, header, credentials.unlock(header, limits), limits)
        newest = log.newest_commit()
        frame = newest if at is None else select(log.history(newest), at)
        if expected is not None and frame.commit.hash != expected:
            raise CommitError(
                f"commit {frame.commit.number} has the hash {frame.commit.hash.hex()}, not {expected.hex()}; "
                "the archive was changed or rolled back"
            )
        if trusted:
            require_signature(frame.signatures, frame.signed, trusted)
        enforce(limits, "volumes", frame.tables.volumes.records, "the number of volumes")
        enforce(limits, "entries", frame.tables.entries.records, "the number of entries")
        finder = VolumeFinder(credentials, as_list(volumes), resolver)
        archive = Archive(Content(log, frame, Caches(cache_size)), newest, finder)
        if archive.tail_length:
            warnings.warn(
                f"{opened.name}: {archive.tail_length} bytes follow commit {newest.commit.number}, the last whole "
                "one; the file was cut short, or a writer crashed or is still at work",
                TailWarning,
                stacklevel=2,
            )
        on_failure.pop_all()
        return archive
