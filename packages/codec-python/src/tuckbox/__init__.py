"""Read and write Tuckbox archives: compressed, encrypted, deduplicated and seekable."""

from .archive import Archive
from .chunks import Chunk
from .commits import Commit
from .creation import create
from .entries import Entry, EntryOptions
from .errors import (
    AuthenticationError,
    ChecksumError,
    CommitError,
    CompressionError,
    EncryptionError,
    FormatError,
    KeyRequiredError,
    LimitError,
    NotEncryptedError,
    NotFoundError,
    SignatureError,
    TailWarning,
    TruncatedError,
    TuckboxError,
    UnsafePathError,
    UnsupportedError,
    VersionError,
    VolumeError,
)
from .limits import Limits
from .opening import open
from .slots import AgeSlot, Argon2idSlot, KeySlot, Pbkdf2Slot
from .volumes import Volume
from .writer import Writer

__all__ = [
    "AgeSlot",
    "Archive",
    "Argon2idSlot",
    "AuthenticationError",
    "ChecksumError",
    "Chunk",
    "Commit",
    "CommitError",
    "CompressionError",
    "EncryptionError",
    "Entry",
    "EntryOptions",
    "FormatError",
    "KeyRequiredError",
    "KeySlot",
    "LimitError",
    "Limits",
    "NotEncryptedError",
    "NotFoundError",
    "Pbkdf2Slot",
    "SignatureError",
    "TailWarning",
    "TruncatedError",
    "TuckboxError",
    "UnsafePathError",
    "UnsupportedError",
    "VersionError",
    "Volume",
    "VolumeError",
    "Writer",
    "create",
    "open",
]
