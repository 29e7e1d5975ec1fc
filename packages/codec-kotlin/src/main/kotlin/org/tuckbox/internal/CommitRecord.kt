package org.tuckbox.internal

import org.bouncycastle.math.ec.rfc8032.Ed25519
import org.tuckbox.ErrorCode
import java.time.Instant

internal const val FOOTER_LENGTH: Int = 68
internal val FOOTER_MAGIC: ByteArray = bytesOf(0xf7, 0x54, 0x4b, 0x43, 0x4d, 0x49, 0x54, 0x0a)
private const val SIGNATURE_LENGTH = 96
private const val MAX_SIGNATURES = 64

/** An authenticated commit (§7). The properties are read from the record in the order in which they stand here. */
internal class CommitRecord(val frame: Reference, val signatures: Signatures, fields: Fields) {
    val number: Long = fields.varint().also { wellFormed(it > 0) { "the commit's number is 0" } }
    val time: Instant = fields.time()
    val previous: Reference? = if (number > 1) fields.reference() else null
    val skippedLength: Long = fields.varint()
    val skippedHash: ByteArray? = if (skippedLength > 0) fields.bytes(32) else null
    val contentLength: Long = fields.varint()
    val entries: Root = fields.root()
    val blocks: Root = fields.root()
    val chunks: Root = fields.root()
    val volumes: Root = fields.root()

    init {
        wellFormed((blocks.count > 0) == (contentLength > 0)) { "there is content but no block, or the reverse" }
        fields.skipAdvice()
    }

    val message: String = fields.text()
    val metadata: Map<String, Any> = fields.attributes()

    init {
        fields.attributes() // The extensions, of which none is defined.
    }
}

private fun Fields.skipAdvice() {
    varint() // blockCount
    varint() // entriesWritten
    varint() // entriesRemoved
    varint() // settings.blockSize
    u8() // settings.codec
    varint() // settings.level
    u8() // settings.padding
    varint() // settings.parity
}

/** A commit's `signature` structures, not yet checked, and the bytes that they claim to sign. */
internal class Signatures(private val stored: ByteArray, private val signed: ByteArray) {
    fun includeValidOneBy(publicKey: ByteArray): Boolean = (stored.indices step SIGNATURE_LENGTH).any { at ->
        stored.holds(publicKey, at) && Ed25519.verify(stored, at + 32, publicKey, 0, signed, 0, signed.size)
    }
}

/** Follows a reference to a commit. */
internal fun Log.followCommit(reference: Reference, horizon: Long): CommitRecord =
    within({ "the commit at offset ${reference.offset}" }) {
        openCommit(reference, follow(reference, FrameKind.COMMIT, horizon))
    }

/** Authenticates and decodes a commit [frame] whose frame header has been checked. */
internal fun Log.openCommit(reference: Reference, frame: ByteArray): CommitRecord {
    val footer = frame.size - CRC_LENGTH - FOOTER_LENGTH
    wellFormed(footer >= FRAME_HEADER_LENGTH && footerOffset(frame, footer) == reference.offset) {
        "the footer is missing, or belongs to another commit"
    }
    if (!holdsMac(keys.commit, frame, footer + 28, header.core)) fail(ErrorCode.ERR_AUTHENTICATION, "the MAC is wrong")
    val count = frame.u32(footer + 24)
    wellFormed(count <= MAX_SIGNATURES && count * SIGNATURE_LENGTH <= footer - FRAME_HEADER_LENGTH) {
        "$count signatures are too many"
    }
    val blockEnd = footer - count.toInt() * SIGNATURE_LENGTH
    val signed =
        "tuckbox v1 signature".toByteArray() + header.core + u64Bytes(reference.offset) + sha256(frame, blockEnd)
    val signatures = Signatures(frame.copyOfRange(blockEnd, footer), signed)
    val record = Fields(openBlock(frame, FrameKind.COMMIT, blockEnd), limits)
    return record.whole { CommitRecord(reference, signatures, this) }
}

/** The `offset` of the footer that stands in [bytes] at [at], or null if no footer of this archive does. */
internal fun Log.footerOffset(bytes: ByteArray, at: Int): Long? =
    if (bytes.holds(FOOTER_MAGIC, at + 60) && bytes.holds(header.archiveId, at)) bytes.u64(at + 16) else null
