"""Packs tree/, reads it back on several threads, and extracts it to out/."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import tuckbox

with tuckbox.create("tree.tuck", password="correct horse") as writer:
    writer.add_path("tree")

with tuckbox.open("tree.tuck", password="correct horse") as archive:
    paths = sorted(Path("tree").iterdir())
    with ThreadPoolExecutor(2) as threads:
        contents = list(threads.map(archive.read, map(str, paths)))
    assert contents == [path.read_bytes() for path in paths]
    archive.extract("out")

print(tuckbox.__file__)
