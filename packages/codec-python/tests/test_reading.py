import io
import random
import tracemalloc
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

import tuckbox


class Metered:
    """The least that a source must be, and one that gives short reads."""

    def __init__(self, data):
        self._file = io.BytesIO(data)
        self.seek, self.tell = self._file.seek, self._file.tell
        self.bytes_read = 0

    def read(self, size):
        data = self._file.read(min(size, 1000))
        self.bytes_read += len(data)
        return data


def test_a_short_read_loads_a_small_part_of_a_large_archive(pack, noise):
    files = {f"{n:05}": noise(100) for n in range(10_000)}
    source = Metered(pack(files, block_size=4096))
    archive = tuckbox.open(source)
    assert source.bytes_read < 1000
    assert archive.read("07777") == files["07777"]
    assert source.bytes_read < 60_000
    assert archive.entry("07777").id == 7777
    assert len(archive) == 10_000


def test_a_file_object_acts_like_bytesio(pack, noise):
    data = noise(50_000) + bytes(600_000) + noise(50_000)
    model, chance = io.BytesIO(data), random.Random(2)
    with tuckbox.open(pack({"f": data}, block_size=4096)) as archive, archive.open("f") as file:
        for _ in range(300):
            whence = chance.randrange(3)
            offset = chance.randrange(len(data) + 1000) - (0, model.tell(), len(data))[whence]
            assert file.seek(offset, whence) == model.seek(offset, whence)
            size = chance.choice([0, 1, 5000, 70_000, -1])
            assert file.read(size) == model.read(size)
        assert (file.name, file.mode, file.writable()) == ("f", "rb", False)
        with pytest.raises(OSError, match="before the start"):
            file.seek(-1)


def test_other_libraries_can_read_from_a_file_object(pack):
    zipped = io.BytesIO()
    with zipfile.ZipFile(zipped, "w") as output:
        output.writestr("inner", "one\ntwo\n")
    archive = tuckbox.open(pack({"a.zip": zipped.getvalue(), "a.tuck": pack({"deep": "text"})}))
    assert zipfile.ZipFile(archive.open("a.zip")).read("inner") == b"one\ntwo\n"
    assert tuckbox.open(archive.open("a.tuck")).read("deep") == b"text"


def test_a_range_past_the_end_gives_what_there_is(pack):
    archive = tuckbox.open(pack({"f": "hello"}))
    assert [archive.read("f", 3, 10), archive.read("f", 9), archive.read("f", 1, 0)] == [b"lo", b"", b""]
    with pytest.raises(ValueError, match="negative"):
        archive.read("f", -1)


@pytest.mark.parametrize("as_file", [False, True])
def test_threads_share_an_archive_whose_cache_is_too_small(pack, noise, tmp_path, as_file):
    files = {f"f{n}": noise(9000) for n in range(100)}
    data = pack(files, block_size=4096, key=bytes(32))
    (tmp_path / "a").write_bytes(data)
    source = Metered(data) if as_file else tmp_path / "a"
    with tuckbox.open(source, key=bytes(32), cache_size=20_000) as archive, ThreadPoolExecutor(8) as pool:
        assert list(pool.map(archive.read, [*files] * 3)) == [*files.values()] * 3


def test_writing_and_reading_hold_little_of_a_large_file(tmp_path, noise):
    tracemalloc.start()
    try:
        with tuckbox.create(tmp_path / "a", key=bytes(32)) as writer:
            writer.add("big", (noise(1 << 20) for _ in range(48)))
        with tuckbox.open(tmp_path / "a", key=bytes(32), cache_size=2 << 20) as archive, archive.open("big") as file:
            assert sum(map(len, iter(lambda: file.read(1 << 20), b""))) == 48 << 20
            archive.verify()
        assert tracemalloc.get_traced_memory()[1] < 12 << 20
    finally:
        tracemalloc.stop()


def test_listing_sees_implied_directories_among_similar_names(pack):
    archive = tuckbox.open(pack(dict.fromkeys(["a!", "a.b/c", "a/b/c", "a/b/d", "a/b0", "a0", "ab"], "")))
    assert archive.listdir() == ["a", "a!", "a.b", "a0", "ab"]
    assert archive.listdir("a/") == ["b", "b0"]
    assert [entry.path for entry in archive.entries("a")] == ["a/b/c", "a/b/d", "a/b0"]
    assert "a/b0" in archive
    assert "a/b" not in archive
    with pytest.raises(NotADirectoryError):
        archive.listdir("ab")
    with pytest.raises(FileNotFoundError, match="'nope'"):
        archive.listdir("nope")


