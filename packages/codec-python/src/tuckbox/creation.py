"""Starting a new archive: from the caller's options to a header and a Writer."""

import os
import time
from collections.abc import Iterable, Sequence

from .arguments import as_list
from .chunking import cut_by_content
from .commits import FirstCommit
from .compression import CodecName, choose_codec
from .encoding import Attributes
from .frames import BlockSealer
from .header import encode_header
from .keys import CIPHERS, KEY_LENGTH, NO_MASTER_KEY, Cipher, Keys, Random
from .limits import DEFAULT_LIMITS
from .log_writer import LogWriter
from .signatures import PrivateKey, parse_private_key
from .sink import Destination, open_sink
from .slots import AgeSlot, Argon2idSlot, KeySlot, Slot, encode_slots
from .writer import Cutting, Writer

PAGE_SIZE = 32 << 10
SMALLEST_BLOCK = 4 << 10


def create(
    destination: Destination,
    *,
    password: str | Iterable[str] | None = None,
    key: bytes | Iterable[bytes] | None = None,
    recipient: str | Iterable[str] | None = None,
    slots: Iterable[Slot] = (),
    encrypt: bool = True,
    cipher: Cipher | None = None,
    codec: CodecName = "zstd",
    level: int | None = None,
    block_size: int = 256 << 10,
    pad: bool = False,
    sign: PrivateKey | Iterable[PrivateKey] | None = None,
    message: str = "",
    metadata: Attributes | None = None,
    time_ns: int | None = None,
    overwrite: bool = False,
) -> Writer:
    """Starts a new archive. It needs at least one credential, or else `encrypt=False`.

    Args:
        destination: A path, which appears only once the archive is whole, or a binary file, which is never sought.
        password: One or more passwords, each of which will open the archive, through Argon2id.
        key: One or more 32-byte keys, likewise.
        recipient: One or more `age1…` public keys, likewise.
        slots: More slots, for PBKDF2 or for other Argon2id parameters.
        encrypt: False for an archive that anyone can read.
        cipher: By default "aes-256-gcm".
        codec: What to compress blocks with.
        level: On the codec's own scale.
        block_size: From 4 KiB to 64 MiB. Larger blocks compress better; smaller ones make short reads cheaper.
        pad: Whether to hide the exact lengths of blocks, for at most 12% more bytes.
        sign: One or more Ed25519 private keys (PEM text) to sign the commit with.
        message: The commit's message.
        metadata: Attributes of the whole archive.
        time_ns: The commit's time, by default now.
        overwrite: Whether to replace a file at `destination`.
    """
    all_slots: list[Slot] = [
        *(KeySlot(one) for one in as_list(key)),
        *(Argon2idSlot(one) for one in as_list(password)),
        *(AgeSlot(one) for one in as_list(recipient)),
        *slots,
    ]
    if not encrypt and cipher not in (None, "none"):
        raise ValueError(f"encrypt=False contradicts cipher={cipher!r}")
    if not SMALLEST_BLOCK <= block_size <= DEFAULT_LIMITS.block_size:
        raise ValueError(f"block_size is from {SMALLEST_BLOCK} to {DEFAULT_LIMITS.block_size}, not {block_size}")
    signers = [parse_private_key(one) for one in as_list(sign)]
    commit = FirstCommit(time.time_ns() if time_ns is None else time_ns, message, metadata or {}, signers)
    compression = choose_codec(codec, level)
    header, keys = start_header(cipher or ("aes-256-gcm" if encrypt else "none"), all_slots, os.urandom)
    sealer = BlockSealer(keys, *compression, bool(pad), os.urandom)
    return start_writer(destination, overwrite, header, sealer, commit, Cutting(cut_by_content, block_size, PAGE_SIZE))


def start_header(cipher: Cipher, slots: Sequence[Slot], random: Random) -> tuple[bytes, Keys]:
    if cipher not in CIPHERS:
        raise ValueError(f"there is no cipher {cipher!r}; choose from {', '.join(CIPHERS)}")
    if cipher == "none" and slots:
        raise ValueError("a credential was given for an archive that is not to be encrypted")
    if cipher != "none" and not slots:
        raise ValueError("pass password=, key= or recipient=, or else encrypt=False")
    archive_id = random(16)
    master_key = random(KEY_LENGTH) if slots else NO_MASTER_KEY
    keys = Keys(master_key, archive_id, cipher)
    return encode_header(keys, cipher, encode_slots(slots, master_key, random)), keys


def start_writer(
    destination: Destination, overwrite: bool, header: bytes, sealer: BlockSealer, commit: FirstCommit, cutting: Cutting
) -> Writer:
    sink = open_sink(destination, overwrite)
    try:
        return Writer(LogWriter(sink, header, sealer), commit, cutting)
    except BaseException:
        sink.discard()
        raise
