package org.tuckbox.internal

import org.tuckbox.ErrorCode
import org.tuckbox.Limit
import java.time.Instant

internal const val MAX_NUMBER: Long = (1L shl 53) - 1

/** Where a frame is, and its SHA-256. */
internal class Reference(val offset: Long, val length: Long, val hash: ByteArray) {
    val end: Long get() = offset + length

    override fun equals(other: Any?): Boolean =
        other is Reference && offset == other.offset && length == other.length && hash.contentEquals(other.hash)

    override fun hashCode(): Int = offset.hashCode() * 31 + hash.contentHashCode()
}

/** A tree or subtree. [page] is null if it is empty. */
internal data class Root(val count: Long, val page: Reference?)

/** Reads the encodings of §2 from one structure, in order. */
internal class Fields(private val data: ByteArray, val limits: Limits) {
    private var at = 0

    fun u8(): Int = data.u8(take(1))

    fun u64(): Long = data.u64(take(8))

    fun bytes(length: Long): ByteArray = data.copyOfRange(take(length), at)

    fun varint(): Long {
        var value = 0L
        for (shift in 0..49 step 7) {
            val byte = u8()
            value = value or ((byte and 0x7f).toLong() shl shift)
            if (byte < 0x80) {
                wellFormed(byte != 0 || shift == 0) { "a varint is longer than it need be" }
                if (value <= MAX_NUMBER) return value
                break
            }
        }
        fail(ErrorCode.ERR_FORMAT, "a varint is above 2^53 - 1")
    }

    fun blob(): ByteArray = bytes(varint())

    fun text(): String = textOf(blob())

    fun time(): Instant {
        val seconds = varint().let { (it ushr 1) xor -(it and 1) }
        val nanoseconds = varint()
        wellFormed(nanoseconds <= 999_999_999) { "a time has $nanoseconds nanoseconds" }
        return Instant.ofEpochSecond(seconds, nanoseconds)
    }

    fun reference(): Reference = Reference(varint(), varint(), bytes(32))

    fun root(): Root = varint().let { count -> Root(count, if (count > 0) reference() else null) }

    fun attributes(): Map<String, Any> {
        val start = at
        val enforceSize = { limits.enforce(Limit.ATTRIBUTE_SIZE, (at - start).toLong()) { "the size of attributes" } }
        val count = varint()
        enforceSize()
        val attributes = LinkedHashMap<String, Any>()
        var previous = ByteArray(0)
        for (index in 0 until count) {
            val name = blob()
            wellFormed(name > previous) { "attribute names are empty or do not ascend" }
            attributes[textOf(name)] = attributeValue()
            enforceSize()
            previous = name
        }
        return attributes
    }

    /** Reads the whole structure with [read], and rejects what is left over (E4). */
    fun <T> whole(read: Fields.() -> T): T = read().also {
        wellFormed(at == data.size) { "${data.size - at} bytes follow the last field" }
    }

    private fun attributeValue(): Any = when (val type = u8()) {
        1 -> text()
        2 -> u64()
        3 -> u8().also { wellFormed(it <= 1) { "a boolean attribute is $it" } } == 1
        4 -> blob()
        else -> fail(ErrorCode.ERR_FORMAT, "an attribute has the unknown type $type")
    }

    private fun textOf(bytes: ByteArray): String = bytes.utf8OrNull() ?: fail(ErrorCode.ERR_FORMAT, "text is not UTF-8")

    private fun take(length: Long): Int {
        wellFormed(length <= data.size - at) { "a field runs past the end of its structure" }
        return at.also { at += length.toInt() }
    }
}

/** A copy of [attributes] that a caller may change without harm. */
internal fun detached(attributes: Map<String, Any>): Map<String, Any> =
    attributes.mapValues { (_, value) -> if (value is ByteArray) value.copyOf() else value }
