"""Unlocking a header with the caller's credentials (FORMAT.md §4)."""

import hmac
from collections.abc import Iterable, Iterator

from .age import Identities
from .errors import ChecksumError, EncryptionError, KeyRequiredError, UnsupportedError
from .header import TRAILER_LENGTH, Header
from .keys import KEY_LENGTH, NO_MASTER_KEY, Keys
from .limits import Limits
from .slots import AGE, KEY, PARAMETER_COUNT, WrappedKey, decode_slot, encode_key, encode_password, enforce_kdf_limits


class Credentials:
    """The keys, passwords and age identities that a caller gave."""

    def __init__(self, keys: Iterable[object], passwords: Iterable[object], identities: Iterable[str]) -> None:
        self._keys = [encode_key(key) for key in keys]
        self._passwords = [encode_password(password) for password in passwords]
        self._identities = Identities(identities)

    def __bool__(self) -> bool:
        return bool(self._keys or self._passwords or self._identities)

    def unlock(self, header: Header, limits: Limits) -> Keys:
        """The keys of an archive whose header is authentic. An unencrypted one needs no credential."""
        if header.cipher == "none":
            keys = Keys(NO_MASTER_KEY, header.archive_id, header.cipher)
            if keys.commitment != header.commitment or not _has_right_mac(header, keys):
                raise ChecksumError("the header is damaged: its commitment or MAC is wrong; use another copy")
            return keys
        slots = [decode_slot(slot) for slot in header.slots if slot.type in PARAMETER_COUNT]
        if not self:
            raise KeyRequiredError("the archive is encrypted; pass password=, key= or identity=")
        for master_key in self._master_keys(header, slots, limits):
            if master_key is None or len(master_key) != KEY_LENGTH:
                continue
            keys = Keys(master_key, header.archive_id, header.cipher)
            if hmac.compare_digest(keys.commitment, header.commitment):
                if _has_right_mac(header, keys):
                    return keys
                break
        if self._identities.has_unsupported and any(slot.type == AGE for slot in header.slots):
            raise UnsupportedError("post-quantum and plugin age identities are not supported; use another credential")
        raise EncryptionError("the password, key or identity is wrong, or the header was tampered with")

    def _master_keys(self, header: Header, slots: list[WrappedKey], limits: Limits) -> Iterator[bytes | None]:
        # L3: passwords come last, since only they are held to the KDF limits.
        yield from (slot.unwrap(key) for slot in slots if slot.kdf.type == KEY for key in self._keys)
        yield from (self._identities.unwrap(slot.body) for slot in header.slots if slot.type == AGE)
        if self._passwords:
            enforce_kdf_limits([slot.kdf for slot in slots], limits)
            yield from (slot.unwrap(secret) for slot in slots if slot.kdf.type != KEY for secret in self._passwords)


def _has_right_mac(header: Header, keys: Keys) -> bool:
    return hmac.compare_digest(keys.header_mac(header.encoded[:-TRAILER_LENGTH]), header.encoded[-TRAILER_LENGTH:-4])
