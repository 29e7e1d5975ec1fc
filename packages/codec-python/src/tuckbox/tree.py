"""Looking up and walking a table, loading only the pages that it takes (FORMAT.md §8)."""

from bisect import bisect_left, bisect_right
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple

from .cache import Cache
from .encoding import Root
from .errors import FormatError
from .frames import PAGE
from .log import Log, check_range
from .pages import Page, Table, V, decode_page


class Record(NamedTuple, Generic[V]):
    rank: int
    key: bytes
    value: V


class Place(NamedTuple):
    """What a parent says of a page. A top page has no level, first key or bound."""

    root: Root
    level: int | None = None
    first_key: bytes | None = None
    bound: bytes | None = None


@dataclass(frozen=True, slots=True)
class Tree(Generic[V]):
    """One table of the commit at `commit_offset`. If the table tiles, it is from 0 to `end`."""

    log: Log
    cache: Cache[Page[Any]]
    commit_offset: int
    table: Table[V]
    root: Root
    end: int | None = None

    def floor(self, key: bytes) -> Record[V] | None:
        """The last record whose key is not above `key`."""
        place, rank = Place(self.root), 0
        while page := self._load(place):
            index = bisect_right(page.keys, key) - 1
            if index < 0:
                break
            if page.level == 0:
                return Record(rank + index, page.keys[index], page.values[index])
            place, rank = _child(page, index, place), rank + page.ranks[index]
        return None

    def get(self, key: bytes) -> Record[V] | None:
        record = self.floor(key)
        return record if record and record.key == key else None

    def records(self, start: bytes = b"", stop: bytes | None = None) -> Iterator[Record[V]]:
        """The records with `start <= key < stop`, in order."""
        return self._walk(Place(self.root), 0, start, stop, None)

    def unseen_records(self, seen: set[Hashable]) -> Iterator[Record[V]]:
        """All records, less those of subtrees that were walked before, in just such a place, with this `seen`."""
        return self._walk(Place(self.root), 0, b"", None, seen)

    def _walk(
        self, place: Place, rank: int, start: bytes, stop: bytes | None, seen: set[Hashable] | None
    ) -> Iterator[Record[V]]:
        if seen is not None:
            mark = (self.table.id, place, self.end if place.bound is None else None)
            if mark in seen:
                return
            seen.add(mark)
        page = self._load(place)
        if page is None:
            return
        last = len(page.keys) if stop is None else bisect_left(page.keys, stop)
        if page.level == 0:
            for index in range(bisect_left(page.keys, start), last):
                yield Record(rank + index, page.keys[index], page.values[index])
        else:
            for index in range(max(0, bisect_right(page.keys, start) - 1), last):
                yield from self._walk(_child(page, index, place), rank + page.ranks[index], start, stop, seen)

    def _load(self, place: Place) -> Page[V] | None:
        self.log.source.check_open()
        reference = place.root.page
        if reference is None:
            return None
        check_range(reference, self.commit_offset)
        cache_key = (self.log, self.table.id, reference)
        page: Page[V] | None = self.cache.get(cache_key)
        if page is None:
            page = decode_page(self.log.block(reference, PAGE), self.table, self.log.limits)
            self.cache.put(cache_key, page, page.memory)
        if problem := self._misfit(page, place):
            raise FormatError(f"a page of the {self.table.name} table is invalid: {problem}")
        return page

    def _misfit(self, page: Page[V], place: Place) -> str | None:
        if place.level is not None and (page.level, page.keys[0]) != (place.level, place.first_key):
            return "its level or its first key is not what its parent says"
        if place.bound is not None and page.keys[-1] >= place.bound:
            return "a key is not below its bound"
        if page.records != place.root.records:
            return f"it has {page.records} records, and its root says {place.root.records}"
        if self.table.length and place.level is None and any(page.keys[0]):
            return "the table does not start at 0"
        if page.end is not None and page.end != (self.end if place.bound is None else int.from_bytes(place.bound)):
            return "its last record ends in the wrong place"
        return None


def _child(page: Page[V], index: int, place: Place) -> Place:
    bound = page.keys[index + 1] if index + 1 < len(page.keys) else place.bound
    return Place(page.children[index], page.level - 1, page.keys[index], bound)
