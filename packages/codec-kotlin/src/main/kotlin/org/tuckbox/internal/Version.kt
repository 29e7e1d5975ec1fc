package org.tuckbox.internal

import org.tuckbox.Entry
import org.tuckbox.ErrorCode
import org.tuckbox.OpenOptions
import java.io.Closeable

/** The tables of one commit, and the way from an entry to its bytes. */
internal class Version(val log: Log, val commit: CommitRecord, options: OpenOptions, private val caches: Caches) :
    Closeable {
    private val openVolumes = Volumes(options, caches)
    val content: ContentStream = ContentStream(log, commit, caches)
    val entries: Tree<Entry> = tree(entryTable(this), commit.entries)
    val chunks: Tree<Chunk> = tree(CHUNK_TABLE, commit.chunks)
    val volumes: Tree<Volume> = tree(VOLUME_TABLE, commit.volumes)

    fun extentTable(layout: Layout.Paged, size: Long): Tree<Extent> = tree(EXTENT_TABLE, layout.root, size)

    fun volume(number: Long): Volume =
        volumes.find(be64Bytes(number)) ?: fail(ErrorCode.ERR_FORMAT, "volume $number is not in the volume table")

    /** The bytes of [entry] from [position], which is below its size, to the end of their extent or block. */
    fun stretchAt(entry: Entry, position: Long): Stretch {
        val extent = when (val layout = entry.layout) {
            is Layout.Inline -> layout.extents.first { position < it.end }
            is Layout.Paged -> extentTable(layout, entry.size).tileAt(position)
        }
        val rest = extent.end - position
        val number = extent.volume ?: return Stretch(null, 0, rest)
        fun readFrom(stream: ContentStream): Stretch {
            stream.checkRange(extent.offset, extent.length)
            return stream.stretchAt(extent.offset + position - extent.start, rest)
        }
        if (number == 0L) return readFrom(content)
        val stream = openVolumes.content(volume(number))
        return within({ "volume $number in ${stream.log.name}" }) { readFrom(stream) }
    }

    /** Closes the volumes, but not [log]. */
    override fun close() {
        caches.clear()
        openVolumes.close()
    }

    private fun <V : Any> tree(table: Table<V>, root: Root, end: Long? = null): Tree<V> =
        Tree(log, caches, commit.frame.offset, table, root, end)
}
