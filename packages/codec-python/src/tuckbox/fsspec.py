"""A read-only fsspec file system, registered as `tuckbox://`. It needs the extra `tuckbox[fsspec]`."""

import io
import os
import weakref
from contextlib import ExitStack
from datetime import datetime
from typing import Any, NoReturn

from fsspec import AbstractFileSystem
from fsspec.core import OpenFile, url_to_fs
from fsspec.implementations.local import LocalFileSystem
from fsspec.utils import tokenize

from .errors import NotFoundError
from .opening import open as open_archive
from .source import SourceLike
from .volumes import Volume

__all__ = ["TuckboxFileSystem"]

FSSPEC_OPTIONS = ("use_listings_cache", "listings_expiry_time", "max_paths", "asynchronous", "loop")


class TuckboxFileSystem(AbstractFileSystem):  # type: ignore[misc]
    """One commit of an archive. Pages are loaded as listings need them, and symlinks are shown but not followed.

    Args:
        fo: The archive: a path or URL, its bytes, or a seekable binary file. Volumes are sought beside a path or URL.
        target_protocol: The file system that `fo` is on, if it does not say.
        target_options: Options for that file system.
        options: Those of `tuckbox.open`, such as `password` and `at`. A pickled file system holds them in clear.
    """

    protocol = "tuckbox"
    root_marker = ""
    cachable = False

    def __init__(
        self,
        fo: SourceLike | OpenFile,
        target_protocol: str | None = None,
        target_options: dict[str, Any] | None = None,
        **options: Any,
    ) -> None:
        super().__init__(**{name: options.pop(name) for name in FSSPEC_OPTIONS if name in options})
        with ExitStack() as files:
            self._files = files
            if isinstance(fo, OpenFile):
                fo = self._locate(fo.fs, fo.path, options)
            elif isinstance(fo, str | os.PathLike) and not hasattr(fo, "read"):
                protocol = {"protocol": target_protocol} if target_protocol else {}
                fs, path = url_to_fs(os.fspath(fo), **{**protocol, **(target_options or {})})
                fo = self._locate(fs, path, options)
            self.archive = files.enter_context(open_archive(fo, **options))
            self._files = files.pop_all()
        self._close = weakref.finalize(self, self._files.close)

    def _locate(self, fs: AbstractFileSystem, path: str, options: dict[str, Any]) -> SourceLike:
        if isinstance(fs, LocalFileSystem):
            return path
        opened = self._files.enter_context(ExitStack())

        def beside(volume: Volume) -> SourceLike | None:
            sibling = path[: path.rfind("/") + 1] + volume.name
            return opened.enter_context(fs.open(sibling, "rb")) if volume.name and fs.isfile(sibling) else None

        options.setdefault("resolver", beside)
        file: SourceLike = opened.enter_context(fs.open(path, "rb"))
        return file

    def close(self) -> None:
        self._close()

    @classmethod
    def _strip_protocol(cls, path: Any) -> Any:
        if isinstance(path, list):
            return [cls._strip_protocol(one) for one in path]
        return super()._strip_protocol(path).lstrip("/")

    def info(self, path: str, **_: Any) -> dict[str, Any]:
        path = self._strip_protocol(path)
        try:
            entry = self.archive.entry(path)
        except NotFoundError:
            if path and next(self.archive.entries(path), None) is None:
                raise
            return {"name": path, "size": 0, "type": "directory"}
        details = {
            "mode": entry.mode,
            "uid": entry.uid,
            "gid": entry.gid,
            "mtime": None if entry.mtime_ns is None else entry.mtime_ns / 1e9,
            "sha256": entry.sha256.hex() if entry.sha256 else None,
            "destination": entry.target,
        }
        is_link = entry.type == "symlink"
        basics = {"name": path, "size": entry.size, "type": "link" if is_link else entry.type, "islink": is_link}
        return basics | {name: value for name, value in details.items() if value is not None}

    def ls(self, path: str, detail: bool = True, **_: Any) -> list[dict[str, Any]] | list[str]:
        path = self._strip_protocol(path)
        if self.info(path)["type"] == "directory":
            names = [f"{path}/{name}" if path else name for name in self.archive.listdir(path)]
        else:
            names = [path]
        return [self.info(name) for name in names] if detail else names

    def exists(self, path: str, **_: Any) -> bool:
        # The base class answers False on any error, which would pass a damaged page off as a missing file.
        try:
            self.info(path)
        except NotFoundError:
            return False
        return True

    def isfile(self, path: str) -> bool:
        return self.exists(path) and self.info(path)["type"] == "file"

    def modified(self, path: str) -> datetime:
        """The entry's mtime, or the commit's time if it has none."""
        info = self.info(path)
        return (self.archive.entry(info["name"]).mtime if "mtime" in info else None) or self.archive.commit.time

    def ukey(self, path: str) -> str:
        return str(tokenize(self.archive.commit.hash, self.info(path)))

    def _open(self, path: str, mode: str = "rb", *_: Any, **__: Any) -> io.BufferedReader:
        if mode != "rb":
            self._refuse()
        file = self.archive.open(self._strip_protocol(path))
        # The file keeps its file system, and so the archive, alive. Callers of fsspec look for `size`.
        vars(file).update(fs=self, size=self.size(path))
        return file

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise PermissionError("a tuckbox:// file system is read-only; write archives with tuckbox.create")

    mkdir = makedirs = rmdir = _rm = cp_file = _refuse
