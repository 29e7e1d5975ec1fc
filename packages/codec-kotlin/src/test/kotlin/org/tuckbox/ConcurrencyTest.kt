package org.tuckbox

import org.junit.jupiter.api.Assertions.assertArrayEquals
import org.junit.jupiter.api.Assertions.assertEquals
import org.junit.jupiter.api.Test
import org.junit.jupiter.params.ParameterizedTest
import org.junit.jupiter.params.provider.ValueSource
import java.nio.ByteBuffer
import java.util.concurrent.Callable
import java.util.concurrent.CyclicBarrier
import java.util.concurrent.Executors
import java.util.concurrent.atomic.AtomicInteger
import kotlin.random.Random

private const val THREADS = 8

class ConcurrencyTest {
    @ParameterizedTest
    @ValueSource(strings = ["codecs-mixed", "tree-five-levels", "extent-table-deep", "thin"])
    fun `threads that share an archive read what one thread does`(name: String) {
        fun openWithCache(bytes: Long) = open("valid/$name") { volume(vector("volumes/parent")).cacheSize(bytes) }
        val files = openWithCache(0).use { archive -> archive.entries().map { it.path to archive.readBytes(it) } }
        for (cacheSize in listOf(0L, 8192L, 1L shl 20)) {
            openWithCache(cacheSize).use { archive ->
                inThreads { thread ->
                    val random = Random(thread)
                    repeat(40) {
                        val (path, content) = files.random(random)
                        val start = random.nextInt(content.size)
                        assertArrayEquals(content, archive.openStream(path).use { it.readBytes() })
                        assertArrayEquals(
                            content.copyOfRange(start, content.size),
                            archive.readRange(path, start.toLong(), 9999),
                        )
                    }
                    assertEquals(files.map { it.first }, archive.entries().map { it.path })
                    archive.verify()
                }
            }
        }
    }

    @Test
    fun `threads that share a channel get each byte once`() = open("valid/codecs-mixed").use { archive ->
        val channel = archive.openChannel("a")
        val pieces = inThreads {
            generateSequence { ByteBuffer.allocate(3).takeIf { channel.read(it) > 0 }?.array()?.toList() }.toList()
        }
        val expected = archive.readBytes("a").toList().chunked(3)
        assertEquals(expected.groupingBy { it }.eachCount(), pieces.flatten().groupingBy { it }.eachCount())
    }

    @Test
    fun `a volume that all threads need is opened once`() {
        val opened = AtomicInteger()
        val opener = Source.Opener { Source.of(vector("volumes/parent")).also { opened.incrementAndGet() } }
        open("valid/thin") { volume(opener) }.use { archive -> inThreads { archive.readBytes("shared") } }
        assertEquals(1, opened.get())
    }

    @Test
    fun `interrupted readers leave the archive open for the others`() {
        open("valid/codecs-mixed") { cacheSize(0) }.use { archive ->
            val contents = inThreads {
                Thread.currentThread().interrupt()
                archive.readBytes("a")
            }
            for (content in contents) assertArrayEquals(archive.readBytes("a"), content)
        }
    }

    private fun <T> inThreads(work: (Int) -> T): List<T> {
        val pool = Executors.newFixedThreadPool(THREADS)
        val start = CyclicBarrier(THREADS)
        try {
            val tasks = List(THREADS) { thread ->
                Callable {
                    start.await()
                    work(thread)
                }
            }
            return pool.invokeAll(tasks).map { it.get() }
        } finally {
            pool.shutdown()
        }
    }
}
