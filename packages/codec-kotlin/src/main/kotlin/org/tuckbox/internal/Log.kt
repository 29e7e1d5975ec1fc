package org.tuckbox.internal

import org.tuckbox.ErrorCode
import org.tuckbox.Limit
import org.tuckbox.Source
import java.io.Closeable
import java.io.IOException
import java.util.concurrent.atomic.AtomicBoolean

internal const val FRAME_HEADER_LENGTH: Int = 16
internal const val CRC_LENGTH: Int = 4
internal const val FRAME_OVERHEAD: Int = FRAME_HEADER_LENGTH + CRC_LENGTH
internal val SYNC_MARKER: ByteArray = bytesOf(0xf7, 0x54, 0x4b, 0x46)

/** The kinds of frame that a reference can call for, each with the limit on its block. */
internal enum class FrameKind(val id: Int, val limit: Limit) {
    DATA(1, Limit.BLOCK_SIZE),
    PAGE(2, Limit.PAGE_SIZE),
    COMMIT(3, Limit.PAGE_SIZE),
}

/** The frames (§5) of one unlocked file. Offsets count from the end of the header. */
internal class Log(private val source: Source, size: Long, val header: Header, val keys: Keys, val limits: Limits) :
    Closeable {
    private val closed = AtomicBoolean()
    val name: String = source.toString()
    val length: Long = size - header.length

    fun read(offset: Long, length: Int): ByteArray = source.readAt(header.length + offset, length)

    /** Applies F1. [horizon] is the start of the commit that [reference] was reached from. */
    fun checkPlace(reference: Reference, horizon: Long): Unit =
        wellFormed(reference.length >= FRAME_OVERHEAD && reference.end <= horizon) {
            "the reference to ${reference.length} bytes at offset ${reference.offset} is out of bounds"
        }

    /** The whole frame that [reference] names, once its hash and its header are found right. */
    fun follow(reference: Reference, kind: FrameKind, horizon: Long): ByteArray {
        checkPlace(reference, horizon)
        limits.enforceFrame(kind, reference.length)
        val frame = read(reference.offset, arrayLength(reference.length, "a frame"))
        if (!sha256(frame).contentEquals(reference.hash)) fail(ErrorCode.ERR_CHECKSUM, "the frame's hash is wrong")
        checkFrameHeader(frame, kind)
        return frame
    }

    fun ensureOpen() {
        if (closed.get()) throw IOException("$name is closed")
    }

    override fun close() {
        if (!closed.getAndSet(true)) source.close()
    }
}

/** Applies F3 to F5 to a whole [frame]. */
internal fun checkFrameHeader(frame: ByteArray, kind: FrameKind) {
    wellFormed(frame.startsWith(SYNC_MARKER) && frame.u16(6) == 0) { "the sync marker or reserved field is wrong" }
    wellFormed(frame.u8(4) == kind.id) { "the frame is of kind ${frame.u8(4)}, not ${kind.id}" }
    wellFormed(frame.u64(8) == frame.size.toLong() - FRAME_OVERHEAD) { "the frame's length is not its reference's" }
}
