package org.tuckbox.internal

import java.nio.ByteBuffer
import java.nio.ByteOrder

internal fun bytesOf(vararg values: Int): ByteArray = ByteArray(values.size) { values[it].toByte() }

internal fun ByteArray.holds(part: ByteArray, at: Int): Boolean =
    at + part.size <= size && part.indices.all { this[at + it] == part[it] }

internal fun ByteArray.startsWith(prefix: ByteArray): Boolean = holds(prefix, 0)

internal fun ByteArray.hex(): String = joinToString("") { (it.toInt() and 0xff).toString(16).padStart(2, '0') }

internal fun ByteArray.u8(at: Int): Int = this[at].toInt() and 0xff

internal fun ByteArray.u16(at: Int): Int = u8(at) or (u8(at + 1) shl 8)

internal fun ByteArray.u32(at: Int): Long = u16(at).toLong() or (u16(at + 2).toLong() shl 16)

/** Negative if the top bit is set. */
internal fun ByteArray.u64(at: Int): Long = u32(at) or (u32(at + 4) shl 32)

internal fun ByteArray.be64(at: Int): Long = ByteBuffer.wrap(this).getLong(at)

internal fun be64Bytes(value: Long): ByteArray = ByteBuffer.allocate(8).putLong(value).array()

internal fun u64Bytes(value: Long): ByteArray =
    ByteBuffer.allocate(8).order(ByteOrder.LITTLE_ENDIAN).putLong(value).array()

/** Orders byte strings by unsigned value, a prefix first (§2). */
internal operator fun ByteArray.compareTo(other: ByteArray): Int {
    for (index in 0 until minOf(size, other.size)) {
        if (this[index] != other[index]) return u8(index) - other.u8(index)
    }
    return size - other.size
}

/** The text, or null if these bytes are not well-formed UTF-8. */
internal fun ByteArray.utf8OrNull(): String? = String(this).takeIf { it.toByteArray().contentEquals(this) }
