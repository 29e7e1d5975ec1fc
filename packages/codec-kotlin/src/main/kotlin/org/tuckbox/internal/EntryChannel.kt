package org.tuckbox.internal

import java.nio.ByteBuffer
import java.nio.channels.ClosedChannelException
import java.nio.channels.NonWritableChannelException
import java.nio.channels.SeekableByteChannel

private const val DIRECT_READ_LENGTH = 1 shl 16

/** A file as a read-only channel. A read that fails leaves the position where it was. */
internal class EntryChannel(reader: EntryReader) : SeekableByteChannel {
    @Volatile
    private var reader: EntryReader? = reader
    private var position = 0L

    @Synchronized
    override fun read(target: ByteBuffer): Int {
        require(!target.isReadOnly) { "the buffer is read-only" }
        if (target.hasArray()) {
            val count = read(target.array(), target.arrayOffset() + target.position(), target.remaining())
            if (count > 0) target.position(target.position() + count)
            return count
        }
        val bytes = ByteArray(minOf(target.remaining(), DIRECT_READ_LENGTH))
        return read(bytes, 0, bytes.size).also { if (it > 0) target.put(bytes, 0, it) }
    }

    /** Reads as `InputStream.read` does. */
    @Synchronized
    fun read(buffer: ByteArray, offset: Int, length: Int): Int {
        val count = openReader().read(position, buffer, offset, length)
        position += count
        return if (count == 0 && length > 0) -1 else count
    }

    @Synchronized
    override fun position(): Long {
        openReader()
        return position
    }

    @Synchronized
    override fun position(newPosition: Long): SeekableByteChannel = apply {
        openReader()
        require(newPosition >= 0) { "the position must not be negative, but is $newPosition" }
        position = newPosition
    }

    override fun size(): Long = openReader().entry.size

    override fun write(source: ByteBuffer): Int = throw NonWritableChannelException()

    override fun truncate(size: Long): SeekableByteChannel = throw NonWritableChannelException()

    override fun isOpen(): Boolean = reader != null

    override fun close() {
        reader = null
    }

    private fun openReader(): EntryReader = reader ?: throw ClosedChannelException()
}
