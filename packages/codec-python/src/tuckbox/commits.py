"""Commit frames (FORMAT.md §7)."""

import hashlib
import hmac
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from .encoding import (
    EMPTY_ROOT,
    Attributes,
    Cursor,
    Reference,
    Root,
    encode_attributes,
    encode_time,
    svarint,
    text,
    to_datetime,
    varint,
)
from .errors import AuthenticationError, FormatError
from .frames import COMMIT, CRC_LENGTH, FRAME_OVERHEAD, BlockSealer, check_frame_header, open_block
from .header import with_crc
from .keys import Keys
from .limits import Limits
from .signatures import MAX_SIGNATURES, SIGNATURE_LENGTH, Signature, sign, signed_message

FOOTER_MAGIC = bytes.fromhex("f7544b434d49540a")
FOOTER = struct.Struct("<16sQI32s8s")
FOOTER_START = struct.Struct("<16sQI")
ENDING_LENGTH = FOOTER.size + CRC_LENGTH
SHORTEST_COMMIT = FRAME_OVERHEAD + FOOTER.size


@dataclass(frozen=True, slots=True, kw_only=True)
class Commit:
    """One version of an archive. `entries_written` and `entries_removed` are as its writer stated them."""

    number: int
    hash: bytes
    time_ns: int
    message: str
    metadata: Attributes
    entry_count: int
    entries_written: int
    entries_removed: int

    @property
    def time(self) -> datetime:
        """`time_ns` in UTC, clamped to the years that a datetime can hold."""
        return to_datetime(self.time_ns)


class Tables(NamedTuple):
    entries: Root
    blocks: Root
    chunks: Root
    volumes: Root = EMPTY_ROOT


@dataclass(frozen=True, slots=True, kw_only=True)
class CommitFrame:
    """An authenticated commit, with all that a reader needs to follow it."""

    commit: Commit
    reference: Reference
    previous: Reference | None
    skipped_length: int
    skipped_hash: bytes
    content_length: int
    tables: Tables
    signatures: tuple[Signature, ...]
    signed: bytes


def decode_commit(frame: bytes, offset: int, core: bytes, keys: Keys, limits: Limits) -> CommitFrame:
    check_frame_header(frame, COMMIT)
    if len(frame) < SHORTEST_COMMIT:
        raise FormatError("a commit is too short for its footer")
    footer_at = len(frame) - ENDING_LENGTH
    archive_id, own_offset, signature_count, mac, magic = FOOTER.unpack_from(frame, footer_at)
    if (magic, archive_id, own_offset) != (FOOTER_MAGIC, keys.archive_id, offset):
        raise FormatError("a commit's footer has the wrong magic, archive id or offset")
    if not hmac.compare_digest(mac, keys.commit_mac(core + frame[: footer_at + FOOTER_START.size])):
        raise AuthenticationError("a commit fails authentication: the archive was tampered with")
    signatures_length = signature_count * SIGNATURE_LENGTH
    if signature_count > MAX_SIGNATURES or signatures_length > len(frame) - SHORTEST_COMMIT:
        raise FormatError(f"a commit cannot hold the {signature_count} signatures that it claims")
    block_end = footer_at - signatures_length

    cursor = Cursor(open_block(frame, keys, limits, trailer=signatures_length + FOOTER.size), "a commit")
    number = cursor.varint()
    time_ns = cursor.time()
    previous = cursor.reference() if number > 1 else None
    skipped_length = cursor.varint()
    skipped_hash = cursor.take(32) if skipped_length else b""
    content_length = cursor.varint()
    tables = Tables(cursor.root(), cursor.root(), cursor.root(), cursor.root())
    _block_count, written, removed = cursor.varint(), cursor.varint(), cursor.varint()
    _settings = cursor.varint(), cursor.u8(), cursor.svarint(), cursor.u8(), cursor.varint()
    message, metadata, _extensions = cursor.text(), cursor.attributes(limits), cursor.attributes(limits)
    cursor.finish()
    if number == 0:
        raise cursor.invalid("its number is 0")
    if bool(tables.blocks.records) != bool(content_length):
        raise cursor.invalid(f"it has {tables.blocks.records} blocks for {content_length} bytes of content")

    digest = hashlib.sha256(frame).digest()
    return CommitFrame(
        commit=Commit(
            number=number,
            hash=digest,
            time_ns=time_ns,
            message=message,
            metadata=metadata,
            entry_count=tables.entries.records,
            entries_written=written,
            entries_removed=removed,
        ),
        reference=Reference(offset, len(frame), digest),
        previous=previous,
        skipped_length=skipped_length,
        skipped_hash=skipped_hash,
        content_length=content_length,
        tables=tables,
        signatures=tuple(
            Signature(frame[at : at + 32], frame[at + 32 : at + SIGNATURE_LENGTH])
            for at in range(block_end, footer_at, SIGNATURE_LENGTH)
        ),
        signed=signed_message(core, offset, memoryview(frame)[:block_end]),
    )


class FirstCommit:
    """The commit that ends a new archive. Whatever is wrong with the caller's part of it shows at once."""

    def __init__(self, time_ns: int, message: str, metadata: Attributes, signers: Sequence[Ed25519PrivateKey]) -> None:
        if len(signers) > MAX_SIGNATURES:
            raise ValueError(f"a commit holds at most {MAX_SIGNATURES} signatures")
        if len(message.encode()) > 1 << 20:
            raise ValueError("the message is longer than 1 MiB; store it as an entry")
        self._start = varint(1) + encode_time(time_ns) + varint(0)
        self._end = text(message) + encode_attributes(metadata) + encode_attributes({})
        self._signers = signers

    def record(self, content_length: int, tables: Tables, frames: int, block_size: int, sealer: BlockSealer) -> bytes:
        roots = b"".join(root.encode() for root in tables)
        counts = varint(frames) + varint(tables.entries.records) + varint(0)
        settings = varint(block_size) + bytes([sealer.codec.id]) + svarint(sealer.level) + bytes([sealer.pad, 0])
        return self._start + varint(content_length) + roots + counts + settings + self._end

    def frame(self, record: bytes, offset: int, core: bytes, sealer: BlockSealer) -> bytes:
        frame = sealer.seal(COMMIT, record, trailer=len(self._signers) * SIGNATURE_LENGTH + FOOTER.size)
        message = signed_message(core, offset, frame)
        frame += b"".join(sign(key, message) for key in self._signers)
        frame += FOOTER_START.pack(sealer.keys.archive_id, offset, len(self._signers))
        return with_crc(frame + sealer.keys.commit_mac(core + frame) + FOOTER_MAGIC)
