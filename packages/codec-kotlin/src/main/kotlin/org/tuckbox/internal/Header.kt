package org.tuckbox.internal

import org.tuckbox.ErrorCode
import org.tuckbox.Limit
import org.tuckbox.Source

/** The header (§3), with all checked that needs no key. [cipher] is null for `none`. */
internal class Header private constructor(private val bytes: ByteArray, val cipher: Aead?, val slots: List<Slot>) {
    val length: Int get() = bytes.size
    val isEncrypted: Boolean get() = cipher != null
    val core: ByteArray = bytes.copyOf(68)
    val archiveId: ByteArray = bytes.copyOfRange(20, 36)
    val commitment: ByteArray = bytes.copyOfRange(36, 68)

    fun hasRightMac(headerKey: ByteArray): Boolean = holdsMac(headerKey, bytes, length - TRAILER_LENGTH)

    companion object {
        private val MAGIC = bytesOf(0x89, 0x54, 0x4b, 0x42, 0x0d, 0x0a, 0x1a, 0x0a)
        private const val FIXED_LENGTH = 76
        private const val TRAILER_LENGTH = 36
        private const val SLOT_HEAD_LENGTH = 5

        fun read(source: Source, size: Long, limits: Limits): Header {
            val bytes = source.readAt(0, readLength(source, size, limits))
            if (!endsWithCrc(bytes)) fail(ErrorCode.ERR_CHECKSUM, "the header's CRC is wrong")
            val flags = bytes.u32(12)
            if (flags != 0L) fail(ErrorCode.ERR_UNSUPPORTED, "the required flags 0x${flags.toString(16)} are unknown")
            val cipher = when (val id = bytes.u8(10)) {
                0 -> null
                1 -> Aead.AES_256_GCM
                2 -> Aead.CHACHA20_POLY1305
                else -> fail(ErrorCode.ERR_UNSUPPORTED, "cipher $id is unknown")
            }
            wellFormed(bytes.u8(11) == 0) { "the header's reserved byte is not 0" }
            val slots = readSlots(bytes, limits)
            wellFormed(slots.isEmpty() == (cipher == null)) { "there are slots but no cipher, or the reverse" }
            return Header(bytes, cipher, slots)
        }

        private fun readLength(source: Source, size: Long, limits: Limits): Int {
            val start = source.readAt(0, minOf(size, FIXED_LENGTH.toLong()).toInt())
            wellFormed(start.startsWith(MAGIC)) { "the file does not start as a Tuckbox archive does" }
            if (start.size >= 10 && start.u16(8) != 1) {
                fail(ErrorCode.ERR_VERSION, "the archive has format version ${start.u16(8)}, not 1")
            }
            if (start.size < FIXED_LENGTH) fail(ErrorCode.ERR_TRUNCATED, "the file ends inside the header")
            val length = start.u32(68)
            wellFormed(length >= FIXED_LENGTH + TRAILER_LENGTH) { "the header's length of $length is too small" }
            limits.enforce(Limit.HEADER_SIZE, length) { "the header's length" }
            if (length > size) fail(ErrorCode.ERR_TRUNCATED, "the file ends inside the header")
            return arrayLength(length, "the header")
        }

        private fun readSlots(bytes: ByteArray, limits: Limits): List<Slot> {
            val count = bytes.u32(72)
            limits.enforce(Limit.SLOTS, count) { "the number of slots" }
            val end = bytes.size - TRAILER_LENGTH
            val slots = mutableListOf<Slot>()
            var at = FIXED_LENGTH
            while (slots.size < count) {
                val body = at + SLOT_HEAD_LENGTH
                wellFormed(body <= end && bytes.u32(at + 1) <= end - body) { "a slot runs into the header's trailer" }
                val next = body + bytes.u32(at + 1).toInt()
                slots += Slot.parse(bytes.u8(at), bytes.copyOfRange(body, next))
                at = next
            }
            wellFormed(at == end) { "the slots do not fill the header" }
            return slots
        }
    }
}
