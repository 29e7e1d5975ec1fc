package org.tuckbox

import org.tuckbox.internal.BytesSource
import org.tuckbox.internal.ChannelSource
import org.tuckbox.internal.FileSource
import java.io.Closeable
import java.io.File
import java.io.IOException
import java.nio.channels.FileChannel

/** The bytes of an archive. It is called from every thread that reads; errors name it by its `toString()`. */
public interface Source : Closeable {
    /** The number of bytes. It is asked once, so what is appended later is not seen. */
    @Throws(IOException::class)
    public fun size(): Long

    /** Reads exactly [length] bytes at [position] into [buffer] at [offset], or throws. They lie within [size]. */
    @Throws(IOException::class)
    public fun readFully(position: Long, buffer: ByteArray, offset: Int, length: Int)

    /** Opens a source when it is needed. Whoever calls [open] closes the result. */
    public fun interface Opener {
        @Throws(IOException::class)
        public fun open(): Source
    }

    public companion object {
        /** Opens [file]. Interrupting one thread that reads it does not disturb the others. */
        @JvmStatic
        @Throws(IOException::class)
        public fun of(file: File): Source = FileSource(file)

        /** Reads [bytes], which are not copied. */
        @JvmStatic
        public fun of(bytes: ByteArray): Source = BytesSource(bytes)

        /**
         * Reads [length] bytes of [channel] from [start], such as an asset in an APK, and closes it when closed.
         * As with any [FileChannel], interrupting a thread that is reading closes it for all.
         */
        @JvmStatic
        @JvmOverloads
        @Throws(IOException::class)
        public fun of(channel: FileChannel, start: Long = 0, length: Long = channel.size() - start): Source {
            require(start >= 0 && length >= 0) { "start ($start) and length ($length) must not be negative" }
            return ChannelSource(channel, start, length)
        }
    }
}
