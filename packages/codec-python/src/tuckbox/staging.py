"""Making a file under a temporary name, so that its real name never shows a part of it."""

import errno
import os
import secrets
from pathlib import Path


def temporary_beside(path: Path) -> Path:
    return path.with_name(f".tuckbox-{secrets.token_hex(8)}.part")


def _exists(path: Path) -> FileExistsError:
    return FileExistsError(errno.EEXIST, "File exists; pass overwrite=True to replace it", str(path))


def check_vacant(path: Path, overwrite: bool) -> None:
    """Fails early where `publish` would fail late."""
    if path.is_dir() and not path.is_symlink():
        raise IsADirectoryError(errno.EISDIR, "Is a directory, and a directory is never replaced", str(path))
    if not overwrite and os.path.lexists(path):
        raise _exists(path)


def publish(temporary: Path, path: Path, overwrite: bool) -> None:
    """Gives a file its real name. A symlink that has the name is replaced, never followed."""
    if not overwrite:
        try:
            os.link(temporary, path)
        except FileExistsError:
            raise _exists(path) from None
        except OSError:
            path.touch(exist_ok=False)  # Where there are no hard links, claim the name and then replace the claim.
            try:
                temporary.replace(path)
            except OSError:
                path.unlink()
                raise
        else:
            temporary.unlink()
    else:
        temporary.replace(path)
