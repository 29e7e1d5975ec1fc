import hashlib
import io

import pytest

import tuckbox
import tuckbox.canonical


def sha256(data):
    return hashlib.sha256(data).digest()


def in_chunks_of_four(files, **options):
    output = io.BytesIO()
    with tuckbox.canonical.create(output, seed=b"", time_ns=0, block_size=7, chunk_size=4, page_size=90) as writer:
        for path, content in files.items():
            writer.add(path, content)
    return tuckbox.open(output, **options)


def hashes(archive, path):
    return [chunk.hash for chunk in archive.chunks(path)]


def test_the_chunks_of_a_file_give_it_back_and_survive_an_insertion(pack, noise):
    old = noise(1 << 20)
    new = old[:500_000] + b"inserted" + old[500_000:]
    archive = tuckbox.open(pack({"old": old, "new": new}))
    assert b"".join(map(archive.read_chunk, hashes(archive, "new"))) == new
    assert 1 <= len({*hashes(archive, "new")} - {*hashes(archive, "old")}) <= 2 < len(hashes(archive, "new"))
    assert all(archive.find_chunk(chunk.hash.hex()) == chunk for chunk in archive.chunks("old"))


def test_a_small_file_is_a_chunk_also_where_it_is_part_of_another():
    archive = in_chunks_of_four({"a": b"AAAA", "b": b"AAAABBBB", "c": b"CCCCAAAAD", "empty": b""})
    assert hashes(archive, "a") == [sha256(b"AAAA")]
    assert hashes(archive, "b") == [sha256(b"AAAA"), sha256(b"BBBB")]
    assert hashes(archive, "c") == [sha256(b"CCCC"), sha256(b"AAAA"), sha256(b"D")]
    assert hashes(archive, "empty") == []
    assert archive.read_chunk(sha256(b"AAAA")) == b"AAAA"


def test_holes_are_listed_in_their_places_through_an_extent_table():
    archive = in_chunks_of_four({"f": b"".join(b"%04d" % n + bytes(8) for n in range(40))})
    assert [(chunk.hash, chunk.length, chunk.volume) for chunk in archive.chunks("f")] == [
        one for n in range(40) for one in ((sha256(b"%04d" % n), 4, 0), (None, 8, None))
    ]


def test_an_unknown_hash_a_malformed_one_and_a_chunk_past_the_limit_are_told_apart():
    archive = in_chunks_of_four({"a": b"AAAA"}, limits=tuckbox.Limits(total_size=3))
    assert archive.find_chunk(bytes(32)) is None
    with pytest.raises(tuckbox.NotFoundError, match="no chunk 0000"):
        archive.read_chunk(bytes(32))
    with pytest.raises(ValueError, match="a chunk hash is 32 bytes"):
        archive.find_chunk("abcd")
    with pytest.raises(tuckbox.LimitError):
        archive.read_chunk(sha256(b"AAAA"))
    with pytest.raises(tuckbox.NotFoundError):
        archive.chunks("nope")
