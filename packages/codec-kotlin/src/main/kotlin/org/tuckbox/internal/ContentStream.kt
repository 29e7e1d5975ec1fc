package org.tuckbox.internal

/** Bytes that lie together: [length] of them in [block] from [offset], or zeros if that is null. */
internal class Stretch(val block: ByteArray?, val offset: Int, val length: Long)

/** The content stream of one archive at one commit, read through its block table (§10). */
internal class ContentStream(val log: Log, private val commit: CommitRecord, private val caches: Caches) {
    val blocks: Tree<BlockRecord> =
        Tree(log, caches, commit.frame.offset, BLOCK_TABLE, commit.blocks, commit.contentLength)

    /** Requires that the stream has [length] bytes at [offset] (N11, V6). */
    fun checkRange(offset: Long, length: Long): Unit = wellFormed(offset + length <= commit.contentLength) {
        "$length bytes at $offset end past the ${commit.contentLength} bytes of content"
    }

    /** The bytes from [offset] to the end of their block, but at most [limit]. */
    fun stretchAt(offset: Long, limit: Long): Stretch {
        val record = blocks.tileAt(offset)
        return Stretch(open(record), (offset - record.start).toInt(), minOf(limit, record.end - offset))
    }

    fun open(record: BlockRecord): ByteArray = within({ "the data frame at offset ${record.frame.offset}" }) {
        log.checkPlace(record.frame, commit.frame.offset)
        caches.blocks.getOrLoad(listOf(log, record.frame, record.start, record.length)) {
            val frame = log.follow(record.frame, FrameKind.DATA, commit.frame.offset)
            log.openBlock(frame, FrameKind.DATA, position = record.start, expectedLength = record.length)
        }
    }
}
