"""The canonical writer profile (CANONICAL.md). It is for tests: an archive written from a seed is not secret."""

import hashlib
from collections.abc import Sequence
from functools import partial
from itertools import count, islice

from .chunking import cut_fixed
from .commits import FirstCommit
from .compression import NO_CODEC
from .creation import start_header, start_writer
from .encoding import Attributes
from .frames import BlockSealer
from .keys import Cipher, Random
from .sink import Destination
from .slots import AgeSlot, Slot
from .writer import Cutting, Writer

__all__ = ["create"]

LARGEST_BLOCK, LARGEST_CHUNK, LARGEST_PAGE = 64 << 20, 256 << 10, 1 << 20


def _seeded(seed: bytes) -> Random:
    stream = (byte for counter in count() for byte in hashlib.sha256(seed + counter.to_bytes(8, "little")).digest())
    return lambda length: bytes(islice(stream, length))


def create(
    destination: Destination,
    *,
    seed: bytes,
    time_ns: int,
    block_size: int,
    chunk_size: int,
    page_size: int,
    cipher: Cipher = "none",
    slots: Sequence[Slot] = (),
    pad: bool = False,
    message: str = "",
    metadata: Attributes | None = None,
    overwrite: bool = False,
) -> Writer:
    """Starts an archive whose bytes depend only on these inputs and on its entries, which come in path order."""
    if any(isinstance(slot, AgeSlot) for slot in slots):
        raise ValueError("the canonical profile has no age slots")
    if not (0 < block_size <= LARGEST_BLOCK and 0 < chunk_size <= LARGEST_CHUNK and 0 < page_size <= LARGEST_PAGE):
        raise ValueError("block_size, chunk_size and page_size are from 1 up to 64 MiB, 256 KiB and 1 MiB")
    commit = FirstCommit(time_ns, message, metadata or {}, ())
    random = _seeded(seed)
    header, keys = start_header(cipher, slots, random)
    cutting = Cutting(partial(cut_fixed, chunk_size), block_size, page_size, in_path_order=True)
    return start_writer(
        destination, overwrite, header, BlockSealer(keys, NO_CODEC, 0, bool(pad), random), commit, cutting
    )
