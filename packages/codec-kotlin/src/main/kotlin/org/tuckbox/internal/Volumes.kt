package org.tuckbox.internal

import org.tuckbox.ErrorCode
import org.tuckbox.OpenOptions
import org.tuckbox.Source
import org.tuckbox.TuckboxException
import java.io.Closeable
import java.io.File
import java.io.IOException
import java.util.concurrent.ConcurrentHashMap

/** Somewhere that the caller allows volumes to be looked for. */
internal fun interface VolumePlace {
    fun candidates(name: String): List<Source.Opener>
}

/** The files of [directory] that end with [suffix]. The untrusted name is only compared with theirs. */
internal fun filesIn(directory: File, suffix: String = ""): VolumePlace = VolumePlace { name ->
    val files = directory.listFiles() ?: throw IOException("${quoted(directory.path)} cannot be listed")
    files.filter { (it.name == name || it.name.endsWith(suffix)) && it.isFile }
        .sortedBy { it.name != name }
        .map { file -> Source.Opener { Source.of(file) } }
}

/** Opens the volumes of a thin archive (§11) as they are needed. One that is missing is looked for again next time. */
internal class Volumes(private val options: OpenOptions, private val caches: Caches) : Closeable {
    private val opened = ConcurrentHashMap<Long, ContentStream>()
    private var closed = false

    fun content(volume: Volume): ContentStream = opened[volume.number] ?: synchronized(this) {
        if (closed) throw IOException("the archive that has $volume is closed")
        opened.getOrPut(volume.number) { search(volume) }
    }

    @Synchronized
    override fun close() {
        closed = true
        val failures = opened.values.mapNotNull { runCatching { it.log.close() }.exceptionOrNull() }
        opened.clear()
        if (failures.isNotEmpty()) throw failures.first()
    }

    private fun search(volume: Volume): ContentStream {
        val failures = mutableListOf<IOException>()
        fun <T> attempt(action: () -> T): T? = try {
            action()
        } catch (failure: IOException) {
            failures += failure
            null
        }
        for (place in options.volumes) {
            for (opener in attempt { place.candidates(volume.name) }.orEmpty()) {
                return attempt { open(opener.open(), volume) } ?: continue
            }
        }
        val reasons = failures.take(3).joinToString("") { "; ${(it as? TuckboxException)?.problem ?: it.message}" }
        fail(ErrorCode.ERR_VOLUME, "no file opens as $volume$reasons", failures.firstOrNull())
    }

    private fun open(source: Source, volume: Volume): ContentStream = source.closingOnFailure {
        within({ source.toString() }) {
            val size = source.size()
            val header = Header.read(source, size, options.limits)
            if (!header.archiveId.contentEquals(volume.archiveId)) fail(ErrorCode.ERR_VOLUME, "it is another archive")
            val log = Log(source, size, header, unlock(header, options), options.limits)
            ContentStream(log, log.followCommit(volume.commit, log.length), caches)
        }
    }
}
