"""Opening an archive: from the caller's options to an Archive at one commit."""

import warnings
from collections.abc import Iterable
from contextlib import ExitStack

from .archive import Archive
from .arguments import as_list
from .content import Caches, Content
from .credentials import Credentials
from .errors import CommitError, NotEncryptedError, Subject, TailWarning
from .header import read_header
from .history import At, parse_hash, select
from .limits import DEFAULT_LIMITS, Limits, enforce
from .log import Log
from .signatures import PublicKey, parse_public_key, require_signature
from .source import Source, SourceLike
from .volumes import Resolver, VolumeFinder


def open(
    source: SourceLike,
    *,
    password: str | Iterable[str] | None = None,
    key: bytes | Iterable[bytes] | None = None,
    identity: str | Iterable[str] | None = None,
    at: At | None = None,
    expect_commit: bytes | str | None = None,
    signer: PublicKey | Iterable[PublicKey] | None = None,
    volumes: SourceLike | Iterable[SourceLike] | None = None,
    resolver: Resolver | None = None,
    limits: Limits = DEFAULT_LIMITS,
    cache_size: int = 64 << 20,
) -> Archive:
    """Opens an archive, reading only its header and commit. Warns with TailWarning if bytes follow the newest commit.

    Args:
        source: A path, the archive's bytes, or a seekable binary file.
        password: One or more passwords.
        key: One or more 32-byte keys.
        identity: One or more age identities, each a key or the text of a file from age-keygen.
        at: The commit to open in place of the newest: its number, its hash (in hex, 8 digits will do), or a
            time, for the newest commit that is not after it. A naive datetime is local time.
        expect_commit: The whole hash that the opened commit must have.
        signer: One or more trusted Ed25519 keys (PEM text, or 32 bytes), of which one must have signed the commit.
        volumes: Archives that may be volumes of this one.
        resolver: Asked for the source, or sources, of a volume that is not among `volumes`. Failing that, the
            volume is sought beside the archive.
        limits: What to spend on the archive at most.
        cache_size: About how many bytes of decoded pages and blocks to keep.
    """
    credentials = Credentials(as_list(key), as_list(password), as_list(identity))
    trusted = {parse_public_key(one) for one in as_list(signer)}
    if signer is not None and not trusted:
        raise ValueError("signer is empty, so no archive could be trusted; leave it out to skip the check")
    expected = None if expect_commit is None else parse_hash(expect_commit)
    opened = Source(source)
    with ExitStack() as on_failure, Subject(opened.name):
        on_failure.callback(opened.close)
        header = read_header(opened, limits)
        if header.cipher == "none" and credentials:
            raise NotEncryptedError(
                "a credential was given, but the archive is not encrypted, so anyone could have made it"
            )
        log = Log(opened, header, credentials.unlock(header, limits), limits)
        newest = log.newest_commit()
        frame = newest if at is None else select(log.history(newest), at)
        if expected is not None and frame.commit.hash != expected:
            raise CommitError(
                f"commit {frame.commit.number} has the hash {frame.commit.hash.hex()}, not {expected.hex()}; "
                "the archive was changed or rolled back"
            )
        if trusted:
            require_signature(frame.signatures, frame.signed, trusted)
        enforce(limits, "volumes", frame.tables.volumes.records, "the number of volumes")
        enforce(limits, "entries", frame.tables.entries.records, "the number of entries")
        finder = VolumeFinder(credentials, as_list(volumes), resolver)
        archive = Archive(Content(log, frame, Caches(cache_size)), newest, finder)
        if archive.tail_length:
            warnings.warn(
                f"{opened.name}: {archive.tail_length} bytes follow commit {newest.commit.number}, the last whole "
                "one; the file was cut short, or a writer crashed or is still at work",
                TailWarning,
                stacklevel=2,
            )
        on_failure.pop_all()
        return archive
