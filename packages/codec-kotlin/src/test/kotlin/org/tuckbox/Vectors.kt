@file:JvmName("Vectors")

package org.tuckbox

import org.junit.jupiter.api.Assertions.assertEquals
import org.junit.jupiter.api.assertThrows
import java.io.File
import java.util.concurrent.atomic.AtomicInteger

/** The key of most golden vectors. */
@JvmField
val KEY = ByteArray(32) { it.toByte() }

fun vector(name: String) = File("../../golden-vectors/$name.tuck")

fun keyed(configure: OpenOptions.Builder.() -> Unit = {}) = OpenOptions { key(KEY).configure() }

fun open(name: String, configure: OpenOptions.Builder.() -> Unit = {}) = Archive.open(vector(name), keyed(configure))

fun assertFails(code: ErrorCode, action: () -> Unit) = assertThrows<TuckboxException>(action).also {
    assertEquals(code, it.code)
}

/** A real file that counts what is done to it. */
class WatchedSource(name: String) : Source {
    private val file = Source.of(vector(name))
    val reads = AtomicInteger()
    val closes = AtomicInteger()

    override fun size() = file.size()

    override fun readFully(position: Long, buffer: ByteArray, offset: Int, length: Int) {
        reads.incrementAndGet()
        file.readFully(position, buffer, offset, length)
    }

    override fun close() {
        closes.incrementAndGet()
        file.close()
    }
}
