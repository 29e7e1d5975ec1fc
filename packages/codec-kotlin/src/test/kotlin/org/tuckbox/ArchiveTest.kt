package org.tuckbox

import org.junit.jupiter.api.Assertions.assertArrayEquals
import org.junit.jupiter.api.Assertions.assertEquals
import org.junit.jupiter.api.Assertions.assertFalse
import org.junit.jupiter.api.Assertions.assertNull
import org.junit.jupiter.api.Assertions.assertTrue
import org.junit.jupiter.api.Test
import org.junit.jupiter.api.assertThrows
import org.junit.jupiter.api.io.TempDir
import java.io.File
import java.io.IOException
import java.nio.ByteBuffer
import java.nio.ByteOrder

class ArchiveTest {
    @Test
    fun `opens from a path, from bytes and from the middle of a channel`(@TempDir directory: File) {
        val file = vector("valid/example")
        val apk = File(directory, "app.apk").apply { writeBytes(ByteArray(100) + file.readBytes() + ByteArray(7)) }
        val archives = listOf(
            Archive.open(file.toPath(), keyed()),
            Archive.open(file.readBytes(), keyed()),
            Archive.open(Source.of(apk.inputStream().channel, 100, file.length()), keyed()),
        )
        for (archive in archives) {
            archive.use {
                assertEquals("Hello, world!\n", it.readBytes("hello.txt").decodeToString())
                assertEquals(0, it.tailLength)
            }
        }
    }

    @Test
    fun `lists the entries under any prefix`() = open("valid/tree-five-levels").use { archive ->
        val paths = archive.entries().map { it.path }
        assertEquals(17, paths.size)
        for (prefix in paths + listOf("a", "dir", "dir/", "dir/17", "z")) {
            assertEquals(paths.filter { it.startsWith(prefix) }, archive.entries(prefix).map { it.path })
        }
    }

    @Test
    fun `finds each entry by its path, UTF-8 or not`() {
        for (name in listOf("valid/paths-not-utf8", "valid/paths-unicode")) {
            open(name).use { archive ->
                assertEquals(archive.entries().toList(), archive.entries().map { archive.find(it.path) })
                assertNull(archive.find("\ud800"))
            }
        }
    }

    @Test
    fun `loads only what a read needs, and only once`() {
        val source = WatchedSource("valid/tree-five-levels")
        Archive.open(source, keyed()).use { archive ->
            source.reads.set(0)
            val entry = archive["dir/0"]
            assertEquals(5, source.reads.getAndSet(0))
            archive.readRange(entry, 0, 1)
            assertEquals(6, source.reads.getAndSet(0))
            archive.readRange("dir/0", 0, 1)
            assertEquals(0, source.reads.get())
        }
    }

    @Test
    fun `forgets what does not fit the cache`() {
        val source = WatchedSource("valid/tree-five-levels")
        Archive.open(source, keyed { cacheSize(0) }).use { archive ->
            archive["dir/0"]
            source.reads.set(0)
            archive["dir/0"]
            assertEquals(5, source.reads.get())
        }
    }

    @Test
    fun `gives the whole history from an older commit`() = open("valid/history-newest") { commit(1) }.use { archive ->
        assertEquals(listOf(3L, 2L, 1L), archive.history().map { it.number })
        assertArrayEquals(archive.commit.hash, archive.history().last().hash)
    }

    @Test
    fun `verifies the file and not the cache`() {
        val bytes = vector("valid/history-newest").readBytes()
        Archive.open(bytes, keyed()).use { archive ->
            archive.verify()
            archive.entries().forEach(archive::readBytes)
            bytes[bytes.size / 2]++
            assertFails(ErrorCode.ERR_CHECKSUM, archive::verify)
        }
    }

    @Test
    fun `closes its source once, and when opening fails`() {
        val refused = WatchedSource("valid/example")
        assertFails(ErrorCode.ERR_KEY_REQUIRED) { Archive.open(refused) }
        assertEquals(1, refused.closes.get())

        val source = WatchedSource("valid/example")
        val archive = Archive.open(source, keyed())
        val stream = archive.openStream("hello.txt").apply { read() }
        repeat(2) { archive.close() }
        assertEquals(1, source.closes.get())
        assertThrows<IOException> { stream.read() }
        assertThrows<IOException> { archive.find("hello.txt") }
    }

    @Test
    fun `looks for a missing volume again, under any name`(@TempDir directory: File) {
        open("valid/thin") { volumeDirectory(directory) }.use { archive ->
            vector("volumes/junk").copyTo(File(directory, "junk"))
            assertFails(ErrorCode.ERR_VOLUME) { archive.readBytes("shared") }
            vector("volumes/parent").copyTo(File(directory, "renamed"))
            assertEquals(300, archive.readBytes("shared").size)
        }
    }

