"""Cutting a file's content into chunks."""

import io
from collections.abc import Callable, Iterable, Iterator
from typing import Protocol

from pyfastcdc import FastCDC

from .encoding import Bytes

READ_STEP = 1 << 20
SHORTEST_CHUNK = 16 << 10


class ReadableFile(Protocol):
    def read(self, size: int, /) -> bytes | None: ...


FileContent = Bytes | str | ReadableFile | Iterable[Bytes]
Chunker = Callable[[Iterable[Bytes]], Iterator[bytes]]


def parts_of(content: FileContent) -> Iterator[Bytes]:
    """The content in parts of bounded length. A wrong type is refused before anything is read."""
    if isinstance(content, str):
        content = content.encode()
    if isinstance(content, bytes | bytearray | memoryview):
        return _split([content])
    if isinstance(content, io.TextIOBase):
        raise TypeError("the content's file is open in text mode; open it with 'rb'")
    if hasattr(content, "read"):
        return _split(iter(lambda: content.read(READ_STEP), b""))
    if isinstance(content, Iterable):
        return _split(content)
    raise TypeError(
        f"content is bytes, str, a binary file or an iterable of bytes, not {type(content).__name__}; "
        "add_path() takes a path"
    )


def _split(parts: Iterable[Bytes | None]) -> Iterator[Bytes]:
    for part in parts:
        if part is None:
            raise BlockingIOError("the content's file has no bytes ready; it must be a blocking file")
        view = memoryview(part)
        view = view.cast("B") if view.c_contiguous and view.nbytes else memoryview(view.tobytes())
        for start in range(0, len(view), READ_STEP):
            yield view[start : start + READ_STEP]


def cut_fixed(size: int, parts: Iterable[Bytes]) -> Iterator[bytes]:
    pending = bytearray()
    for part in parts:
        pending += part
        while len(pending) >= size:
            yield bytes(pending[:size])
            del pending[:size]
    if pending:
        yield bytes(pending)


def cut_by_content(parts: Iterable[Bytes]) -> Iterator[bytes]:
    """Chunks of 16 to 256 KiB whose ends depend on the bytes around them, so that an insertion moves only a few."""
    pending = bytearray()
    for part in parts:
        pending += part
        if len(pending) >= READ_STEP:
            *chunks, unfinished = _cut(bytes(pending))
            yield from chunks
            pending[:] = unfinished
    if pending:
        yield from _cut(bytes(pending))


def _cut(data: bytes) -> list[bytes]:
    if len(data) <= SHORTEST_CHUNK:
        return [data]
    return [bytes(chunk.data) for chunk in FastCDC(64 << 10, min_size=SHORTEST_CHUNK).cut_buf(data)]
