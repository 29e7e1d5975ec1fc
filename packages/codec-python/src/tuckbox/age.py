"""age slots, through pyrage, which has X25519 keys but not the post-quantum ones."""

from collections.abc import Iterable

import pyrage

from .errors import UnsupportedError

BINARY_PREFIX = b"age-encryption.org/v1\n"


class Identities:
    """The identities in some texts, each an `AGE-SECRET-KEY-…` line or a whole file from age-keygen."""

    def __init__(self, texts: Iterable[str]) -> None:
        self._identities = []
        self.has_unsupported = False
        for text in texts:
            if not isinstance(text, str):
                raise TypeError(f"an identity is the text of an age identity file, not {type(text).__name__}")
            lines = [line.strip() for line in text.removeprefix("\ufeff").splitlines()]
            keys = [line for line in lines if line and not line.startswith("#")]
            if not keys:
                raise ValueError("the identity has no AGE-SECRET-KEY-1… line")
            for key in keys:
                if key.upper().startswith(("AGE-SECRET-KEY-PQ-", "AGE-PLUGIN-")):
                    self.has_unsupported = True
                    continue
                try:
                    self._identities.append(pyrage.x25519.Identity.from_str(key))
                except pyrage.IdentityError:
                    raise ValueError(
                        "the identity has a line that is no AGE-SECRET-KEY-1… key; pass a file's text, not its path"
                    ) from None

    def __bool__(self) -> bool:
        return bool(self._identities) or self.has_unsupported

    def unwrap(self, body: bytes) -> bytes | None:
        """The plaintext of an age file, or None if it is not for these identities or cannot be parsed."""
        if not self._identities or not body.startswith(BINARY_PREFIX):
            return None
        try:
            return bytes(pyrage.decrypt(body, self._identities))
        except (pyrage.DecryptError, OSError):
            return None


def wrap(master_key: bytes, recipient: str) -> bytes:
    if recipient.strip().startswith("age1pq1"):
        raise UnsupportedError("post-quantum age recipients are not supported; use an X25519 recipient")
    try:
        parsed = pyrage.x25519.Recipient.from_str(recipient.strip())
    except pyrage.RecipientError:
        raise ValueError("a recipient is not an age1… public key; `age-keygen -y FILE` prints it") from None
    return bytes(pyrage.encrypt(master_key, [parsed]))
