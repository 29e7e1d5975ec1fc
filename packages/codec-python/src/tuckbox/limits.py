"""What a reader is willing to spend on a stranger's file (FORMAT.md §13)."""

from dataclasses import dataclass

from .errors import LimitError


@dataclass(frozen=True, slots=True, kw_only=True)
class Limits:
    """The limits of FORMAT.md §13. Sizes are in bytes, and a value equal to its limit is allowed."""

    header_size: int = 1 << 20
    slots: int = 256
    kdf_memory: int = 1 << 30
    kdf_cost: int = 1 << 24
    block_size: int = 1 << 26
    page_size: int = 1 << 24
    expansion: int = 1 << 16
    tree_depth: int = 32
    path_length: int = 1 << 16
    attribute_size: int = 1 << 20
    volumes: int = 1 << 16
    entries: int = 1 << 32
    total_size: int = 1 << 50


DEFAULT_LIMITS = Limits()


def exceeded(limits: Limits, name: str, what: str) -> LimitError:
    return LimitError(f"{what}, past Limits({name}={getattr(limits, name)}); raise that limit if you trust the archive")


def enforce(limits: Limits, name: str, value: int, what: str) -> None:
    if value > getattr(limits, name):
        raise exceeded(limits, name, f"{what} is {value}")
