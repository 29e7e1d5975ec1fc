"""One exception class for each error code of FORMAT.md §15."""

from typing import ClassVar


class TuckboxError(Exception):
    """An archive cannot be read as asked. `code` is stable; the message is not."""

    code: ClassVar[str]


class FormatError(TuckboxError):
    """Not an archive, or a structure breaks a rule."""

    code = "ERR_FORMAT"


class VersionError(TuckboxError):
    """Another version of the format."""

    code = "ERR_VERSION"


class UnsupportedError(TuckboxError):
    """An unknown required flag, cipher or codec, or a kind of age key that this library lacks."""

    code = "ERR_UNSUPPORTED"


class TruncatedError(TuckboxError):
    """The file is cut short, or has a tail."""

    code = "ERR_TRUNCATED"


class ChecksumError(TuckboxError):
    """A CRC or SHA-256 does not match."""

    code = "ERR_CHECKSUM"


class CompressionError(TuckboxError):
    """A block's body does not decode to its length."""

    code = "ERR_COMPRESSION"


class KeyRequiredError(TuckboxError):
    """The archive is encrypted and no credential was given."""

    code = "ERR_KEY_REQUIRED"


class NotEncryptedError(TuckboxError):
    """A credential was given and the archive is not encrypted."""

    code = "ERR_NOT_ENCRYPTED"


class EncryptionError(TuckboxError):
    """A wrong credential, or tampered key material."""

    code = "ERR_ENCRYPTION"


class AuthenticationError(TuckboxError):
    """A commit's MAC or a block's tag is wrong."""

    code = "ERR_AUTHENTICATION"


class SignatureError(TuckboxError):
    """No valid signature by a trusted key."""

    code = "ERR_SIGNATURE"


class CommitError(TuckboxError):
    """The commit asked for or expected is not there."""

    code = "ERR_COMMIT"


class VolumeError(TuckboxError):
    """A volume is missing or is not the pinned one."""

    code = "ERR_VOLUME"


class NotFoundError(TuckboxError, FileNotFoundError):
    """No such entry."""

    code = "ERR_NOT_FOUND"


class LimitError(TuckboxError):
    """Past one of the `Limits`."""

    code = "ERR_LIMIT"


class UnsafePathError(TuckboxError):
    """Extracting an entry would write through a symlink, over another entry, or under a name that is misread here."""

    code = "ERR_UNSAFE_PATH"


class TailWarning(UserWarning):
    """Bytes follow the newest commit: a writer crashed or is still at work, or a download was cut short."""


class Subject:
    """A context manager that starts the message of any TuckboxError with what was being read."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __enter__(self) -> None:
        return None

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, TuckboxError):
            error.args = (f"{self._name}: {error}",)
