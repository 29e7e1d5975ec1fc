import pyrage
import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, PublicFormat

import tuckbox


def test_each_slot_opens_the_archive_by_itself(pack, noise):
    key, identity = noise(32), pyrage.x25519.Identity.generate()
    slots = [tuckbox.Pbkdf2Slot("café", rounds=10), tuckbox.Argon2idSlot("other", memory=16, passes=1, lanes=2)]
    data = pack({"secret name": "secret"}, key=key, recipient=str(identity.to_public()), slots=slots, codec="none")
    assert b"secret" not in data
    for credential in (
        {"key": key},
        {"password": "cafe\u0301"},
        {"password": ["wrong", "other"]},
        {"identity": f"\ufeff# from age-keygen\r\n{identity}\r\n"},
    ):
        assert tuckbox.open(data, **credential).read("secret name") == b"secret"
    for wrong in ({"key": bytes(32)}, {"password": ""}, {"identity": str(pyrage.x25519.Identity.generate())}):
        with pytest.raises(tuckbox.EncryptionError):
            tuckbox.open(data, **wrong)
    with pytest.raises(tuckbox.KeyRequiredError):
        tuckbox.open(data)
    with pytest.raises(tuckbox.UnsupportedError, match="post-quantum"):
        tuckbox.open(data, identity="AGE-SECRET-KEY-PQ-1QQQQ")


def test_a_credential_never_opens_an_unencrypted_archive(pack):
    with pytest.raises(tuckbox.NotEncryptedError):
        tuckbox.open(pack({}), password="")


def test_secrets_stay_out_of_errors_and_reprs(pack):
    assert "hunter2" not in repr(
        [tuckbox.Argon2idSlot("hunter2"), tuckbox.Pbkdf2Slot("hunter2"), tuckbox.KeySlot(b"hunter2")]
    )
    for credential in ({"identity": "hunter2"}, {"key": b"hunter2"}, {"password": "hunter2\udc80"}):
        with pytest.raises(ValueError, match=r"identity|key|password") as raised:
            tuckbox.open(pack({}), **credential)
        assert "hunter2" not in str(raised.value)


def test_only_a_trusted_signature_passes(pack):
    ours, theirs = Ed25519PrivateKey.generate(), Ed25519PrivateKey.generate().public_key()
    pem = ours.public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo).decode()
    signed = pack({"f": "x"}, sign=ours.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))
    for signer in (pem, "\ufeff" + pem.replace("\n", "\r\n"), ours.public_key().public_bytes_raw(), [theirs, pem]):
        assert tuckbox.open(signed, signer=signer).read("f") == b"x"
    for data, signer in ((signed, theirs), (pack({}), pem)):
        with pytest.raises(tuckbox.SignatureError):
            tuckbox.open(data, signer=signer)
    for signer in ([], "", "key.pem"):
        with pytest.raises(ValueError, match="signer"):
            tuckbox.open(signed, signer=signer)


def test_another_commit_than_the_expected_one_is_refused(pack):
    with pytest.raises(tuckbox.CommitError):
        tuckbox.open(pack({}), expect_commit=tuckbox.open(pack({})).commit.hash.hex())
