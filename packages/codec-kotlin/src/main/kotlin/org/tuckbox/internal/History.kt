package org.tuckbox.internal

import org.tuckbox.ErrorCode
import org.tuckbox.Limit
import org.tuckbox.OpenOptions

private const val SEARCH_WINDOW = 1 shl 16
private const val ENDING_LENGTH = FOOTER_LENGTH + CRC_LENGTH

/** The whole commit that ends last (§7). */
internal fun findNewestCommit(log: Log): CommitRecord {
    var end = log.length
    var forgedLength = 0L
    while (end >= FRAME_HEADER_LENGTH + ENDING_LENGTH) {
        val start = maxOf(0, end - SEARCH_WINDOW)
        val window = log.read(start, (end - start).toInt())
        for (footer in window.size - ENDING_LENGTH downTo 0) {
            val offset = log.footerOffset(window, footer) ?: continue
            val frame = commitFrame(log, offset, start + footer + ENDING_LENGTH) ?: continue
            if (!endsWithCrc(frame)) {
                forgedLength += frame.size
                val excess = forgedLength - log.length - log.header.length
                log.limits.enforce(Limit.PAGE_SIZE, excess) { "the length of false commits beyond the file's size" }
                continue
            }
            return within({ "the commit at offset $offset" }) {
                checkFrameHeader(frame, FrameKind.COMMIT)
                log.openCommit(Reference(offset, frame.size.toLong(), sha256(frame)), frame)
            }
        }
        end = start + ENDING_LENGTH - 1
    }
    fail(ErrorCode.ERR_TRUNCATED, "the archive has no whole commit")
}

/** The frame from [offset] to [end], if it has the header of a commit of that length. */
private fun commitFrame(log: Log, offset: Long, end: Long): ByteArray? {
    if (offset !in 0..end - FRAME_HEADER_LENGTH - ENDING_LENGTH) return null
    val length = end - offset
    val head = log.read(offset, FRAME_HEADER_LENGTH)
    if (!head.startsWith(SYNC_MARKER) || head.u8(4) != FrameKind.COMMIT.id) return null
    if (head.u64(8) != length - FRAME_OVERHEAD) return null
    log.limits.enforceFrame(FrameKind.COMMIT, length)
    return log.read(offset, arrayLength(length, "a commit"))
}

/** [newest] and the commits before it, each read when it is reached. */
internal fun history(log: Log, newest: CommitRecord): Sequence<CommitRecord> = generateSequence(newest) { later ->
    later.previous?.let { log.followCommit(it, later.frame.offset) }?.also {
        wellFormed(it.number == later.number - 1) { "commit ${later.number} follows commit ${it.number}" }
    }
}

/** The commit that [options] ask for, if it meets their demands (C10 to C12, L11). */
internal fun chooseCommit(log: Log, newest: CommitRecord, options: OpenOptions): CommitRecord {
    val number = options.commit ?: newest.number
    if (number !in 1..newest.number) {
        fail(ErrorCode.ERR_COMMIT, "there is no commit $number; the newest is ${newest.number}")
    }
    val commit = history(log, newest).first { it.number == number }
    val expected = options.expectedCommit
    if (expected != null && !expected.contentEquals(commit.frame.hash)) {
        fail(ErrorCode.ERR_COMMIT, "commit $number has the hash ${commit.frame.hash.hex()}, not ${expected.hex()}")
    }
    if (options.signers.isNotEmpty() && options.signers.none(commit.signatures::includeValidOneBy)) {
        fail(ErrorCode.ERR_SIGNATURE, "commit $number has no valid signature by a trusted key")
    }
    log.limits.enforce(Limit.VOLUMES, commit.volumes.count) { "the number of volumes" }
    log.limits.enforce(Limit.ENTRIES, commit.entries.count) { "the number of entries" }
    return commit
}
