package org.tuckbox.internal

import java.io.InputStream

/** A file as a stream. A mark never expires, and stands at the start until it is set. */
internal class EntryStream(private val channel: EntryChannel) : InputStream() {
    private val single = ByteArray(1)
    private var mark = 0L

    @Synchronized
    override fun read(): Int = if (channel.read(single, 0, 1) < 0) -1 else single.u8(0)

    @Synchronized
    override fun read(buffer: ByteArray, offset: Int, length: Int): Int {
        if (offset < 0 || length < 0 || length > buffer.size - offset) {
            throw IndexOutOfBoundsException("$length bytes at $offset do not fit an array of ${buffer.size}")
        }
        return channel.read(buffer, offset, length)
    }

    @Synchronized
    override fun skip(count: Long): Long = count.coerceIn(0, remaining()).also {
        channel.position(channel.position() + it)
    }

    @Synchronized
    override fun available(): Int = minOf(remaining(), Int.MAX_VALUE.toLong()).toInt()

    override fun markSupported(): Boolean = true

    @Synchronized
    override fun mark(readLimit: Int) {
        if (channel.isOpen) mark = channel.position()
    }

    @Synchronized
    override fun reset() {
        channel.position(mark)
    }

    override fun close(): Unit = channel.close()

    private fun remaining(): Long = channel.size() - channel.position()
}
