package org.tuckbox.internal

import org.tuckbox.Entry
import org.tuckbox.ErrorCode
import org.tuckbox.Limit
import org.tuckbox.OpenOptions

/**
 * One verification (§12). It goes from the oldest commit to the newest and passes over subtrees that an older commit
 * had: what lay before that commit, and within its content and volumes, does so for the later ones too.
 */
internal class Verifier(private val log: Log, private val options: OpenOptions) {
    private val caches = Caches(options.cacheSize)
    private val seenSubtrees = HashSet<Any>()
    private val seenBlocks = HashSet<Any>()
    private var contentLength = 0L
    private var volumeNumbers = emptySet<Long>()

    fun verify(newest: CommitRecord) {
        val tail = log.length - newest.frame.end
        if (tail > 0) fail(ErrorCode.ERR_TRUNCATED, "$tail bytes follow the newest commit")
        for (reference in history(log, newest).map { it.frame }.toList().asReversed()) {
            val commit = log.followCommit(reference, log.length)
            within({ "commit ${commit.number}" }) {
                log.checkFrames(commit)
                checkTables(Version(log, commit, options, caches))
            }
        }
        Version(log, newest, options, caches).use {
            checkFiles(it)
            checkChunks(it)
        }
    }

    private fun checkTables(version: Version) {
        val numbers = version.volumes.from().mapTo(HashSet()) { it.number }
        // No writer takes content or volumes away, but if one has, what was seen proves nothing.
        if (version.commit.contentLength < contentLength || !numbers.containsAll(volumeNumbers)) seenSubtrees.clear()
        contentLength = version.commit.contentLength
        volumeNumbers = numbers

        for (entry in version.entries.unseen(seenSubtrees)) within({ "$entry" }) { checkExtents(version, entry) }
        for (block in version.content.blocks.unseen(seenSubtrees)) {
            if (seenBlocks.add(Triple(block.frame, block.start, block.length))) version.content.open(block)
        }
        for (chunk in version.chunks.unseen(seenSubtrees)) {
            wellFormed(chunk.length > 0) { "the chunk at ${chunk.offset} is empty" }
            if (chunk.volume == 0L) version.content.checkRange(chunk.offset, chunk.length)
        }
    }

    private fun checkExtents(version: Version, entry: Entry) {
        val extents = when (val layout = entry.layout) {
            is Layout.Inline -> layout.extents.asSequence()
            is Layout.Paged -> version.extentTable(layout, entry.size).unseen(seenSubtrees)
        }
        for (extent in extents) {
            val number = extent.volume ?: continue
            if (number == 0L) version.content.checkRange(extent.offset, extent.length) else version.volume(number)
        }
    }

    private fun checkFiles(version: Version) {
        val files = version.entries.from().filter { it.isFile }
        var total = 0L
        for (file in files) {
            total = minOf(total, Long.MAX_VALUE - file.size) + file.size
            log.limits.enforce(Limit.TOTAL_SIZE, total) { "the size of the files up to $file" }
        }
        val buffer = ByteArray(1 shl 16)
        for (file in files) {
            val reader = EntryReader(version, file)
            var position = 0L
            do {
                position += reader.read(position, buffer, 0, buffer.size)
            } while (position < file.size)
        }
    }

    private fun checkChunks(version: Version) {
        for (chunk in version.chunks.from().takeWhile { it.volume == 0L }) {
            val digest = newSha256()
            var done = 0L
            while (done < chunk.length) {
                val stretch = version.content.stretchAt(chunk.offset + done, chunk.length - done)
                digest.update(checkNotNull(stretch.block), stretch.offset, stretch.length.toInt())
                done += stretch.length
            }
            if (!digest.digest().contentEquals(chunk.hash)) {
                fail(ErrorCode.ERR_CHECKSUM, "the chunk at content offset ${chunk.offset} has the wrong hash")
            }
        }
    }
}