    @Test
    fun `finds a volume beside a file, but not beside a source`(@TempDir directory: File) {
        val thin = vector("valid/thin").copyTo(File(directory, "thin.tuck"))
        vector("volumes/parent").copyTo(File(directory, "renamed.tuck"))
        Archive.open(thin, keyed()).use { assertEquals(300, it.readBytes("shared").size) }
        Archive.open(Source.of(thin), keyed()).use { assertFails(ErrorCode.ERR_VOLUME) { it.readBytes("shared") } }
    }

    @Test
    fun `gives up on forged commits that overlap`() {
        val sound = vector("valid/example").readBytes()
        val headerLength = ByteBuffer.wrap(sound).order(ByteOrder.LITTLE_ENDIAN).getInt(68)
        val count = 100
        val tail = ByteBuffer.allocate(count * 88).order(ByteOrder.LITTLE_ENDIAN)
        for (index in 0 until count) tail.putInt(0x464b54f7).putInt(3).putLong(count * 16L + index * 56 + 52)
        for (index in 0 until count) {
            val footer = tail.position()
            tail.put(sound, sound.size - 72, 72).putLong(footer + 16, sound.size - headerLength + index * 16L)
        }
        val forged = sound + tail.array()
        Archive.open(forged, keyed()).use { assertEquals(count * 88L, it.tailLength) }
        assertFails(ErrorCode.ERR_LIMIT) { Archive.open(forged, keyed { limit(Limit.PAGE_SIZE, 4096) }) }
    }

    @Test
    fun `closes every volume that it opened`() {
        val sources = listOf("volumes/parent-forked", "volumes/parent").map(::WatchedSource)
        open("valid/thin") { sources.forEach { source -> volume { source } } }.use { archive ->
            archive.readBytes("shared")
            assertEquals(listOf(1, 0), sources.map { it.closes.get() })
        }
        assertEquals(listOf(1, 1), sources.map { it.closes.get() })
    }

    @Test
    fun `names the archive and the entry in an error`() = open("invalid/data-hash").use { archive ->
        val message = assertFails(ErrorCode.ERR_CHECKSUM) { archive.readBytes("a.txt") }.message.orEmpty()
        assertTrue("data-hash.tuck" in message && "a.txt" in message, message)
    }

    @Test
    fun `keeps control characters out of an error`() = open("valid/example").use { archive ->
        val message = assertFails(ErrorCode.ERR_NOT_FOUND) { archive["a\n\u001b[2J"] }.message.orEmpty()
        assertFalse(message.any(Char::isISOControl), message)
    }

    @Test
    fun `says that it cannot open age slots`() {
        val message = assertFails(ErrorCode.ERR_ENCRYPTION) { open("valid/age-x25519") }.message.orEmpty()
        assertTrue("age slots" in message, message)
    }

    @Test
    fun `refuses to read a directory, a symlink, or an entry of another archive`() {
        open("valid/entry-types").use { archive ->
            assertThrows<IllegalArgumentException> { archive.readBytes("dir") }
            assertThrows<IllegalArgumentException> { archive.openStream("dir/link") }
            open("valid/example").use { other ->
                assertThrows<IllegalArgumentException> { other.readBytes(archive["x"]) }
            }
        }
    }

    @Test
    fun `refuses a file that no array can hold`() {
        open("valid/hole-over-4-gib").use { assertFails(ErrorCode.ERR_LIMIT) { it.readBytes("sparse") } }
    }

    @Test
    fun `is not changed through the arrays that it gives out`() = open("valid/attributes").use { archive ->
        archive["a"].run { listOf(pathBytes, sha256!!, attributes["bytes"] as ByteArray) }.forEach { it.fill(1) }
        assertEquals(5, archive.readBytes("a").size)
        assertArrayEquals(byteArrayOf(0, -1, 10), archive["a"].attributes["bytes"] as ByteArray)
    }

    @Test
    fun `rejects options that can never be right`() {
        assertThrows<IllegalArgumentException> { OpenOptions { key(ByteArray(64)) } }
        assertThrows<IllegalArgumentException> { OpenOptions { password("\ud800") } }
        assertThrows<IllegalArgumentException> { OpenOptions { limit(Limit.SLOTS, -1) } }
    }

    @Test
    fun `reads with every limit at its highest`() {
        open("valid/codecs-mixed") { Limit.entries.forEach { limit(it, Long.MAX_VALUE) } }.use {
            it.verify()
            assertEquals(6000, it.readBytes("a").size)
        }
    }

    @Test
    fun `reports every changed byte and every cut as a fault`() {
        val sound = vector("valid/example").readBytes()
        for (index in sound.indices) {
            for (damaged in listOf(sound.copyOf().also { it[index]++ }, sound.copyOf(index))) {
                assertThrows<TuckboxException>("at $index") {
                    Archive.open(damaged, keyed()).use { it.readBytes("hello.txt") }
                }
            }
        }
    }
}
