import errno
import gc
import io
import os

import pytest

import tuckbox
import tuckbox.canonical

TEXT = b"".join(b"line %d\n" % n for n in range(30_000))


@pytest.mark.parametrize("cipher", ["none", "aes-256-gcm", "chacha20-poly1305"])
@pytest.mark.parametrize("codec", ["none", "zstd", "lz4", "deflate", "brotli", "snappy"])
def test_each_codec_and_cipher_gives_back_what_was_packed(pack, noise, codec, cipher):
    files = {"text": TEXT, "noise": noise(300_000), "empty": b""}
    key = None if cipher == "none" else noise(32)
    data = pack(files, codec=codec, cipher=cipher, key=key, pad=cipher == "aes-256-gcm")
    archive = tuckbox.open(data, key=key)
    archive.verify()
    assert {entry.path: archive.read(entry.path) for entry in archive} == files
    assert archive.cipher == cipher
    assert (len(data) < len(TEXT) + 300_000) == (codec != "none")


def test_all_that_is_recorded_comes_back():
    attributes = {"é": "text", "n": -(2**63), "yes": True, "raw": b"\0"}
    fields = {"mode": 0o4755, "uid": 0, "gid": 2**32 - 1, "mtime_ns": -1, "ctime_ns": 5, "inode": 2**64 - 1}
    fields |= {"link_group": 3, "mime_type": "text/plain", "flags": 9, "attributes": attributes}
    output = io.BytesIO()
    with tuckbox.create(output, encrypt=False, message="first", metadata=attributes, time_ns=10**18) as writer:
        writer.add("z", "x", **fields)
        writer.add_symlink("link", "../z")
        writer.add_directory("d")
    archive = tuckbox.open(output, expect_commit=writer.finish())
    directory, link, file = archive
    assert {name: getattr(file, name) for name in fields} == fields
    assert (directory.type, directory.mode, link.target) == ("directory", None, "../z")
    assert (archive.commit.message, archive.commit.metadata, archive.commit.time.year) == ("first", attributes, 2001)
    with pytest.raises(IsADirectoryError):
        archive.read("d")
    with pytest.raises(OSError, match="symlink"):
        archive.read("link")


def test_repeated_shifted_and_zero_content_is_not_stored_again(pack, noise):
    data = noise(3 << 20)
    files = {"a": data, "b": data, "c": data[:1_500_000] + b"inserted" + data[1_500_000:], "d": bytes(20 << 20)}
    packed = pack(files, codec="none")
    assert len(packed) < len(data) + (512 << 10)
    archive = tuckbox.open(packed)
    assert all(archive.read(path) == content for path, content in files.items())


def test_a_file_of_many_extents_reads_from_anywhere(noise):
    data = b"".join(noise(4) + bytes(4) for _ in range(500))
    output = io.BytesIO()
    with tuckbox.canonical.create(output, seed=b"", time_ns=0, block_size=50, chunk_size=4, page_size=30) as writer:
        writer.add("f", data)
        with pytest.raises(ValueError, match="path order"):
            writer.add("e", "")
    archive = tuckbox.open(output)
    archive.verify()
    assert all(archive.read("f", at, 37) == data[at : at + 37] for at in range(0, len(data), 13))


def test_extreme_input_stays_within_a_readers_default_limits(pack):
    chunks = (b"a" * (16 << 20),)
    tuckbox.open(pack({"f": chunks}, codec="brotli", block_size=16 << 20)).verify()
    long_paths = {"p" * 65_000 + f"{n:03}": "" for n in range(300)}
    assert [entry.path for entry in tuckbox.open(pack(long_paths))] == list(long_paths)


def test_a_stream_that_takes_a_few_bytes_at_a_time_gets_them_all():
    class Trickle:
        data = b""

        def write(self, data):
            self.data += data[:7]
            return len(data[:7])

    with tuckbox.create(output := Trickle(), encrypt=False) as writer:
        writer.add("f", io.BytesIO(b"content"))
    assert tuckbox.open(output.data).read("f") == b"content"


@pytest.mark.parametrize(
    "path", ["", "/a", "a/", "a//b", "..", "x/./y", "x\0", "file", "file/x", "dir", "p" * 65537], ids=range(11)
)
def test_a_bad_or_clashing_path_is_refused_and_the_writer_goes_on(path):
    with tuckbox.create(output := io.BytesIO(), encrypt=False) as writer:
        writer.add("file", "1")
        writer.add("dir/file", "2")
        with pytest.raises(ValueError, match=r"cannot be|already|can only be"):
            writer.add(path, "3")
        writer.add_directory("dir")
    assert [entry.path for entry in tuckbox.open(output)] == ["dir", "dir/file", "file"]


