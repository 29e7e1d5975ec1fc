package org.tuckbox.internal

import org.tuckbox.Entry

/** One of the tables of §8. [keyLength] is null if it is not fixed, and [tiles] says that the values are [Tile]s. */
internal class Table<V>(
    val id: Int,
    val keyLength: Int?,
    val tiles: Boolean = false,
    val checkKey: (ByteArray) -> Unit = {},
    val readValue: Fields.(key: ByteArray) -> V,
)

/** A record of a table that tiles (§10). */
internal interface Tile {
    val start: Long
    val length: Long
    val end: Long get() = start + length
}

internal class BlockRecord(override val start: Long, override val length: Long, val frame: Reference) : Tile

/** The bytes of a file from [start], which are at [offset] in [volume], or zeros if that is null. */
internal class Extent(override val start: Long, override val length: Long, val volume: Long?, val offset: Long) : Tile

internal class Chunk(val volume: Long, val offset: Long, val length: Long, val hash: ByteArray)

internal class Volume(val number: Long, val archiveId: ByteArray, val commit: Reference, val name: String) {
    override fun toString(): String = "volume $number (${quoted(name)}, id ${archiveId.hex()})"
}

/** The entry table, whose entries are marked as coming from [origin]. */
internal fun entryTable(origin: Any): Table<Entry> =
    Table(1, null, checkKey = ::checkPath) { path -> entry(origin, path) }

internal val BLOCK_TABLE: Table<BlockRecord> =
    Table(2, 8, tiles = true) { key -> BlockRecord(key.be64(0), varint(), reference()) }

internal val CHUNK_TABLE: Table<Chunk> = Table(3, 16) { key -> Chunk(key.be64(0), key.be64(8), varint(), bytes(32)) }

internal val VOLUME_TABLE: Table<Volume> = Table(4, 8, checkKey = ::checkVolumeKey) { key ->
    Volume(key.be64(0), bytes(16), reference(), text()).apply {
        wellFormed(name != "." && name != ".." && name.none { it in "/\\\u0000" }) { "$this has a forbidden name" }
    }
}

private fun checkVolumeKey(key: ByteArray): Unit = wellFormed(key.be64(0) > 0) { "a volume is numbered 0" }

internal val EXTENT_TABLE: Table<Extent> = Table(5, 8, tiles = true) { key -> extent(key.be64(0)) }

/** Reads an extent. The last inline one has no length of its own, and takes [rest]. */
internal fun Fields.extent(start: Long, rest: Long? = null): Extent {
    val source = varint()
    val offset = if (source > 0) varint() else 0
    val length = rest ?: varint()
    wellFormed(length > 0) { "an extent is empty" }
    return Extent(start, length, if (source > 0) source - 1 else null, offset)
}
