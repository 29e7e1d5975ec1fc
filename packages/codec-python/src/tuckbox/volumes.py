"""Finding and opening the volumes of a thin archive (FORMAT.md §11)."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from .arguments import as_list
from .content import Content
from .credentials import Credentials
from .encoding import be64
from .errors import FormatError, TuckboxError, VolumeError
from .header import ARCHIVE_ID, MAGIC, read_header
from .log import Log
from .names import file_name
from .pages import VOLUMES, VolumeRecord, decode_volume
from .source import Source, SourceLike


@dataclass(frozen=True, slots=True, kw_only=True)
class Volume:
    """Another archive, at one commit, that a thin archive takes bytes from. `name` is a hint, and may be empty."""

    number: int
    archive_id: bytes
    commit_hash: bytes
    name: str


Resolver = Callable[[Volume], SourceLike | Iterable[SourceLike] | None]


def describe(number: int, record: VolumeRecord) -> Volume:
    return Volume(number=number, archive_id=record.archive_id, commit_hash=record.commit.hash, name=record.name)


def list_volumes(child: Content) -> Iterator[Volume]:
    for _, key, value in child.tree(VOLUMES, child.frame.tables.volumes).records():
        yield describe(int.from_bytes(key), decode_volume(value))


class VolumeFinder:
    """Opens each volume on first use: from the caller's list, else the resolver, else beside the child."""

    def __init__(self, credentials: Credentials, listed: Iterable[SourceLike], resolver: Resolver | None) -> None:
        self._credentials = credentials
        self._listed = list(listed)
        self._resolver = resolver
        self._sources: dict[object, Source] = {}
        self._opened: dict[VolumeRecord, Content] = {}
        self._lock = threading.RLock()

    def open(self, child: Content, number: int) -> Content:
        found = child.tree(VOLUMES, child.frame.tables.volumes).get(be64(number))
        if found is None:
            raise FormatError(f"an extent is in volume {number}, which is not in the volume table")
        record = decode_volume(found.value)
        if record not in self._opened:
            with self._lock:
                if record not in self._opened:
                    self._opened[record] = self._find(child, describe(number, record), record)
        return self._opened[record]

    def close(self) -> None:
        with self._lock:
            for source in self._sources.values():
                source.close()
            self._credentials = Credentials((), (), ())

    def _find(self, child: Content, volume: Volume, record: VolumeRecord) -> Content:
        failures: dict[str, None] = {}
        for candidate in self._candidates(child.log.source.path, volume):
            label = repr(str(candidate)) if isinstance(candidate, str | Path) else "a file that was given"
            try:
                if content := self._try(candidate, child, record):
                    return content
                if isinstance(candidate, str | Path) and Path(candidate).name == volume.name:
                    failures[f"; {label} is another archive"] = None
            except (TuckboxError, OSError) as error:
                failures[f"; {label} does not open ({error})"] = None
        raise VolumeError(
            f"volume {volume.number} ({volume.name!r}, archive {volume.archive_id.hex()} at commit "
            f"{volume.commit_hash.hex()}) was not found{''.join(failures)}; "
            "put it beside this archive, or pass volumes= or resolver="
        )

    def _candidates(self, child_path: Path | None, volume: Volume) -> Iterator[SourceLike]:
        yield from self._listed
        if self._resolver:
            yield from as_list(self._resolver(volume))
        if child_path:
            for directory in dict.fromkeys([child_path.parent, child_path.resolve().parent]):
                yield from _files_in(directory, volume.name)

    def _try(self, candidate: SourceLike, child: Content, record: VolumeRecord) -> Content | None:
        # Volumes in one file share its Source, whose lock keeps threads from moving each other's file position.
        key = candidate if isinstance(candidate, str | Path) else id(candidate)
        with ExitStack() as on_failure:
            source = self._sources.get(key)
            if source is None:
                source = Source(candidate)
                on_failure.callback(source.close)
            start = source.read(0, min(source.size, ARCHIVE_ID.stop))
            if not start.startswith(MAGIC) or start[ARCHIVE_ID] != record.archive_id:
                return None
            limits = child.log.limits
            header = read_header(source, limits)
            log = Log(source, header, self._credentials.unlock(header, limits), limits)
            content = Content(log, log.commit(record.commit, log.length), child.caches)
            self._sources[key] = source
            on_failure.pop_all()
            return content


def _files_in(directory: Path, name: str) -> Iterator[Path]:
    """The file of that name, and then, in case it was renamed, the other .tuck files."""
    plain = file_name(name.encode())
    hinted = directory / plain if plain else None
    with suppress(OSError):
        if hinted and hinted.is_file():
            yield hinted
    with suppress(OSError):
        yield from (path for path in sorted(directory.glob("*.tuck")) if path != hinted and path.is_file())
