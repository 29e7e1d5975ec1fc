"""What the conformance protocol does not reach, on archives that this package cannot write."""

import hashlib
import io
import json
import os
import shutil
from datetime import timedelta
from pathlib import Path

import fsspec
import pytest

import tuckbox

ROOT = Path(__file__).parents[3] / "golden-vectors"
VECTORS = {vector["id"]: vector for vector in json.loads((ROOT / "manifest.json").read_text())["vectors"]}
KEY = bytes.fromhex(VECTORS["thin"]["open"]["keys"][0])
PARENT = ROOT / "volumes/parent.tuck"


def file_of(name):
    return ROOT / VECTORS[name]["file"]


def assert_reads_thin(archive):
    expected = {step["path"]: step["sha256"] for step in VECTORS["thin"]["steps"] if step["op"] == "read"}
    assert expected
    assert {path: hashlib.sha256(archive.read(bytes.fromhex(path))).hexdigest() for path in expected} == expected


@pytest.mark.parametrize("renamed", [False, True])
def test_a_volume_is_found_beside_its_child_once_it_is_there(tmp_path, renamed):
    shutil.copy(ROOT / "volumes/parent-forked.tuck", tmp_path / "a-fork.tuck")
    with tuckbox.open(shutil.copy(file_of("thin"), tmp_path), key=KEY) as archive:
        (volume,) = archive.volumes()
        with pytest.raises(tuckbox.VolumeError, match=f"{volume.name}.*{volume.archive_id.hex()}.*a-fork"):
            archive.verify()
        shutil.copy(PARENT, tmp_path / ("renamed.tuck" if renamed else volume.name))
        assert_reads_thin(archive)


def test_a_resolver_is_asked_once_and_only_when_the_volume_is_needed():
    asked = []

    def resolver(volume):
        asked.append(volume)
        return io.BytesIO(PARENT.read_bytes())

    archive = tuckbox.open(file_of("thin").read_bytes(), key=KEY, resolver=resolver)
    assert (len(list(archive)), asked) == (len(archive), [])
    assert_reads_thin(archive)
    assert asked == list(archive.volumes())


def test_fsspec_finds_a_volume_beside_a_url():
    child = file_of("thin").read_bytes()
    (volume,) = tuckbox.open(child, key=KEY).volumes()
    fsspec.filesystem("memory").pipe({"/thin/child.tuck": child, f"/thin/{volume.name}": PARENT.read_bytes()})
    fs = fsspec.filesystem("tuckbox", fo="memory://thin/child.tuck", key=KEY)
    assert_reads_thin(fs.archive)


def test_a_commit_is_chosen_by_number_hash_or_time():
    data = file_of("history-at-1").read_bytes()
    third, second, first = tuckbox.open(data, key=KEY).history()
    tick = timedelta(microseconds=1)
    for at in (2, second.hash, second.hash.hex(), second.hash.hex()[:8].upper(), second.time, third.time - tick):
        assert list(tuckbox.open(data, key=KEY, at=at).history()) == [second, first]
    for at in (0, 4, bytes(32), "00000000", first.time - tick):
        with pytest.raises(tuckbox.CommitError):
            tuckbox.open(data, key=KEY, at=at)
    with pytest.raises(ValueError, match="a number is an int"):
        tuckbox.open(data, key=KEY, at="2")


@pytest.mark.parametrize("name", ["sha256-wrong", "sha256-wrong-empty", "sha256-wrong-blocks"])
def test_a_wrong_hash_fails_every_way_of_reading_a_whole_file(name, tmp_path):
    archive = tuckbox.open(file_of(name).read_bytes(), key=KEY)
    path = bytes.fromhex([step["path"] for step in VECTORS[name]["steps"] if step["op"] == "read"][-1])
    file = archive.open(path)
    for read in (lambda: archive.read(path), lambda: list(file), lambda: archive.extract(tmp_path, path)):
        with pytest.raises(tuckbox.ChecksumError):
            read()
    assert [found for found in tmp_path.rglob("*") if found.is_file()] == []


