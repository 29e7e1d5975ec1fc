import io
import random

import pytest

import tuckbox


@pytest.fixture
def noise():
    """Seeded bytes that do not compress."""
    return random.Random(1).randbytes


@pytest.fixture
def pack():
    """Packs {path: content} in memory, unencrypted unless the options hold a credential."""

    def pack(files, **options):
        output = io.BytesIO()
        options.setdefault("encrypt", bool(options.keys() & {"key", "password", "recipient", "slots"}))
        with tuckbox.create(output, **options) as writer:
            for path, content in files.items():
                writer.add(path, content)
        return output.getvalue()

    return pack
