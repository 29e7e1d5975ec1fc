package org.tuckbox.internal

import org.tuckbox.Entry
import org.tuckbox.ErrorCode

/**
 * Reads one file at any position, for one thread at a time. It hashes the content for as long as the reads leave no
 * gap from the start, and applies N12 once they reach the end. Faults name [archiveName], if there is one.
 */
internal class EntryReader(private val version: Version, val entry: Entry, private val archiveName: String? = null) {
    private val expectedHash = entry.sha256
    private val digest = newSha256()
    private var hashedLength = 0L
    private var actualHash: ByteArray? = null
    private var stretch = Stretch(null, 0, 0)
    private var stretchStart = 0L

    /** Reads [length] bytes, or as many as the file has from [position], and says how many. */
    fun read(position: Long, buffer: ByteArray, offset: Int, length: Int): Int {
        version.log.ensureOpen()
        val count = (entry.size - position).coerceIn(0, length.toLong()).toInt()
        within({ listOfNotNull(archiveName, entry).joinToString(": ") }) {
            var done = 0
            while (done < count) done += copy(position + done, buffer, offset + done, count - done)
            if (expectedHash != null) hash(position, buffer, offset, count)
        }
        return count
    }

    private fun copy(position: Long, buffer: ByteArray, offset: Int, length: Int): Int {
        if (position - stretchStart !in 0 until stretch.length) {
            stretch = version.stretchAt(entry, position)
            stretchStart = position
        }
        val skip = position - stretchStart
        val count = minOf(length.toLong(), stretch.length - skip).toInt()
        when (val block = stretch.block) {
            null -> buffer.fill(0, offset, offset + count)
            else -> System.arraycopy(block, stretch.offset + skip.toInt(), buffer, offset, count)
        }
        return count
    }

    private fun hash(position: Long, buffer: ByteArray, offset: Int, count: Int) {
        val known = hashedLength - position
        if (known in 0 until count) {
            digest.update(buffer, offset + known.toInt(), count - known.toInt())
            hashedLength = position + count
        }
        if (hashedLength < entry.size) return
        if (actualHash == null) actualHash = digest.digest()
        if (!actualHash.contentEquals(expectedHash)) fail(ErrorCode.ERR_CHECKSUM, "the content's SHA-256 is wrong")
    }
}