@pytest.mark.parametrize("name", ["paths-dots", "paths-windows", "paths-not-utf8", "hard-links", "holes"])
def test_odd_entries_are_extracted_as_they_read(name, tmp_path):
    archive = tuckbox.open(file_of(name).read_bytes(), key=KEY)
    archive.extract(tmp_path)
    files = {entry.raw_path: archive.read(entry.path) for entry in archive if entry.type == "file"}
    assert {os.fsencode(p.relative_to(tmp_path)): p.read_bytes() for p in tmp_path.rglob("*") if p.is_file()} == files


def test_a_file_object_reads_the_end_of_a_file_that_is_past_total_size():
    (step,) = (step for step in VECTORS["size-past-limit-range"]["steps"] if step["op"] == "range")
    with tuckbox.open(file_of("size-past-limit-range"), key=KEY) as archive, archive.open("huge") as file:
        with pytest.raises(tuckbox.LimitError, match="total_size"):
            file.read()
        assert len(file.read(10)) == 10
        file.seek(step["offset"])
        assert hashlib.sha256(file.read()).hexdigest() == step["sha256"]


def test_a_bad_path_fails_a_look_up_of_any_other_in_its_page():
    with tuckbox.open(file_of("path-dot-dot-inside"), key=KEY) as archive, pytest.raises(tuckbox.FormatError):
        archive.entry("another")


def test_chunks_that_a_thin_archive_lists_are_found_without_the_volume_and_read_with_it():
    alone = tuckbox.open(file_of("thin").read_bytes(), key=KEY)
    (chunk,) = alone.chunks("shared")
    assert (chunk.volume, chunk.content_offset, chunk.length) == (1, 100, 300)
    assert alone.find_chunk(chunk.hash) == chunk
    for call in (lambda: alone.read_chunk(chunk.hash), lambda: alone.find_chunk(bytes(32))):
        with pytest.raises(tuckbox.VolumeError):
            call()
    with tuckbox.open(file_of("thin"), key=KEY, volumes=PARENT) as archive:
        assert archive.read_chunk(chunk.hash) == archive.read("shared")
        assert archive.find_chunk(bytes(32)) is None
        assert [(c.hash, c.volume, c.length) for c in archive.chunks("mixed")] == [
            (None, 1, 10),
            (None, 0, 10),
            (None, 1, 250),
        ]


def test_chunks_that_only_a_volume_knows_are_found_even_if_another_volume_is_missing():
    child, middle = file_of("thin-two-ancestors").read_bytes(), (ROOT / "volumes/middle.tuck").read_bytes()
    parent = PARENT.read_bytes()
    content = tuckbox.open(parent, key=KEY).read("in-parent")
    archive = tuckbox.open(child, key=KEY, volumes=parent)
    digest = hashlib.sha256(content).digest()
    assert (archive.find_chunk(digest).volume, archive.read_chunk(digest)) == (7, content)
    first, _ = tuckbox.open(child, key=KEY, volumes=[parent, middle]).chunks("a")
    assert (first.volume, first.hash) == (2, tuckbox.open(middle, key=KEY).entry("own").sha256)


def test_a_file_that_listed_chunks_only_partly_cover_is_one_chunk():
    archive = tuckbox.open(file_of("chunk-to-the-end").read_bytes(), key=KEY)
    assert [chunk.hash for chunk in archive.chunks("a")] == [archive.entry("a").sha256]


def test_a_chunk_is_checked_against_its_hash():
    archive = tuckbox.open(file_of("sha256-wrong").read_bytes(), key=KEY)
    path = bytes.fromhex([step["path"] for step in VECTORS["sha256-wrong"]["steps"] if step["op"] == "read"][-1])
    with pytest.raises(tuckbox.ChecksumError, match="another hash"):
        archive.read_chunk(archive.entry(path).sha256)
