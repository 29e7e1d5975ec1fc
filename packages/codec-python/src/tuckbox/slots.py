"""Slots: the master key, wrapped for one credential each (FORMAT.md §4)."""

import hashlib
import struct
import unicodedata
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.kdf.argon2 import Argon2id

from . import age
from .errors import FormatError
from .header import StoredSlot
from .keys import KEY_LENGTH, Random, derive, seal, unseal
from .limits import DEFAULT_LIMITS, Limits, enforce

KEY, ARGON2ID, PBKDF2, AGE = 1, 2, 3, 4
PARAMETER_COUNT = {KEY: 0, ARGON2ID: 3, PBKDF2: 1}
SALT_LENGTH = 16
WRAPPED_LENGTH = 60
LABEL = b"tuckbox v1 slot"


@dataclass(frozen=True, slots=True)
class KeySlot:
    """Lets a raw 32-byte key open the archive."""

    key: bytes = field(repr=False)


@dataclass(frozen=True, slots=True)
class Argon2idSlot:
    """Lets a password open the archive, through Argon2id. `memory` is in KiB."""

    password: str = field(repr=False)
    _: KW_ONLY
    memory: int = 65536
    passes: int = 3
    lanes: int = 4


@dataclass(frozen=True, slots=True)
class Pbkdf2Slot:
    """Lets a password open the archive, through PBKDF2-HMAC-SHA256."""

    password: str = field(repr=False)
    _: KW_ONLY
    rounds: int = 600_000


@dataclass(frozen=True, slots=True)
class AgeSlot:
    """Lets the identity of an `age1…` X25519 recipient open the archive."""

    recipient: str


Slot = KeySlot | Argon2idSlot | Pbkdf2Slot | AgeSlot


class Kdf(NamedTuple):
    """How a slot of type 1, 2 or 3 turns its secret into the slot key."""

    type: int
    parameters: tuple[int, ...]

    @property
    def is_valid(self) -> bool:
        if self.type == ARGON2ID:
            memory, passes, lanes = self.parameters
            return passes >= 1 and 1 <= lanes <= 255 and memory >= 8 * lanes
        return all(rounds >= 1 for rounds in self.parameters)

    @property
    def memory(self) -> int:
        return self.parameters[0] * 1024 if self.type == ARGON2ID else 0

    @property
    def cost(self) -> int:
        return self.parameters[0] * self.parameters[1] if self.type == ARGON2ID else sum(self.parameters)

    def slot_key(self, secret: bytes, salt: bytes) -> bytes:
        if self.type == KEY:
            return derive(secret, salt, b"slot")
        digits = salt.hex().encode()
        if self.type == PBKDF2:
            return hashlib.pbkdf2_hmac("sha256", secret, digits, self.parameters[0])
        memory, passes, lanes = self.parameters
        kdf = Argon2id(salt=digits, length=KEY_LENGTH, iterations=passes, lanes=lanes, memory_cost=memory)
        return kdf.derive(secret)


class WrappedKey(NamedTuple):
    """The body of a slot of type 1, 2 or 3."""

    kdf: Kdf
    salt: bytes
    wrapped: bytes

    def unwrap(self, secret: bytes) -> bytes | None:
        return unseal(AESGCM(self.kdf.slot_key(secret, self.salt)), self.wrapped, LABEL)


def _layout(slot_type: int) -> struct.Struct:
    return struct.Struct(f"<{PARAMETER_COUNT[slot_type]}I{SALT_LENGTH}s{WRAPPED_LENGTH}s")


def decode_slot(slot: StoredSlot) -> WrappedKey:
    layout = _layout(slot.type)
    if len(slot.body) != layout.size:
        raise FormatError(f"a slot of type {slot.type} is invalid: it has {len(slot.body)} bytes, not {layout.size}")
    *parameters, salt, wrapped = layout.unpack(slot.body)
    kdf = Kdf(slot.type, tuple(parameters))
    if not kdf.is_valid:
        raise FormatError(f"a password slot is invalid: its parameters are {parameters}")
    return WrappedKey(kdf, salt, wrapped)


def enforce_kdf_limits(kdfs: Sequence[Kdf], limits: Limits) -> None:
    enforce(limits, "kdf_memory", max((kdf.memory for kdf in kdfs), default=0), "the memory for a password slot")
    enforce(limits, "kdf_cost", sum(kdf.cost for kdf in kdfs), "the cost of the password slots")


def encode_key(key: object) -> bytes:
    if not isinstance(key, bytes | bytearray | memoryview):
        raise TypeError(f"a key is 32 bytes, not {type(key).__name__}; decode hex digits with bytes.fromhex")
    if len(key) != KEY_LENGTH:
        raise ValueError(f"a key is 32 bytes, and this one has {len(key)}")
    return bytes(key)


def encode_password(password: object) -> bytes:
    if not isinstance(password, str):
        raise TypeError(f"a password is a str, not {type(password).__name__}")
    try:
        return unicodedata.normalize("NFC", password).encode()
    except UnicodeEncodeError:
        raise ValueError("the password is not valid Unicode; check the encoding that it was read with") from None


def _kdf_and_secret(slot: Slot) -> tuple[Kdf, bytes]:
    if isinstance(slot, KeySlot):
        return Kdf(KEY, ()), encode_key(slot.key)
    if isinstance(slot, Argon2idSlot):
        kdf = Kdf(ARGON2ID, (slot.memory, slot.passes, slot.lanes))
    elif isinstance(slot, Pbkdf2Slot):
        kdf = Kdf(PBKDF2, (slot.rounds,))
    else:
        raise TypeError(f"a slot is a KeySlot, Argon2idSlot, Pbkdf2Slot or AgeSlot, not {type(slot).__name__}")
    if not kdf.is_valid:
        raise ValueError(f"{slot}: passes and rounds start at 1, lanes is 1 to 255, and memory at least 8 KiB a lane")
    if slot.password == "":
        raise ValueError("the password is empty; for an archive that anyone can read, pass encrypt=False")
    return kdf, encode_password(slot.password)


def encode_slots(slots: Sequence[Slot], master_key: bytes, random: Random) -> list[StoredSlot]:
    """Wraps the master key for each slot. Refuses slots that a reader with the default limits would not try."""
    if len(slots) > DEFAULT_LIMITS.slots:
        raise ValueError(f"there are {len(slots)} slots; readers accept {DEFAULT_LIMITS.slots}")
    kdfs = [_kdf_and_secret(slot)[0] for slot in slots if not isinstance(slot, AgeSlot)]
    if any(kdf.memory > DEFAULT_LIMITS.kdf_memory for kdf in kdfs):
        raise ValueError("an Argon2id slot needs more than the 1 GiB of memory that readers allow")
    if sum(kdf.cost for kdf in kdfs) > DEFAULT_LIMITS.kdf_cost:
        raise ValueError("the password slots together cost more than readers allow; use fewer or cheaper ones")
    return [_encode_slot(slot, master_key, random) for slot in slots]


def _encode_slot(slot: Slot, master_key: bytes, random: Random) -> StoredSlot:
    if isinstance(slot, AgeSlot):
        return StoredSlot(AGE, age.wrap(master_key, slot.recipient))
    kdf, secret = _kdf_and_secret(slot)
    salt = random(SALT_LENGTH)
    wrapped = seal(AESGCM(kdf.slot_key(secret, salt)), master_key, LABEL, random)
    return StoredSlot(kdf.type, _layout(kdf.type).pack(*kdf.parameters, salt, wrapped))
