"""Frames, and the blocks inside them (FORMAT.md §5 and §6)."""

import struct
from dataclasses import dataclass

from .compression import CODECS, NO_CODEC, Codec, decompress
from .errors import AuthenticationError, FormatError, UnsupportedError
from .keys import SEAL_OVERHEAD, Keys, Random, seal, unseal
from .limits import DEFAULT_LIMITS, Limits, enforce, exceeded

SYNC_MARKER = bytes.fromhex("f7544b46")
FRAME_HEADER = struct.Struct("<4sBBHQ")
BLOCK_HEADER = struct.Struct("<QII")
CRC_LENGTH = 4
FRAME_OVERHEAD = FRAME_HEADER.size + CRC_LENGTH
DATA, PAGE, COMMIT = 1, 2, 3


def _size_limit(kind: int) -> str:
    return "block_size" if kind == DATA else "page_size"


def enforce_frame_length(length: int, kind: int, limits: Limits) -> None:
    most = getattr(limits, _size_limit(kind))
    if length > most + most // 8 + 65536:
        raise exceeded(limits, _size_limit(kind), f"a frame has {length} bytes")


def check_frame_header(frame: bytes, kind: int) -> None:
    sync, found_kind, _, reserved, length = FRAME_HEADER.unpack_from(frame)
    if sync != SYNC_MARKER or reserved:
        raise FormatError("a frame is invalid: its sync marker or reserved field is wrong")
    if found_kind != kind:
        raise FormatError(f"a frame is of kind {found_kind} where kind {kind} is called for")
    if length != len(frame) - FRAME_OVERHEAD:
        raise FormatError("a frame's length is not the one in its reference")


def open_block(frame: bytes, keys: Keys, limits: Limits, *, position: int = 0, trailer: int = 0) -> bytes:
    """The content of a frame's block, which `trailer` more bytes of payload follow."""
    _, kind, codec_id, _, _ = FRAME_HEADER.unpack_from(frame)
    if codec_id >= len(CODECS):
        raise UnsupportedError(f"a block uses the unknown codec {codec_id}; upgrade tuckbox")
    plain = memoryview(frame)[FRAME_HEADER.size : len(frame) - CRC_LENGTH - trailer]
    if len(plain) < BLOCK_HEADER.size + (SEAL_OVERHEAD if keys.aead else 0):
        raise FormatError("a block is too short for its header")
    if keys.aead:
        unsealed = unseal(keys.aead, plain, keys.archive_id + frame[: FRAME_HEADER.size])
        if unsealed is None:
            raise AuthenticationError("a block fails authentication: the archive was tampered with")
        plain = memoryview(unsealed)
    found_position, length, stored_length = BLOCK_HEADER.unpack_from(plain)
    body_end = BLOCK_HEADER.size + stored_length
    if not length or not stored_length or body_end > len(plain):
        raise FormatError("a block is empty, or its body runs past its end")
    if stored_length != length if codec_id == NO_CODEC.id else stored_length >= length:
        raise FormatError(f"a block stores {length} bytes in {stored_length} with codec {CODECS[codec_id].name}")
    enforce(limits, _size_limit(kind), length, "a block's length")
    if length > limits.expansion * len(frame):
        raise exceeded(limits, "expansion", f"a frame of {len(frame)} bytes expands to {length}")
    if bytes(plain[body_end:]) != bytes(len(plain) - body_end):
        raise FormatError("a block's padding is not all zeros")
    if found_position != position:
        raise FormatError(f"a block has the position {found_position} where {position} is called for")
    return decompress(CODECS[codec_id], bytes(plain[BLOCK_HEADER.size : body_end]), length)


def padme(length: int) -> int:
    exponent = length.bit_length() - 1
    step = 1 << (exponent - exponent.bit_length())
    return -(-length // step) * step


@dataclass(frozen=True, slots=True)
class BlockSealer:
    """Compresses, pads and seals blocks."""

    keys: Keys
    codec: Codec
    level: int
    pad: bool
    random: Random

    def seal(self, kind: int, content: bytes, *, position: int = 0, trailer: int = 0) -> bytes:
        """A frame's header and block. The caller adds `trailer` more bytes of payload, and the CRC."""
        codec, body = self.codec, self.codec.encode(content, self.level)
        if len(body) >= len(content):
            codec, body = NO_CODEC, content
        overhead = (SEAL_OVERHEAD if self.keys.aead else 0) + trailer
        shortest_frame = -(-len(content) // DEFAULT_LIMITS.expansion)
        length = max(BLOCK_HEADER.size + len(body), shortest_frame - FRAME_OVERHEAD - overhead)
        if self.pad:
            length = padme(length)
        block = (BLOCK_HEADER.pack(position, len(content), len(body)) + body).ljust(length, b"\0")
        header = FRAME_HEADER.pack(SYNC_MARKER, kind, codec.id, 0, length + overhead)
        if self.keys.aead:
            block = seal(self.keys.aead, block, self.keys.archive_id + header, self.random)
        return header + block