@pytest.mark.parametrize(
    "options",
    [{"mode": 0o100644}, {"uid": 1}, {"flags": -1}, {"mtime": 1}, {"mtime_ns": 1.5}, {"attributes": {"a": 1.5}}],
)
def test_a_bad_entry_option_is_refused(options):
    with pytest.raises((ValueError, TypeError)):
        tuckbox.create(io.BytesIO(), encrypt=False).add("f", "", **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "encrypt=False"),
        ({"password": ""}, "empty"),
        ({"key": b"short"}, "32 bytes"),
        ({"key": bytes(32), "encrypt": False}, "not to be encrypted"),
        ({"encrypt": False, "codec": "zip"}, "choose from"),
        ({"encrypt": False, "level": 99}, "levels"),
        ({"encrypt": False, "block_size": 1}, "block_size"),
        ({"slots": [tuckbox.Pbkdf2Slot("x", rounds=2**25)]}, "cost more"),
        ({"slots": [tuckbox.Argon2idSlot("x", lanes=0)]}, "lanes"),
        ({"recipient": "age1nope"}, "public key"),
    ],
)
def test_a_bad_option_is_refused_before_a_file_is_made(tmp_path, options, message):
    with pytest.raises(ValueError, match=message):
        tuckbox.create(tmp_path / "a", **options)
    assert os.listdir(tmp_path) == []


def test_an_existing_file_is_replaced_only_when_asked_and_only_at_the_end(tmp_path):
    path = tmp_path / "a"
    racing = tuckbox.create(path, encrypt=False)
    path.write_text("old")
    path.chmod(0o600)
    for call in (racing.finish, lambda: tuckbox.create(path, encrypt=False)):
        with pytest.raises(FileExistsError, match="overwrite=True"):
            call()
    with tuckbox.create(path, encrypt=False, overwrite=True) as writer:
        writer.add("f", TEXT)
        assert path.read_text() == "old"
    assert tuckbox.open(path.read_bytes()).read("f") == TEXT
    assert (os.listdir(tmp_path), path.stat().st_mode & 0o777) == (["a"], 0o600)


def test_an_archive_that_is_not_finished_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), tuckbox.create(tmp_path / "a", encrypt=False):
        raise KeyboardInterrupt
    with tuckbox.create(tmp_path / "b", encrypt=False) as writer:
        writer.discard()
    tuckbox.create(tmp_path / "c", encrypt=False).add("f", TEXT)
    gc.collect()
    assert os.listdir(tmp_path) == []


def test_a_failure_that_the_caller_swallows_does_not_pass_for_success(tmp_path):
    def failing():
        yield TEXT
        raise OSError(errno.EIO, "bad disk")

    with pytest.raises(ValueError, match="discarded"), tuckbox.create(tmp_path / "a", encrypt=False) as writer:  # noqa: SIM117
        with pytest.raises(OSError, match="bad disk"):
            writer.add("f", failing())
    assert os.listdir(tmp_path) == []


def test_packing_a_directory_leaves_out_the_archive_and_warns_of_a_pipe(tmp_path):
    (tmp_path / "f").write_text("x")
    (tmp_path / "a.tuck").write_text("the old archive")
    os.mkfifo(tmp_path / "pipe")
    with tuckbox.create(tmp_path / "a.tuck", encrypt=False, overwrite=True) as writer, pytest.warns(match="pipe"):
        writer.add_path(tmp_path, "")
    assert tuckbox.open((tmp_path / "a.tuck").read_bytes()).listdir() == ["f"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"chunk_size": (256 << 10) + 1}, "256 KiB"),
        ({"page_size": 0}, "from 1"),
        ({"page_size": (1 << 20) + 1}, "1 MiB"),
        ({"cipher": "aes-256-gcm", "slots": [tuckbox.Pbkdf2Slot("", rounds=1)]}, "password is empty"),
    ],
)
def test_the_canonical_profile_refuses_inputs_that_it_does_not_cover(options, message):
    inputs = {"seed": b"", "time_ns": 0, "block_size": 1, "chunk_size": 1, "page_size": 1}
    with pytest.raises(ValueError, match=message):
        tuckbox.canonical.create(io.BytesIO(), **inputs | options)
