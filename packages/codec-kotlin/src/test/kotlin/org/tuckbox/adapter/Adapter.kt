@file:JvmName("Adapter")

package org.tuckbox.adapter

import org.tuckbox.Archive
import org.tuckbox.Entry
import org.tuckbox.Limit
import org.tuckbox.OpenOptions
import org.tuckbox.Source
import org.tuckbox.TuckboxException
import java.io.File
import java.io.InputStream
import java.io.UncheckedIOException
import java.security.MessageDigest

private val FEATURES = """
    aes-256-gcm chacha20-poly1305 key argon2id pbkdf2 password-nfc several-credentials zstd lz4 deflate brotli snappy
    block-tags posix-fields extra-fields attributes ranges info tail history expect-commit signatures volumes verify
    default-limits custom-limits large
""".trim().split(Regex("\\s+"))

/** Answers the conformance runner (CONFORMANCE.md §2) through the public API. */
fun main() {
    val session = Session()
    val output = System.out.bufferedWriter()
    System.`in`.bufferedReader().forEachLine { line ->
        val answer = try {
            session.answer(Request(line)) + "ok"
        } catch (fault: TuckboxException) {
            listOf(errorLine(fault))
        } catch (wrapper: UncheckedIOException) {
            listOf(errorLine(wrapper.cause as? TuckboxException ?: throw wrapper))
        }
        answer.forEach(output::appendLine)
        output.flush()
    }
}

private fun errorLine(fault: TuckboxException) = "error ${fault.code} ${fault.message?.replace(Regex("[^ -~]"), "?")}"

private class Session {
    private lateinit var archive: Archive

    fun answer(request: Request): List<String> = when (request.verb) {
        "features" -> FEATURES.map { dataLine("feature", "name" to it) }
        "open" -> silently { archive = open(request) }
        "list" -> archive.entries().map(::entryLine)
        "read" -> listOf(archive.openStream(entry(request)).use(::contentLine))
        "range" -> listOf(contentLine(range(request).inputStream()))
        "info" -> listOf(commitLine())
        "tail" -> listOf(dataLine("tail", "length" to archive.tailLength))
        "verify" -> silently(archive::verify)
        "close" -> silently(archive::close)
        else -> error("the request ${request.verb} is unknown")
    }

    private fun silently(action: () -> Unit) = emptyList<String>().also { action() }

    private fun entry(request: Request) =
        request.allBytes("path").single().let { archive.find(it) ?: archive[escaped(it)] }

    /** A path in the form that the library takes for bytes of any encoding. */
    private fun escaped(path: ByteArray) = String(
        CharArray(path.size) {
            path[it].toInt().let {
                if (it <
                    0
                ) {
                    0xdd00 + it
                } else {
                    it
                }
            }.toChar()
        },
    )

    private fun range(request: Request) =
        archive.readRange(entry(request), request.number("offset"), request.number("length"))

    private fun commitLine() = with(archive.commit) {
        dataLine(
            "commit",
            "number" to number,
            "hash" to hash,
            "time" to time,
            "message" to message.toByteArray(),
            attributes = metadata,
        )
    }
}

/** Opens a source and not a file, so that volumes are not looked for beside it. */
private fun open(request: Request) = Archive.open(Source.of(File(request.allText("file").single())), options(request))

private fun options(request: Request) = OpenOptions {
    request.allBytes("key").forEach(::key)
    request.allText("password").forEach { password(it) }
    request.all("commit").forEach { commit(it.toLong()) }
    request.allBytes("expectCommit").forEach(::expectCommit)
    request.allBytes("signer").forEach(::signer)
    request.allText("volume").forEach { volume(File(it)) }
    for ((name, value) in request.all("limit").map { it.split(':') }) {
        limit(Limit.valueOf(name.replace(Regex("[A-Z]"), "_$0").uppercase()), value.toLong())
    }
}

private fun entryLine(entry: Entry) = dataLine(
    "entry",
    "path" to entry.pathBytes,
    "type" to entry.type.name.lowercase(),
    "size" to entry.size,
    "target" to entry.targetBytes,
    "mode" to entry.mode,
    "uid" to entry.uid,
    "gid" to entry.gid,
    "mtime" to entry.mtime,
    "ctime" to entry.ctime,
    "inode" to entry.inode?.toULong(),
    "linkGroup" to entry.linkGroup,
    "flags" to entry.flags,
    "mimeType" to entry.mimeType?.toByteArray(),
    "sha256" to entry.sha256,
    attributes = entry.attributes,
)

private fun contentLine(content: InputStream): String {
    val digest = MessageDigest.getInstance("SHA-256")
    val buffer = ByteArray(1 shl 16)
    var size = 0L
    while (true) {
        val count = content.read(buffer)
        if (count < 0) return dataLine("content", "size" to size, "sha256" to digest.digest())
        digest.update(buffer, 0, count)
        size += count
    }
}
