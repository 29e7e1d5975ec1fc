"""Which of the names in an archive this system can take for the name of a file."""

import os
import re

# Separators, drives and streams, names that lose their ending, and devices.
MISREAD_BY_WINDOWS = re.compile(
    r'[\\:<>"|?*\x00-\x1f]|[. ]$|^(con(in\$|out\$)?|prn|aux|nul|(com|lpt)[\d¹²³]) *(\.|$)', re.I
)


def file_name(component: bytes) -> str | None:
    """One component of a path, or None if it would be taken for a path, a stream or a device, or cannot be spelt."""
    try:
        name = os.fsdecode(component)
    except UnicodeDecodeError:
        return None
    return None if os.name == "nt" and MISREAD_BY_WINDOWS.search(name) else name
