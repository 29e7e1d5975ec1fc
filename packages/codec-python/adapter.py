"""Answers the requests of spec/CONFORMANCE.md with the public API of tuckbox."""

import hashlib
import os
import re
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from typing import Any

import tuckbox
import tuckbox.canonical

FEATURES = (
    *("aes-256-gcm", "chacha20-poly1305", "key", "argon2id", "pbkdf2", "age", "password-nfc", "several-credentials"),
    *("zstd", "lz4", "deflate", "brotli", "snappy", "block-tags", "posix-fields", "extra-fields", "attributes"),
    *("ranges", "info", "tail", "history", "expect-commit", "signatures", "volumes", "verify"),
    *("default-limits", "custom-limits", "large", "write"),
)
AttributeValue = str | int | bool | bytes


class Request:
    def __init__(self, line: str) -> None:
        self.verb, *words = line.split()
        self._words = [word.partition("=") for word in words]

    def all(self, name: str) -> list[str]:
        return [value for found, _, value in self._words if found == name]

    def word(self, name: str) -> str:
        return self.all(name)[0]

    def data(self, name: str) -> bytes:
        return bytes.fromhex(self.word(name))

    def number(self, name: str) -> int | None:
        return int(self.word(name)) if self.all(name) else None

    def time(self, name: str) -> int | None:
        if not self.all(name):
            return None
        seconds, nanoseconds = self.word(name).split(":")
        return int(seconds) * 10**9 + int(nanoseconds)

    def attributes(self) -> dict[str, AttributeValue]:
        return dict(map(parse_attribute, self.all("attribute")))


def parse_text(digits: str) -> str:
    return bytes.fromhex(digits).decode()


def parse_attribute(word: str) -> tuple[str, AttributeValue]:
    name, kind, value = word.split(":")
    if kind == "string":
        return parse_text(name), parse_text(value)
    if kind == "bytes":
        return parse_text(name), bytes.fromhex(value)
    return parse_text(name), value == "1" if kind == "boolean" else int(value)


def parse_slot(word: str) -> tuckbox.KeySlot | tuckbox.Argon2idSlot | tuckbox.Pbkdf2Slot:
    kind, secret, *parameters = word.split(":")
    if kind == "key":
        return tuckbox.KeySlot(bytes.fromhex(secret))
    if kind == "pbkdf2":
        return tuckbox.Pbkdf2Slot(parse_text(secret), rounds=int(parameters[0]))
    memory, passes, lanes = map(int, parameters)
    return tuckbox.Argon2idSlot(parse_text(secret), memory=memory, passes=passes, lanes=lanes)


def parse_limits(words: list[str]) -> tuckbox.Limits:
    pairs = (word.split(":") for word in words)
    return tuckbox.Limits(**{re.sub("([A-Z])", r"_\1", name).lower(): int(value) for name, value in pairs})


def format_time(time_ns: int | None) -> str | None:
    return None if time_ns is None else "{}:{}".format(*divmod(time_ns, 10**9))


def format_attribute(name: str, value: AttributeValue) -> str:
    if isinstance(value, str):
        typed = f"string:{value.encode().hex()}"
    elif isinstance(value, bytes):
        typed = f"bytes:{value.hex()}"
    else:
        typed = f"{'boolean' if isinstance(value, bool) else 'integer'}:{value:d}"
    return f"attribute={name.encode().hex()}:{typed}"


def format_line(verb: str, attributes: Mapping[str, AttributeValue] | None = None, **fields: object) -> str:
    words = [f"{k}={v.hex() if isinstance(v, bytes) else v}" for k, v in fields.items() if v is not None]
    return " ".join([verb, *words, *(format_attribute(*item) for item in (attributes or {}).items())])


def format_entry(entry: tuckbox.Entry) -> str:
    return format_line(
        "entry",
        entry.attributes,
        path=entry.raw_path,
        type=entry.type,
        size=entry.size,
        target=entry.raw_target,
        mode=entry.mode,
        uid=entry.uid,
        gid=entry.gid,
        mtime=format_time(entry.mtime_ns),
        ctime=format_time(entry.ctime_ns),
        inode=entry.inode,
        linkGroup=entry.link_group,
        flags=entry.flags or None,
        mimeType=entry.mime_type.encode() if entry.mime_type else None,
        sha256=entry.sha256,
    )


