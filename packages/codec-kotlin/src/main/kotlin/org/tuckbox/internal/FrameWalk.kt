package org.tuckbox.internal

import org.tuckbox.ErrorCode
import java.util.zip.CRC32

private const val PIECE_LENGTH = 1L shl 18

/** Checks the log from the end of the commit before [commit] to the end of [commit] (V2 to V4). */
internal fun Log.checkFrames(commit: CommitRecord) {
    val start = commit.previous?.end ?: 0
    var offset = start + commit.skippedLength
    if (offset > commit.frame.offset) fail(ErrorCode.ERR_CHECKSUM, "the skipped bytes run into the commit")
    if (commit.skippedHash != null) {
        val digest = newSha256()
        readPieces(start, offset, digest::update)
        if (!digest.digest().contentEquals(commit.skippedHash)) {
            fail(ErrorCode.ERR_CHECKSUM, "the skipped bytes at offset $start have the wrong hash")
        }
    }
    while (offset < commit.frame.offset) offset = checkFrame(offset, commit.frame.offset)
    checkFrame(offset, commit.frame.end)
}

/** Checks the frame at [offset], of any kind and length, which must end by [limit]. Returns where it ends. */
private fun Log.checkFrame(offset: Long, limit: Long): Long {
    val head = read(offset, FRAME_HEADER_LENGTH)
    if (!head.startsWith(SYNC_MARKER) || head.u64(8) !in 0..limit - offset - FRAME_OVERHEAD) {
        fail(ErrorCode.ERR_CHECKSUM, "there is no whole frame at offset $offset")
    }
    val crcAt = offset + FRAME_HEADER_LENGTH + head.u64(8)
    val crc = CRC32()
    readPieces(offset, crcAt, crc::update)
    if (crc.value != read(crcAt, CRC_LENGTH).u32(0)) {
        fail(ErrorCode.ERR_CHECKSUM, "the frame at offset $offset has a wrong CRC")
    }
    return crcAt + CRC_LENGTH
}

private inline fun Log.readPieces(start: Long, end: Long, take: (ByteArray) -> Unit) {
    for (offset in start until end step PIECE_LENGTH) take(read(offset, minOf(PIECE_LENGTH, end - offset).toInt()))
}
