"""The content stream of one commit, read through its block table (FORMAT.md §10)."""

from collections.abc import Iterator
from typing import Any

from .cache import Cache
from .commits import CommitFrame
from .encoding import Root, be64
from .entries import EntryRecord, decode_entry
from .errors import FormatError
from .frames import DATA
from .log import Log, check_range
from .pages import BLOCKS, ENTRIES, Block, Page, Table, V
from .tree import Tree


class Caches:
    """Decoded pages and blocks, shared by an archive and its volumes. Each kind has half of the bytes."""

    def __init__(self, size: int) -> None:
        self.pages: Cache[Page[Any]] = Cache(size // 2)
        self.blocks: Cache[bytes] = Cache(size // 2)


class Content:
    """What one commit reaches in its own file."""

    def __init__(self, log: Log, frame: CommitFrame, caches: Caches) -> None:
        self.log = log
        self.frame = frame
        self.caches = caches
        self.blocks = self.tree(BLOCKS, frame.tables.blocks, frame.content_length)

    def tree(self, table: Table[V], root: Root, end: int | None = None) -> Tree[V]:
        return Tree(self.log, self.caches.pages, self.frame.reference.offset, table, root, end)

    def entries(self) -> Iterator[EntryRecord]:
        for record in self.tree(ENTRIES, self.frame.tables.entries).records():
            yield decode_entry(*record, self.log.limits)

    def check_stretch(self, offset: int, length: int) -> None:
        if offset + length > self.frame.content_length:
            raise FormatError(
                f"an extent or chunk ends at {offset + length}, past the {self.frame.content_length} bytes of content"
            )

    def read(self, offset: int, length: int) -> Iterator[memoryview]:
        """A stretch of the content stream, a block at a time."""
        self.check_stretch(offset, length)
        end = offset + length
        while offset < end:
            record = self.blocks.floor(be64(offset))
            assert record, "a table that tiles has a record for every offset"
            position = int.from_bytes(record.key)
            piece = memoryview(self.block(position, record.value))[offset - position : end - position]
            offset += len(piece)
            yield piece

    def block(self, position: int, block: Block) -> bytes:
        check_range(block.frame, self.frame.reference.offset)
        cache_key = (self.log, position, block)
        content = self.caches.blocks.get(cache_key)
        if content is None:
            content = self.log.block(block.frame, DATA, position)
            if len(content) != block.length:
                raise FormatError(f"a block has {len(content)} bytes, and the block table says {block.length}")
            self.caches.blocks.put(cache_key, content, len(content))
        return content