def open_archive(request: Request, files: ExitStack) -> tuckbox.Archive:
    # Given a file object rather than a path, the library does not look for volumes beside it.
    return tuckbox.open(
        files.enter_context(open(request.data("file"), "rb")),
        key=map(bytes.fromhex, request.all("key")),
        password=map(parse_text, request.all("password")),
        identity=map(parse_text, request.all("identity")),
        at=request.number("commit"),
        expect_commit=next(iter(request.all("expectCommit")), None),
        signer=[bytes.fromhex(key) for key in request.all("signer")] or None,
        volumes=[os.fsdecode(bytes.fromhex(name)) for name in request.all("volume")],
        limits=parse_limits(request.all("limit")),
    )


def create_archive(request: Request) -> tuckbox.Writer:
    path = os.fsdecode(request.data("file"))
    block_size = int(request.word("blockSize"))
    options: dict[str, Any] = {
        "time_ns": request.time("time"),
        "message": parse_text(request.word("message")),
        "metadata": request.attributes(),
        "cipher": request.word("cipher"),
        "slots": [parse_slot(word) for word in request.all("slot")],
        "pad": request.word("pad") == "1",
    }
    if request.word("codec") != "none":
        options["codec"] = request.word("codec")
        return tuckbox.create(path, block_size=max(block_size, 4096), **options)
    return tuckbox.canonical.create(
        path,
        seed=request.data("seed"),
        block_size=block_size,
        chunk_size=int(request.word("chunkSize")),
        page_size=int(request.word("pageSize")),
        **options,
    )


def add_entry(request: Request, writer: tuckbox.Writer) -> None:
    options = tuckbox.EntryOptions(
        mode=request.number("mode"),
        uid=request.number("uid"),
        gid=request.number("gid"),
        mtime_ns=request.time("mtime"),
        ctime_ns=request.time("ctime"),
        inode=request.number("inode"),
        link_group=request.number("linkGroup"),
        flags=request.number("flags"),
        mime_type=next(map(parse_text, request.all("mimeType")), None),
        attributes=request.attributes(),
    )
    if request.word("type") == "file":
        writer.add(request.data("path"), request.data("content"), **options)
    elif request.word("type") == "symlink":
        writer.add_symlink(request.data("path"), request.data("target"), **options)
    else:
        writer.add_directory(request.data("path"), **options)


class Adapter:
    archive: tuckbox.Archive
    writer: tuckbox.Writer

    def __init__(self) -> None:
        self._files = ExitStack()

    def answer(self, request: Request) -> Iterator[str]:
        match request.verb:
            case "features":
                yield from (format_line("feature", name=name) for name in FEATURES)
            case "open":
                self._files.close()
                self.archive = self._files.enter_context(open_archive(request, self._files))
            case "list":
                yield from map(format_entry, self.archive)
            case "read":
                with self.archive.open(request.data("path")) as file:
                    data = file.read()
                yield format_line("content", size=len(data), sha256=hashlib.sha256(data).digest())
            case "range":
                data = self.archive.read(request.data("path"), int(request.word("offset")), request.number("length"))
                yield format_line("content", size=len(data), sha256=hashlib.sha256(data).digest())
            case "info":
                commit = self.archive.commit
                time, message = format_time(commit.time_ns), commit.message.encode()
                yield format_line(
                    "commit", commit.metadata, number=commit.number, hash=commit.hash, time=time, message=message
                )
            case "tail":
                yield format_line("tail", length=self.archive.tail_length)
            case "verify":
                self.archive.verify()
            case "close":
                self._files.close()
            case "create":
                self.writer = create_archive(request)
            case "add":
                add_entry(request, self.writer)
            case "finish":
                self.writer.finish()
            case _:
                raise tuckbox.UnsupportedError(f"unknown request {request.verb}")


def main() -> None:
    warnings.simplefilter("ignore", tuckbox.TailWarning)
    adapter = Adapter()
    for line in sys.stdin:
        try:
            lines = [*adapter.answer(Request(line)), "ok"]
        except tuckbox.TuckboxError as error:
            lines = [f"error {error.code} {str(error).encode('unicode_escape').decode()}"]
        sys.stdout.buffer.write("".join(f"{line}\n" for line in lines).encode())
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()