def test_paths_that_are_not_utf8_survive_as_str_and_as_bytes(pack):
    archive = tuckbox.open(pack({b"caf\xe9": "x"}))
    (entry,) = archive
    assert entry.raw_path == b"caf\xe9"
    assert archive.read(entry.path) == archive.read(entry.raw_path) == b"x"


def test_closing_stops_reads_but_leaves_the_callers_file_open(pack):
    source = io.BytesIO(pack({"f": "x"}))
    with tuckbox.open(source) as archive:
        file = archive.open("f")
    assert not source.closed
    for call in (file.read, lambda: archive.read("f")):
        with pytest.raises(ValueError, match="closed"):
            call()


def test_a_tail_draws_a_warning_and_fails_verification(pack, noise):
    whole = pack({"f": "x"})
    for length in (1, 71, 72, (1 << 20) - 40, 1 << 20, 3 << 20):
        with pytest.warns(tuckbox.TailWarning, match=f"{length} bytes"):
            archive = tuckbox.open(whole + noise(length))
        assert (archive.tail_length, archive.read("f")) == (length, b"x")
        with pytest.raises(tuckbox.TruncatedError):
            archive.verify()


def test_overlapping_look_alike_commits_cannot_stall_the_search(pack):
    whole = pack({})
    count, start = 20_000, len(whole) - 112
    ends = [start + 16 * count + 72 * (n + 1) for n in range(count)]
    headers = (b"\xf7TKF\3\0\0\0" + (end - start - 16 * n - 20).to_bytes(8, "little") for n, end in enumerate(ends))
    footers = (whole[-72:-56] + (start + 16 * n).to_bytes(8, "little") + whole[-48:] for n in range(count))
    with pytest.raises(tuckbox.LimitError, match="look like commits"):
        tuckbox.open(whole + b"".join(headers) + b"".join(footers))


def test_damage_names_the_entry_and_the_archive(pack, noise, tmp_path):
    data = bytearray(pack({"a": noise(5000), "b": noise(9000)}, block_size=4096))
    data[300] ^= 1
    (tmp_path / "x.tuck").write_bytes(data)
    with tuckbox.open(tmp_path / "x.tuck") as archive:
        with pytest.raises(tuckbox.ChecksumError, match=r"'a' in .*x\.tuck") as raised:
            archive.read("a")
        assert raised.value.code == "ERR_CHECKSUM"
        assert len(archive.read("b")) == 9000


@pytest.mark.parametrize("options", [{}, {"key": bytes(32)}])
def test_every_flipped_byte_and_every_cut_is_noticed(pack, options):
    whole = pack({"a": "hello " * 50, "b/c": "x"}, **options)
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :]):
            with pytest.raises(tuckbox.TuckboxError):
                tuckbox.open(damaged, **options).verify()


def test_total_size_caps_reading_verifying_and_extracting(pack, tmp_path):
    archive = tuckbox.open(pack({"a": "123", "b": "1234"}), limits=tuckbox.Limits(total_size=3))
    assert archive.read("a") == b"123"
    for call in (lambda: archive.read("b"), archive.verify, lambda: archive.extract(tmp_path)):
        with pytest.raises(tuckbox.LimitError, match="total_size=3"):
            call()
    assert list(tmp_path.iterdir()) == []


def test_a_text_file_is_refused_as_a_source():
    with pytest.raises(TypeError, match="'rb'"):
        tuckbox.open(io.StringIO())


def test_total_size_counts_a_range_as_far_as_it_lies_in_the_file_and_a_file_object_between_seeks(pack, noise):
    data = noise(1000)
    archive = tuckbox.open(pack({"f": data}), limits=tuckbox.Limits(total_size=100))
    assert archive.read("f", 900, 5000) == data[900:]
    with pytest.raises(tuckbox.LimitError):
        archive.read("f", 899, 5000)
    with archive.open("f") as file:
        for offset in (0, 900, 500):
            file.seek(offset)
            assert file.read(60) + file.read(40) == data[offset : offset + 100]
        with pytest.raises(tuckbox.LimitError, match="'f'"):
            file.read(1)
