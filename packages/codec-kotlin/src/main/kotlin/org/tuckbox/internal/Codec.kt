package org.tuckbox.internal

import com.github.luben.zstd.Zstd
import org.apache.commons.compress.compressors.lz4.BlockLZ4CompressorInputStream
import org.apache.commons.compress.compressors.snappy.SnappyCompressorInputStream
import org.brotli.dec.BrotliInputStream
import org.tuckbox.ErrorCode
import org.tuckbox.TuckboxException
import java.io.DataInputStream
import java.io.IOException
import java.io.InputStream
import java.util.zip.Inflater
import java.util.zip.InflaterInputStream

/** The codecs of §6, in the order of their ids. */
internal enum class Codec {
    NONE,
    ZSTD,
    LZ4,
    DEFLATE,
    BROTLI,
    SNAPPY,
    ;

    /** Decodes [body] to exactly [length] bytes, and never much further (B8). */
    fun decode(body: ByteArray, length: Int): ByteArray = try {
        when (this) {
            NONE -> body
            ZSTD -> decodeZstd(body, length)
            LZ4 -> BlockLZ4CompressorInputStream(body.inputStream()).drain(length)
            DEFLATE -> decodeDeflate(body, length)
            BROTLI -> BrotliInputStream(body.inputStream()).drain(length)
            SNAPPY -> decodeSnappy(body, length)
        }
    } catch (failure: Exception) {
        // The libraries report bad input with all manner of exceptions, checked and not.
        fail(ErrorCode.ERR_COMPRESSION, "the $this body does not decode to $length bytes", failure)
    } catch (missing: LinkageError) {
        val advice = "Check the app's dependencies: on Android, zstd needs the AAR of zstd-jni and not the JAR."
        throw TuckboxException(ErrorCode.ERR_UNSUPPORTED, "the library for $this did not load", missing, advice)
    }

    override fun toString(): String = name.lowercase()

    companion object {
        fun of(id: Int): Codec = entries.getOrNull(id) ?: fail(ErrorCode.ERR_UNSUPPORTED, "codec $id is unknown")
    }
}

private val ZSTD_MAGIC = bytesOf(0x28, 0xb5, 0x2f, 0xfd)
private const val USUAL_SNAPPY_WINDOW = 1 shl 16

private fun decodeZstd(body: ByteArray, length: Int): ByteArray {
    // The library would also take several frames, skippable frames, and formats older than RFC 8878.
    check(body.startsWith(ZSTD_MAGIC) && Zstd.findFrameCompressedSize(body) == body.size.toLong()) {
        "it is not one Zstandard frame"
    }
    val content = ByteArray(length)
    check(Zstd.decompressByteArray(content, 0, length, body, 0, body.size) == length.toLong()) { "it ends early" }
    return content
}

private fun decodeDeflate(body: ByteArray, length: Int): ByteArray {
    val inflater = Inflater(true)
    try {
        return InflaterInputStream(body.inputStream(), inflater, body.size).drain(length)
    } finally {
        inflater.end()
    }
}

/** The decoder allocates thrice its window, so the whole block is the window only if the usual one is too small. */
private fun decodeSnappy(body: ByteArray, length: Int): ByteArray {
    fun decodeWith(window: Int): ByteArray {
        val stream = SnappyCompressorInputStream(body.inputStream(), window)
        check(stream.size == length) { "it declares ${stream.size} bytes" }
        return stream.drain(length)
    }
    return try {
        decodeWith(minOf(length, USUAL_SNAPPY_WINDOW))
    } catch (failure: IOException) {
        if (length > USUAL_SNAPPY_WINDOW) decodeWith(length) else throw failure
    }
}

private fun InputStream.drain(length: Int): ByteArray = use {
    val content = ByteArray(length)
    DataInputStream(this).readFully(content)
    check(read() < 0) { "it goes on past that" }
    content
}
