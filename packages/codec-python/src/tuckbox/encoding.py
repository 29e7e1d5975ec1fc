"""The field types that every record is made of (FORMAT.md §2)."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from .errors import FormatError
from .limits import DEFAULT_LIMITS, Limits, enforce

MAX_INTEGER = 2**53 - 1
NANOSECONDS = 10**9
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
STRING, INTEGER, BOOLEAN, BYTES = 1, 2, 3, 4

Bytes = bytes | bytearray | memoryview
Attributes = Mapping[str, str | int | bool | bytes]


class Reference(NamedTuple):
    offset: int
    length: int
    hash: bytes

    @property
    def end(self) -> int:
        return self.offset + self.length

    def encode(self) -> bytes:
        return varint(self.offset) + varint(self.length) + self.hash


class Root(NamedTuple):
    records: int
    page: Reference | None

    def encode(self) -> bytes:
        return varint(self.records) + (self.page.encode() if self.page else b"")


EMPTY_ROOT = Root(0, None)


class Cursor:
    """Reads the fields of one structure in turn, and rejects any that is not in its one valid encoding."""

    __slots__ = ("_at", "_data", "_what")

    def __init__(self, data: bytes, what: str) -> None:
        self._data = data
        self._what = what
        self._at = 0

    def invalid(self, problem: str) -> FormatError:
        return FormatError(f"{self._what} is invalid: {problem}")

    def finish(self) -> None:
        if self._at != len(self._data):
            raise self.invalid("bytes are left over after its last field")

    def take(self, length: int) -> bytes:
        start = self._at
        self._at += length
        if self._at > len(self._data):
            raise self.invalid("a field runs past its end")
        return self._data[start : self._at]

    def u8(self) -> int:
        try:
            value = self._data[self._at]
        except IndexError:
            raise self.invalid("a field runs past its end") from None
        self._at += 1
        return value

    def varint(self) -> int:
        byte = self.u8()
        if byte < 0x80:
            return byte
        value = byte & 0x7F
        for shift in range(7, 56, 7):
            byte = self.u8()
            value |= (byte & 0x7F) << shift
            if byte == 0:
                raise self.invalid("a varint is longer than it need be")
            if byte < 0x80 and value <= MAX_INTEGER:
                return value
        raise self.invalid("a varint is above 2^53 - 1")

    def svarint(self) -> int:
        value = self.varint()
        return (value >> 1) ^ -(value & 1)

    def blob(self) -> bytes:
        return self.take(self.varint())

    def text(self) -> str:
        try:
            return self.blob().decode()
        except UnicodeDecodeError:
            raise self.invalid("a text is not UTF-8") from None

    def time(self) -> int:
        """Nanoseconds since 1970."""
        seconds, nanoseconds = self.svarint(), self.varint()
        if nanoseconds >= NANOSECONDS:
            raise self.invalid(f"a time has {nanoseconds} nanoseconds")
        return seconds * NANOSECONDS + nanoseconds

    def reference(self) -> Reference:
        return Reference(self.varint(), self.varint(), self.take(32))

    def root(self) -> Root:
        count = self.varint()
        return Root(count, self.reference()) if count else EMPTY_ROOT

    def attributes(self, limits: Limits) -> Attributes:
        start = self._at
        attributes: dict[str, str | int | bool | bytes] = {}
        previous = ""
        for _ in range(self.varint()):
            name = self.text()
            if name <= previous:  # Code points sort as their UTF-8 does.
                raise self.invalid("attribute names are empty or out of order")
            attributes[name] = self._attribute_value()
            previous = name
            enforce(limits, "attribute_size", self._at - start, "the size of a set of attributes")
        enforce(limits, "attribute_size", self._at - start, "the size of a set of attributes")
        return attributes

    def _attribute_value(self) -> str | int | bool | bytes:
        kind = self.u8()
        if kind == STRING:
            return self.text()
        if kind == INTEGER:
            return int.from_bytes(self.take(8), "little", signed=True)
        if kind == BYTES:
            return self.blob()
        if kind != BOOLEAN:
            raise self.invalid(f"an attribute has the unknown type {kind}")
        value = self.u8()
        if value > 1:
            raise self.invalid(f"a boolean attribute is {value}")
        return value == 1


def varint(value: int) -> bytes:
    if not 0 <= value <= MAX_INTEGER:
        raise ValueError(f"{value} is outside what the format can hold, 0 to 2^53 - 1")
    encoded = bytearray()
    while value >= 0x80:
        encoded.append(value & 0x7F | 0x80)
        value >>= 7
    encoded.append(value)
    return bytes(encoded)


def svarint(value: int) -> bytes:
    return varint(2 * value if value >= 0 else -2 * value - 1)


def blob(value: bytes) -> bytes:
    return varint(len(value)) + value


def text(value: str) -> bytes:
    return blob(value.encode())


def be64(value: int) -> bytes:
    return value.to_bytes(8, "big")


def encode_time(time_ns: int) -> bytes:
    if not isinstance(time_ns, int):
        raise TypeError(f"a time is an int of nanoseconds since 1970, not {type(time_ns).__name__}")
    seconds, nanoseconds = divmod(time_ns, NANOSECONDS)
    return svarint(seconds) + varint(nanoseconds)


def to_datetime(time_ns: int) -> datetime:
    """The time in UTC, rounded down to a microsecond and clamped to the years 1 to 9999."""
    try:
        return EPOCH + timedelta(microseconds=time_ns // 1000)
    except OverflowError:
        return (datetime.max if time_ns > 0 else datetime.min).replace(tzinfo=UTC)


def encode_attributes(attributes: Attributes) -> bytes:
    encoded = bytearray(varint(len(attributes)))
    for name in sorted(attributes):
        if not isinstance(name, str) or not name:
            raise ValueError(f"an attribute's name is a non-empty str, not {name!r}")
        encoded += text(name) + _encode_attribute_value(name, attributes[name])
    if len(encoded) > DEFAULT_LIMITS.attribute_size:
        raise ValueError(f"attributes take {len(encoded)} bytes; readers accept {DEFAULT_LIMITS.attribute_size}")
    return bytes(encoded)


def _encode_attribute_value(name: str, value: object) -> bytes:
    if isinstance(value, str):
        return bytes([STRING]) + text(value)
    if isinstance(value, bool):
        return bytes([BOOLEAN, value])
    if isinstance(value, bytes):
        return bytes([BYTES]) + blob(value)
    if not isinstance(value, int):
        raise TypeError(f"attribute {name!r} is a {type(value).__name__}; use str, int, bool or bytes")
    if not -(2**63) <= value < 2**63:
        raise ValueError(f"attribute {name!r} does not fit a signed 64-bit integer")
    return bytes([INTEGER]) + value.to_bytes(8, "little", signed=True)
