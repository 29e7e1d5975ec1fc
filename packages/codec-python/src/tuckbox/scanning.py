"""Walking a directory tree that is to be packed."""

import os
import stat
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from .entries import EntryOptions


class Found(NamedTuple):
    location: Path
    path: bytes
    status: os.stat_result

    @property
    def options(self) -> EntryOptions:
        status = self.status
        return EntryOptions(
            mode=stat.S_IMODE(status.st_mode), uid=status.st_uid, gid=status.st_gid, mtime_ns=status.st_mtime_ns
        )


def scan(location: Path, path: bytes, left_out: Sequence[os.stat_result]) -> Iterator[Found]:
    """All at and below `location`, parents first, following no symlink. With an empty `path`, only what is below."""
    pending = [(location, path)]
    while pending:
        location, path = pending.pop()
        if path:
            status = location.lstat()
            if any(os.path.samestat(status, other) for other in left_out):
                continue
            yield Found(location, path, status)
            if not stat.S_ISDIR(status.st_mode):
                continue
        prefix = path + b"/" if path else b""
        pending += [(child, prefix + os.fsencode(child.name)) for child in sorted(location.iterdir(), reverse=True)]
