import gc
import pickle

import fsspec
import pytest

KEY = bytes(32)
FILES = {"top.txt": b"top", "data/a.csv": b"1,2\n3,4\n", "data/deep/b.csv": b"5,6\n"}


@pytest.fixture
def path(pack, tmp_path):
    (tmp_path / "a.tuck").write_bytes(pack(FILES, key=KEY))
    return tmp_path / "a.tuck"


@pytest.fixture
def fs(path):
    return fsspec.filesystem("tuckbox", fo=path, key=KEY)


def test_listing_and_globbing(fs):
    assert fs.ls("/", detail=False) == ["data", "top.txt"]
    assert [(info["name"], info["type"], info["size"]) for info in fs.ls("data")] == [
        ("data/a.csv", "file", 8),
        ("data/deep", "directory", 0),
    ]
    assert fs.glob("**/*.csv") == ["data/a.csv", "data/deep/b.csv"]
    assert fs.find("") == sorted(FILES)
    assert (fs.isdir("data/deep"), fs.isfile("top.txt"), fs.exists("dat"), fs.du("")) == (True, True, False, 15)
    assert fs.modified("top.txt") == fs.archive.commit.time


def test_reading_ranges_text_and_trees(fs, tmp_path):
    assert fs.cat_file("data/a.csv", -4, -1) == b"3,4"
    assert fs.read_text("data/a.csv") == "1,2\n3,4\n"
    fs.get("data", str(tmp_path / "got"), recursive=True)
    assert (tmp_path / "got/deep/b.csv").read_bytes() == b"5,6\n"
    with pytest.raises(FileNotFoundError):
        fs.cat_file("nope")


def test_a_chained_url_reads_from_another_file_system(path):
    fsspec.filesystem("memory").pipe_file("/chained.tuck", path.read_bytes())
    with fsspec.open_files("tuckbox://data/*.csv::memory://chained.tuck", "rt", tuckbox={"key": KEY}) as files:
        assert [file.read() for file in files] == ["1,2\n3,4\n"]


def test_a_file_outlives_a_pickled_file_system(fs):
    file = pickle.loads(pickle.dumps(fs)).open("top.txt")
    gc.collect()
    assert file.read() == b"top"


def test_changes_are_refused(fs):
    for call in (lambda: fs.open("new", "wb"), lambda: fs.rm("top.txt"), lambda: fs.mkdir("d")):
        with pytest.raises(PermissionError, match="read-only"):
            call()
