package org.tuckbox.internal

import org.tuckbox.ErrorCode
import org.tuckbox.Limit

private const val BLOCK_HEADER_LENGTH = 16

/**
 * The content of the block (§6) in [frame], which ends at [end]. A data block must have the [position] and the
 * [expectedLength] that the block table gives.
 */
internal fun Log.openBlock(
    frame: ByteArray,
    kind: FrameKind,
    end: Int = frame.size - CRC_LENGTH,
    position: Long = 0,
    expectedLength: Long? = null,
): ByteArray {
    val codec = Codec.of(frame.u8(5))
    val plain = unseal(frame, end)
    val length = plain.u32(8)
    val storedLength = plain.u32(12)
    wellFormed(length > 0 && storedLength in 1..plain.size - BLOCK_HEADER_LENGTH) {
        "the block is empty, or its body runs past its end"
    }
    wellFormed(if (codec == Codec.NONE) storedLength == length else storedLength < length) {
        "a body of $storedLength bytes is not allowed for $length bytes with codec $codec"
    }
    limits.enforce(kind.limit, length) { "the block's length" }
    limits.enforce(Limit.EXPANSION, (length + frame.size - 1) / frame.size) { "the block's expansion" }
    val bodyEnd = BLOCK_HEADER_LENGTH + storedLength.toInt()
    for (at in bodyEnd until plain.size) wellFormed(plain.u8(at) == 0) { "the block's padding is not zeros" }
    wellFormed(plain.u64(0) == position) { "the block's position is not $position" }
    wellFormed(expectedLength == null || length == expectedLength) { "the block's length is not the block table's" }
    return codec.decode(plain.copyOfRange(BLOCK_HEADER_LENGTH, bodyEnd), arrayLength(length, "the block"))
}

private fun Log.unseal(frame: ByteArray, end: Int): ByteArray {
    val least = BLOCK_HEADER_LENGTH + if (header.isEncrypted) SEAL_OVERHEAD else 0
    wellFormed(end - FRAME_HEADER_LENGTH >= least) { "the block is shorter than $least bytes" }
    val cipher = header.cipher ?: return frame.copyOfRange(FRAME_HEADER_LENGTH, end)
    return cipher.open(
        keys.block,
        frame,
        FRAME_HEADER_LENGTH,
        end,
        header.archiveId + frame.copyOf(FRAME_HEADER_LENGTH),
    )
        ?: fail(ErrorCode.ERR_AUTHENTICATION, "the block's tag is wrong")
}
