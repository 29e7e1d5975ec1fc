package org.tuckbox.internal

import org.tuckbox.Source
import java.io.EOFException
import java.io.File
import java.io.RandomAccessFile
import java.nio.ByteBuffer
import java.nio.channels.FileChannel

/** Seeks under a lock: a FileChannel would be closed for every thread as soon as one was interrupted. */
internal class FileSource(private val path: File) : Source {
    private val file = RandomAccessFile(path, "r")

    @Synchronized
    override fun size(): Long = file.length()

    @Synchronized
    override fun readFully(position: Long, buffer: ByteArray, offset: Int, length: Int) {
        file.seek(position)
        try {
            file.readFully(buffer, offset, length)
        } catch (_: EOFException) {
            throw endedEarly(this)
        }
    }

    @Synchronized
    override fun close(): Unit = file.close()

    override fun toString(): String = quoted(path.path)
}

internal class BytesSource(private val bytes: ByteArray) : Source {
    override fun size(): Long = bytes.size.toLong()

    override fun readFully(position: Long, buffer: ByteArray, offset: Int, length: Int): Unit =
        System.arraycopy(bytes, Math.toIntExact(position), buffer, offset, length)

    override fun close(): Unit = Unit

    override fun toString(): String = "the archive in memory"
}

internal class ChannelSource(private val channel: FileChannel, private val start: Long, private val length: Long) :
    Source {
    override fun size(): Long = length

    override fun readFully(position: Long, buffer: ByteArray, offset: Int, length: Int) {
        val target = ByteBuffer.wrap(buffer, offset, length).slice()
        while (target.hasRemaining()) {
            if (channel.read(target, start + position + target.position()) < 0) throw endedEarly(this)
        }
    }

    override fun close(): Unit = channel.close()

    override fun toString(): String = "the archive at byte $start of a channel"
}

internal fun Source.readAt(position: Long, length: Int): ByteArray =
    ByteArray(length).also { readFully(position, it, 0, length) }

private fun endedEarly(source: Source): EOFException =
    EOFException("$source is shorter than it was said to be when it was opened. Open it again.")
