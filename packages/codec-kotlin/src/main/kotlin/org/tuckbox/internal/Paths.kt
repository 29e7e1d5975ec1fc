package org.tuckbox.internal

import java.io.ByteArrayOutputStream

private const val ESCAPE = 0xdc00

/** Decodes UTF-8 without loss: each byte that is not part of a character becomes an unpaired surrogate. */
internal fun bytesToPath(bytes: ByteArray): String = bytes.utf8OrNull() ?: buildString {
    var at = 0
    while (at < bytes.size) {
        val lead = bytes.u8(at)
        val length = when {
            lead < 0xc0 -> 1
            lead < 0xe0 -> 2
            lead < 0xf0 -> 3
            else -> 4
        }
        val character = bytes.copyOfRange(at, minOf(at + length, bytes.size)).utf8OrNull()
        append(character ?: (ESCAPE + lead).toChar())
        at += if (character == null) 1 else length
    }
}

/** The inverse of [bytesToPath]; null if [path] has an unpaired surrogate that stands for no byte. */
internal fun pathToBytes(path: String): ByteArray? {
    if (path.none(Char::isSurrogate)) return path.toByteArray()
    val bytes = ByteArrayOutputStream()
    for (point in path.codePoints().toArray()) {
        when (point) {
            in ESCAPE + 0x80..ESCAPE + 0xff -> bytes.write(point - ESCAPE)
            in 0xd800..0xdfff -> return null
            else -> bytes.write(String(Character.toChars(point)).toByteArray())
        }
    }
    return bytes.toByteArray()
}
