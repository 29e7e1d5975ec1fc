"""The header (FORMAT.md §3)."""

import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .encoding import Cursor
from .errors import ChecksumError, FormatError, TruncatedError, UnsupportedError, VersionError
from .keys import CIPHERS, Cipher, Keys
from .limits import Limits, enforce
from .source import Source

MAGIC = bytes.fromhex("89544b420d0a1a0a")
VERSION = 1
FIXED = struct.Struct("<8sHBBII16s32sII")
SLOT = struct.Struct("<BI")
ARCHIVE_ID = slice(20, 36)
CORE_LENGTH = 68
TRAILER_LENGTH = 36
CUT_SHORT = "the file ends inside its header; fetch or copy it again"


class StoredSlot(NamedTuple):
    type: int
    body: bytes


@dataclass(frozen=True, slots=True)
class Header:
    cipher: Cipher
    archive_id: bytes
    commitment: bytes
    slots: list[StoredSlot]
    encoded: bytes

    @property
    def core(self) -> bytes:
        return self.encoded[:CORE_LENGTH]


def read_header(source: Source, limits: Limits) -> Header:
    start = source.read(0, min(source.size, FIXED.size))
    if not start.startswith(MAGIC):
        raise FormatError("not a Tuckbox archive: it does not start with the magic bytes")
    if len(start) >= 10 and (version := int.from_bytes(start[8:10], "little")) != VERSION:
        raise VersionError(f"the format's version is {version}, and this library reads {VERSION}; upgrade tuckbox")
    if len(start) < FIXED.size:
        raise TruncatedError(CUT_SHORT)
    _, _, cipher, reserved, required_flags, _, archive_id, commitment, length, slot_count = FIXED.unpack(start)
    if length < FIXED.size + TRAILER_LENGTH:
        raise FormatError(f"the header is invalid: its length is only {length}")
    enforce(limits, "header_size", length, "the header's length")
    if length > source.size:
        raise TruncatedError(CUT_SHORT)
    encoded = start + source.read(FIXED.size, length - FIXED.size)
    if not has_right_crc(encoded):
        raise ChecksumError("the header is damaged: its CRC is wrong; repair the archive or use another copy")
    if required_flags:
        raise UnsupportedError(f"the archive needs unknown features (flags {required_flags:#x}); upgrade tuckbox")
    if cipher >= len(CIPHERS):
        raise UnsupportedError(f"the archive uses the unknown cipher {cipher}; upgrade tuckbox")
    cursor = Cursor(encoded[FIXED.size : -TRAILER_LENGTH], "the header")
    if reserved:
        raise cursor.invalid("its reserved byte is not 0")
    enforce(limits, "slots", slot_count, "the number of slots")
    slots = []
    for _ in range(slot_count):
        kind, body_length = SLOT.unpack(cursor.take(SLOT.size))
        slots.append(StoredSlot(kind, cursor.take(body_length)))
    cursor.finish()
    if bool(slots) != bool(cipher):
        raise cursor.invalid(f"it has {slot_count} slots with cipher {CIPHERS[cipher]}")
    return Header(CIPHERS[cipher], archive_id, commitment, slots, encoded)


def encode_header(keys: Keys, cipher: Cipher, slots: Sequence[StoredSlot]) -> bytes:
    encoded_slots = b"".join(SLOT.pack(slot.type, len(slot.body)) + slot.body for slot in slots)
    length = FIXED.size + len(encoded_slots) + TRAILER_LENGTH
    fields = (MAGIC, VERSION, CIPHERS.index(cipher), 0, 0, 0, keys.archive_id, keys.commitment, length, len(slots))
    authenticated = FIXED.pack(*fields) + encoded_slots
    return with_crc(authenticated + keys.header_mac(authenticated))


def with_crc(data: bytes) -> bytes:
    return data + zlib.crc32(data).to_bytes(4, "little")


def has_right_crc(data: bytes) -> bool:
    return zlib.crc32(memoryview(data)[:-4]) == int.from_bytes(data[-4:], "little")
