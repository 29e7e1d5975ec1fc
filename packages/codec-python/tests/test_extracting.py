import io
import os

import pytest

import tuckbox


def describe(root):
    def facts(path):
        status = path.lstat()
        content = os.readlink(path) if path.is_symlink() else path.is_file() and path.read_bytes()
        return status.st_mode, status.st_mtime_ns, status.st_nlink, content

    return {path.relative_to(root): facts(path) for path in root.rglob("*")}


def test_a_tree_comes_back_as_it_was(tmp_path, noise):
    tree = tmp_path / "tree"
    (tree / "locked/empty").mkdir(parents=True)
    (tree / "locked/file").write_bytes(noise(1000))
    (tree / "locked/file").chmod(0o500)
    (tree / "twin").hardlink_to(tree / "locked/file")
    (tree / "link").symlink_to("../nowhere")
    (tree / os.fsdecode(b"\xff" + b"n" * 254)).touch()
    (tree / "sparse").write_bytes(b"x" + bytes(8 << 20))
    os.utime(tree / "locked", ns=(0, -5))
    (tree / "locked").chmod(0o500)
    with tuckbox.create(output := io.BytesIO(), encrypt=False) as writer:
        writer.add_path(tree)
    tuckbox.open(output).extract(tmp_path / "out")
    assert describe(tmp_path / "out/tree") == describe(tree)
    assert (tmp_path / "out/tree/sparse").stat().st_blocks * 512 < 1 << 20


def test_only_the_chosen_paths_are_extracted_and_a_missing_one_stops_all(pack, tmp_path):
    archive = tuckbox.open(pack(dict.fromkeys(["a/x", "a/y", "ab", "c"], "")))
    with pytest.raises(tuckbox.NotFoundError):
        archive.extract(tmp_path, ["a", "nope"])
    assert describe(tmp_path) == {}
    archive.extract(tmp_path, ["a/", "a/x", "c"])
    assert sorted(map(str, describe(tmp_path))) == ["a", "a/x", "a/y", "c"]


@pytest.mark.parametrize("overwrite", [False, True])
def test_nothing_is_written_through_a_symlink_from_an_earlier_archive(pack, tmp_path, overwrite):
    (tmp_path / "outside").mkdir()
    with tuckbox.create(first := io.BytesIO(), encrypt=False) as writer:
        writer.add_symlink("a", "../outside")
    tuckbox.open(first).extract(tmp_path / "out")
    with pytest.raises(tuckbox.UnsafePathError, match="'a/b/c'"):
        tuckbox.open(pack({"a/b/c": "x"})).extract(tmp_path / "out", overwrite=overwrite)
    assert describe(tmp_path / "outside") == {}


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_overwriting_replaces_a_link_and_not_what_it_leads_to(pack, tmp_path, link):
    (tmp_path / "out").mkdir()
    (tmp_path / "outside").write_text("old")
    link(tmp_path / "outside", tmp_path / "out/f")
    archive = tuckbox.open(pack({"f": "new"}))
    with pytest.raises(FileExistsError):
        archive.extract(tmp_path / "out")
    archive.extract(tmp_path / "out", overwrite=True)
    assert [(tmp_path / name).read_text() for name in ("outside", "out/f")] == ["old", "new"]


def test_set_id_bits_are_dropped_and_a_link_group_never_changes_content(tmp_path):
    with tuckbox.create(output := io.BytesIO(), encrypt=False) as writer:
        writer.add("a", "one", link_group=1, mode=0o6700)
        writer.add("b", "two", link_group=1)
    tuckbox.open(output).extract(tmp_path)
    assert (tmp_path / "a").stat().st_mode & 0o7777 == 0o700
    assert (tmp_path / "b").read_text() == "two"


def test_a_damaged_file_leaves_no_part_of_itself(pack, noise, tmp_path):
    data = bytearray(pack({"f": noise(50_000)}, block_size=4096))
    data[40_000] ^= 1
    with pytest.raises(tuckbox.ChecksumError):
        tuckbox.open(data).extract(tmp_path)
    assert describe(tmp_path) == {}


@pytest.mark.parametrize("overwrite", [False, True])
def test_an_entry_below_a_symlink_of_the_same_archive_is_refused(tmp_path, overwrite):
    (tmp_path / "outside").mkdir()
    with tuckbox.create(output := io.BytesIO(), encrypt=False) as writer:
        writer.add_symlink("a", tmp_path / "outside")
        writer._directories.add(b"a")  # Valid to read, but no honest writer makes it.
        writer.add("a/b", "x")
    with pytest.raises(tuckbox.UnsafePathError, match="'a/b'"):
        tuckbox.open(output).extract(tmp_path / "out", overwrite=overwrite)
    assert describe(tmp_path / "outside") == {}


def test_every_entry_that_fails_is_reported_and_the_rest_are_extracted(pack, tmp_path):
    archive = tuckbox.open(pack(dict.fromkeys(["a", "b", "c\x1b[2J"], "new")))
    for name in ("a", "c\x1b[2J"):
        (tmp_path / name).write_text("old")
    with pytest.raises(FileExistsError) as raised:
        archive.extract(tmp_path)
    first, second = raised.value.__notes__
    assert ("'a'" in first, "'c\\x1b[2J'" in second, "\x1b" in second) == (True, True, False)
    assert [path.read_text() for path in sorted(tmp_path.iterdir())] == ["old", "new", "old"]
    failed = []
    archive.extract(tmp_path, on_error=lambda entry, error: failed.append((entry.path, type(error))))
    assert failed == [(entry.path, FileExistsError) for entry in archive]


@pytest.mark.parametrize("overwrite", [False, True])
def test_one_entry_never_replaces_another_where_case_is_folded(pack, tmp_path, monkeypatch, overwrite):
    monkeypatch.setattr("tuckbox.extraction.file_name", lambda name: name.decode().lower())
    with pytest.raises(tuckbox.UnsafePathError, match="'readme' and an earlier entry"):
        tuckbox.open(pack({"README": "first", "readme": "second"})).extract(tmp_path, overwrite=overwrite)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["first"]


def test_a_member_of_a_link_group_is_not_linked_on_a_false_hash(tmp_path):
    with tuckbox.create(output := io.BytesIO(), encrypt=False) as writer:
        writer.add("a", "one", link_group=1)
        writer.add("b", "two", link_group=1)
        writer._entries[b"b"] = writer._entries[b"b"][:-32] + writer._entries[b"a"][-32:]  # No honest writer does it.
    with pytest.raises(tuckbox.ChecksumError, match="'b'"):
        tuckbox.open(output).extract(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["a"]
