"""The working keys of an archive, and sealing with them (FORMAT.md §4)."""

import hmac
from collections.abc import Callable
from typing import Literal

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM, ChaCha20Poly1305
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from .encoding import Bytes

Cipher = Literal["none", "aes-256-gcm", "chacha20-poly1305"]
CIPHERS: tuple[Cipher, ...] = ("none", "aes-256-gcm", "chacha20-poly1305")
KEY_LENGTH = 32
NONCE_LENGTH = 12
SEAL_OVERHEAD = NONCE_LENGTH + 16
NO_MASTER_KEY = bytes(KEY_LENGTH)

Aead = AESGCM | ChaCha20Poly1305
Random = Callable[[int], bytes]


def derive(key: bytes, salt: bytes, label: bytes) -> bytes:
    return HKDF(SHA256(), KEY_LENGTH, salt, b"tuckbox v1 " + label).derive(key)


def seal(aead: Aead, data: bytes, associated: bytes, random: Random) -> bytes:
    nonce = random(NONCE_LENGTH)
    return nonce + aead.encrypt(nonce, data, associated)


def unseal(aead: Aead, sealed: Bytes, associated: bytes) -> bytes | None:
    """The data, or None if the tag is wrong."""
    try:
        return aead.decrypt(sealed[:NONCE_LENGTH], sealed[NONCE_LENGTH:], associated)
    except InvalidTag:
        return None


class Keys:
    """All that is derived from one master key. `aead` is None with cipher none."""

    def __init__(self, master_key: bytes, archive_id: bytes, cipher: Cipher) -> None:
        self.archive_id = archive_id
        self.commitment = derive(master_key, archive_id, b"commitment")
        self._header_key = derive(master_key, archive_id, b"header")
        self._commit_key = derive(master_key, archive_id, b"commit")
        self.aead: Aead | None = None
        if cipher != "none":
            block_key = derive(master_key, archive_id, b"block")
            self.aead = AESGCM(block_key) if cipher == "aes-256-gcm" else ChaCha20Poly1305(block_key)

    def header_mac(self, data: bytes) -> bytes:
        return hmac.digest(self._header_key, data, "sha256")

    def commit_mac(self, data: bytes) -> bytes:
        return hmac.digest(self._commit_key, data, "sha256")
