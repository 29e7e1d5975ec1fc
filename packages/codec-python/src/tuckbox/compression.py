"""The codecs (FORMAT.md §6). No decoder produces much more than the length that it is told to expect."""

import sys
import zlib
from collections.abc import Callable
from typing import Literal, NamedTuple

import brotli
import cramjam
import lz4.block

from .errors import CompressionError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

CodecName = Literal["none", "zstd", "lz4", "deflate", "brotli", "snappy"]
ZSTD_MAGIC = bytes.fromhex("28b52ffd")
ZSTD_WINDOW_LOG = 26


class Codec(NamedTuple):
    """`decode` takes a body and the length expected, and gives None unless the body is one whole stream."""

    id: int
    name: CodecName
    levels: range
    default_level: int
    encode: Callable[[bytes, int], bytes]
    decode: Callable[[bytes, int], bytes | None]


def _zstd_window(body: bytes) -> int:
    # libzstd skips its own check when it can decode in one pass (RFC 8878 §3.1.1.1.2).
    if body[4] & 0x20:
        return zstd.get_frame_info(body).decompressed_size or 0
    return (8 + (body[5] & 7)) << (7 + (body[5] >> 3))


def _decode_zstd(body: bytes, length: int) -> bytes | None:
    if len(body) < 6 or not body.startswith(ZSTD_MAGIC) or _zstd_window(body) > 1 << ZSTD_WINDOW_LOG:
        return None
    decoder = zstd.ZstdDecompressor()
    content = decoder.decompress(body, length + 1)
    return content if decoder.eof and not decoder.unused_data else None


def _encode_lz4(content: bytes, level: int) -> bytes:
    mode = "high_compression" if level > 1 else "default"
    return bytes(lz4.block.compress(content, mode=mode, compression=level, store_size=False))


def _decode_lz4(body: bytes, length: int) -> bytes:
    return bytes(lz4.block.decompress(body, uncompressed_size=length))


def _decode_deflate(body: bytes, length: int) -> bytes | None:
    decoder = zlib.decompressobj(-zlib.MAX_WBITS)
    content = decoder.decompress(body, length + 1)
    return content if decoder.eof and not decoder.unused_data else None


def _decode_brotli(body: bytes, length: int) -> bytes | None:
    decoder = brotli.Decompressor()
    content = bytes(decoder.process(body, output_buffer_limit=length + 1))
    return content if decoder.is_finished() else None


def _decode_snappy(body: bytes, length: int) -> bytes | None:
    return bytes(cramjam.snappy.decompress_raw(body)) if cramjam.snappy.decompress_raw_len(body) == length else None


CODECS = (
    Codec(0, "none", range(1), 0, lambda content, _: content, lambda body, _: body),
    Codec(1, "zstd", range(-7, 23), 3, zstd.compress, _decode_zstd),
    Codec(2, "lz4", range(1, 13), 1, _encode_lz4, _decode_lz4),
    Codec(3, "deflate", range(10), 6, lambda content, level: zlib.compress(content, level, -15), _decode_deflate),
    Codec(4, "brotli", range(12), 5, lambda content, level: brotli.compress(content, quality=level), _decode_brotli),
    Codec(5, "snappy", range(1), 0, lambda content, _: bytes(cramjam.snappy.compress_raw(content)), _decode_snappy),
)
NO_CODEC = CODECS[0]
DECODER_ERRORS = (zstd.ZstdError, lz4.block.LZ4BlockError, zlib.error, brotli.error, cramjam.DecompressionError)


def decompress(codec: Codec, body: bytes, length: int) -> bytes:
    message = f"a {codec.name} body does not decode to its {length} bytes"
    try:
        content = codec.decode(body, length)
    except (*DECODER_ERRORS, OverflowError) as error:
        raise CompressionError(message) from error
    if content is None or len(content) != length:
        raise CompressionError(message)
    return content


def choose_codec(name: str, level: int | None) -> tuple[Codec, int]:
    codec = next((codec for codec in CODECS if codec.name == name), None)
    if codec is None:
        raise ValueError(f"there is no codec {name!r}; choose from {', '.join(codec.name for codec in CODECS)}")
    if level is not None and level not in codec.levels:
        raise ValueError(f"codec {name} has the levels {codec.levels[0]} to {codec.levels[-1]}, not {level}")
    return codec, codec.default_level if level is None else level
