"""Ed25519 signatures on commits (FORMAT.md §7)."""

import hashlib
from collections.abc import Collection, Iterable
from typing import NamedTuple

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import load_pem_private_key, load_pem_public_key

from .encoding import Bytes
from .errors import SignatureError

PublicKey = Ed25519PublicKey | bytes | str
PrivateKey = Ed25519PrivateKey | bytes | str
SIGNATURE_LENGTH = 96
MAX_SIGNATURES = 64


class Signature(NamedTuple):
    public_key: bytes
    signature: bytes


def signed_message(core: bytes, offset: int, header_and_block: Bytes) -> bytes:
    return b"tuckbox v1 signature" + core + offset.to_bytes(8, "little") + hashlib.sha256(header_and_block).digest()


def parse_public_key(key: PublicKey) -> bytes:
    """The 32 raw bytes of a key that is given as those, as PEM, or as a key object."""
    if isinstance(key, bytes) and len(key) == 32:
        return key
    try:
        parsed = load_pem_public_key(_pem(key)) if isinstance(key, str | bytes) else key
    except (ValueError, UnsupportedAlgorithm):
        parsed = None
    if not isinstance(parsed, Ed25519PublicKey):
        raise ValueError("a signer is an Ed25519 public key: the text from `openssl pkey -pubout`, or 32 bytes")
    return parsed.public_bytes_raw()


def parse_private_key(key: PrivateKey) -> Ed25519PrivateKey:
    try:
        parsed = load_pem_private_key(_pem(key), None) if isinstance(key, str | bytes) else key
    except (ValueError, TypeError, UnsupportedAlgorithm):
        parsed = None
    if not isinstance(parsed, Ed25519PrivateKey):
        raise ValueError("a signing key is the unencrypted text from `openssl genpkey -algorithm ed25519`")
    return parsed


def _pem(key: str | bytes) -> bytes:
    return (key.encode() if isinstance(key, str) else key).removeprefix(b"\xef\xbb\xbf")


def sign(key: Ed25519PrivateKey, message: bytes) -> bytes:
    return key.public_key().public_bytes_raw() + key.sign(message)


def require_signature(signatures: Iterable[Signature], message: bytes, trusted: Collection[bytes]) -> None:
    for public_key, signature in signatures:
        if public_key in trusted:
            try:
                Ed25519PublicKey.from_public_bytes(public_key).verify(signature, message)
            except InvalidSignature:
                continue
            return
    raise SignatureError("the commit has no valid signature by a trusted key; check where the archive came from")
