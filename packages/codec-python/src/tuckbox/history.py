"""Choosing the commit that a caller names (FORMAT.md §7)."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta

from .commits import CommitFrame
from .encoding import EPOCH
from .errors import CommitError

At = int | bytes | str | datetime


def select(history: Iterable[CommitFrame], at: At) -> CommitFrame:
    """The commit with that number, hash or unique hex prefix of a hash, or the newest not after that time."""
    if isinstance(at, datetime):
        last_ns = (at.astimezone() - EPOCH) // timedelta(microseconds=1) * 1000 + 999
        found = next((frame for frame in history if frame.commit.time_ns <= last_ns), None)
    elif isinstance(at, int):
        found = next((frame for frame in history if frame.commit.number <= at), None) if at > 0 else None
        if found and found.commit.number != at:
            found = None
    elif isinstance(at, str) and len(at) < 64:
        if not re.fullmatch(r"[0-9a-fA-F]{8,}", at):
            raise ValueError(f"at={at!r} is not 8 or more hex digits of a hash; a number is an int, a time a datetime")
        matches = [frame for frame in history if frame.commit.hash.hex().startswith(at.lower())]
        if len(matches) > 1:
            raise CommitError(f"the hashes of {len(matches)} commits start with {at}; give more digits")
        found = matches[0] if matches else None
    else:
        digest = parse_hash(at)
        found = next((frame for frame in history if frame.commit.hash == digest), None)
    if found is None:
        raise CommitError(f"there is no commit at {at.hex() if isinstance(at, bytes) else at}; history() lists them")
    return found


def parse_hash(value: bytes | str, of: str = "commit") -> bytes:
    if isinstance(value, str) and re.fullmatch(r"[0-9a-fA-F]{64}", value):
        return bytes.fromhex(value)
    if isinstance(value, bytes) and len(value) == 32:
        return value
    raise ValueError(f"a {of} hash is 32 bytes or 64 hex digits, not {value!r}")
