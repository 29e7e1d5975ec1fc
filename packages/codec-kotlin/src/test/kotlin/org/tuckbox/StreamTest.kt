package org.tuckbox

import org.junit.jupiter.api.Assertions.assertArrayEquals
import org.junit.jupiter.api.Assertions.assertEquals
import org.junit.jupiter.api.Assertions.assertFalse
import org.junit.jupiter.api.Test
import org.junit.jupiter.api.assertThrows
import java.io.IOException
import java.nio.ByteBuffer
import java.nio.channels.ClosedChannelException
import java.nio.channels.NonWritableChannelException
import kotlin.random.Random

class StreamTest {
    @Test
    fun `a stream gives single bytes unsigned, then -1`() = open("valid/codecs-mixed").use { archive ->
        val stream = archive.openStream("a")
        assertEquals(archive.readBytes("a").map { it.toInt() and 0xff } + -1, List(6001) { stream.read() })
        assertEquals(0, stream.read(ByteArray(0)))
    }

    @Test
    fun `a stream skips, marks and resets`() = open("valid/example").use { archive ->
        val stream = archive.openStream("hello.txt")
        assertEquals(7, stream.skip(7))
        stream.mark(0)
        assertEquals(7, stream.available())
        assertEquals(0, stream.skip(-1))
        assertEquals(7, stream.skip(Long.MAX_VALUE))
        stream.reset()
        assertEquals("world!\n", stream.readBytes().decodeToString())
    }

    @Test
    fun `a wrong SHA-256 fails the read that reaches the end, and each one after`() {
        open("invalid/sha256-wrong-blocks").use { archive ->
            val stream = archive.openStream("a")
            stream.read(ByteArray(10))
            stream.reset()
            stream.read(ByteArray(archive["a"].size.toInt() - 1))
            repeat(2) { assertFails(ErrorCode.ERR_CHECKSUM) { stream.read() } }
            assertFails(ErrorCode.ERR_CHECKSUM) { archive.readBytes("a") }
            assertFails(ErrorCode.ERR_CHECKSUM) { archive.openChannel("a").read(ByteBuffer.allocate(1 shl 16)) }
        }
    }

    @Test
    fun `a channel reads anywhere into heap, sliced and direct buffers`() {
        val random = Random(1)
        for ((name, path) in listOf("codecs-mixed" to "a", "holes" to "mixed", "extent-table-deep" to "a")) {
            open("valid/$name").use { archive ->
                val content = archive.readBytes(path)
                val channel = archive.openChannel(path)
                repeat(300) { turn ->
                    val start = random.nextInt(content.size)
                    val room = random.nextInt(1, 1500)
                    val buffer = when (turn % 3) {
                        0 -> ByteBuffer.allocate(room + 2)
                        1 -> ByteBuffer.wrap(ByteArray(room + 9) { 7 }, 7, room + 2).slice()
                        else -> ByteBuffer.allocateDirect(room + 2)
                    }
                    buffer.position(2)
                    val end = minOf(content.size, start + room)
                    assertEquals(end - start, channel.position(start.toLong()).read(buffer))
                    assertEquals(end.toLong(), channel.position())
                    buffer.flip().position(2)
                    assertArrayEquals(content.copyOfRange(start, end), ByteArray(buffer.remaining()).also(buffer::get))
                }
            }
        }
    }

    @Test
    fun `a channel seeks past 4 GiB and past the end`() = open("valid/hole-over-4-gib").use { archive ->
        val channel = archive.openChannel("sparse")
        val buffer = ByteBuffer.allocate(50)
        assertEquals(50, channel.position(channel.size() - 50).read(buffer))
        assertArrayEquals(archive.readRange("sparse", channel.size() - 50, Long.MAX_VALUE), buffer.array())
        assertEquals(-1, channel.position(Long.MAX_VALUE).read(ByteBuffer.allocate(1)))
        assertEquals(Long.MAX_VALUE, channel.position())
    }

    @Test
    fun `a channel cannot be written, and closing it leaves the archive open`() = open("valid/example").use { archive ->
        val channel = archive.openChannel("hello.txt")
        assertThrows<NonWritableChannelException> { channel.write(ByteBuffer.allocate(1)) }
        assertThrows<NonWritableChannelException> { channel.truncate(0) }
        assertThrows<IllegalArgumentException> { channel.position(-1) }
        channel.close()
        assertFalse(channel.isOpen)
        assertThrows<ClosedChannelException> { channel.read(ByteBuffer.allocate(1)) }
        assertThrows<IOException> { archive.openStream("hello.txt").apply { close() }.read() }
        assertEquals(14, archive.readBytes("hello.txt").size)
    }
}
