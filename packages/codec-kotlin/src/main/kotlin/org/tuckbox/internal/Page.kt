package org.tuckbox.internal

import org.tuckbox.Limit

/** A decoded page (§8), with all checked that does not depend on where in a tree it hangs. */
internal class Page<V>(private val table: Table<V>, content: ByteArray, private val limits: Limits) {
    val level: Int
    val keys: List<ByteArray>

    /** One for each key in a leaf; otherwise empty. Each is decoded, and so checked, when it is first used. */
    val values: List<Lazy<V>>

    /** One for each key in a branch; otherwise empty. */
    val children: List<Root>

    /** The leaf records in it or below it. */
    val count: Long

    /** About how many bytes of memory it takes. */
    val weight: Long

    init {
        val fields = Fields(content, limits)
        val tableId = fields.u8()
        wellFormed(tableId == table.id) { "the page is of table $tableId, not ${table.id}" }
        level = fields.u8()
        limits.enforce(Limit.TREE_DEPTH, level + 1L) { "the tree's depth" }
        val recordCount = fields.varint()
        wellFormed(recordCount > 0) { "the page has no records" }
        keys = ArrayList()
        values = ArrayList()
        children = ArrayList()
        var keyBytes = 0L
        while (keys.size < recordCount) {
            val key = readKey(fields, keys.lastOrNull())
            keyBytes += key.size
            limits.enforce(Limit.PAGE_SIZE, keyBytes) { "the length of the page's keys" }
            keys.add(key)
            val value = fields.blob()
            if (level == 0) values.add(lazy { readValue(key, value) }) else children.add(readChild(value))
        }
        fields.whole {}
        // Capped just above any count that a root can hold, so that the sum cannot wrap.
        count = children.fold(values.size.toLong()) { sum, child -> minOf(sum + child.count, MAX_NUMBER + 1) }
        weight = content.size + keyBytes + keys.size * OBJECT_WEIGHT
        if (table.tiles) {
            for (index in 1 until values.size) checkTile(values[index - 1].value as Tile, keys[index].be64(0))
        }
    }

    /** The index of the last record whose key is not above [key], or -1. */
    fun floor(key: ByteArray): Int = keys.binarySearch { it.compareTo(key) }.let { if (it >= 0) it else -it - 2 }

    private fun readValue(key: ByteArray, value: ByteArray): V =
        Fields(value, limits).whole { table.readValue(this, key) }

    private fun readChild(value: ByteArray): Root =
        Fields(value, limits).whole { root() }.also { wellFormed(it.count > 0) { "a branch has an empty child" } }

    private fun readKey(fields: Fields, before: ByteArray?): ByteArray {
        val shared = fields.varint()
        val suffix = fields.blob()
        wellFormed(shared <= (before?.size ?: 0)) { "a key shares more bytes than the one before it has" }
        limits.enforce(Limit.PATH_LENGTH, shared + suffix.size) { "a key's length" }
        val common = shared.toInt()
        val key = if (before == null) suffix else before.copyOf(common) + suffix
        if (before != null) {
            wellFormed(key > before) { "the keys do not ascend" }
            wellFormed(common == before.size || key[common] != before[common]) { "a key shares too few bytes" }
        }
        if (table.keyLength != null) {
            wellFormed(key.size == table.keyLength) { "a key has ${key.size} bytes, not ${table.keyLength}" }
            for (at in key.indices step 8) wellFormed(key.be64(at) in 0..MAX_NUMBER) { "a key is above 2^53 - 1" }
        }
        table.checkKey(key)
        return key
    }
}

/** Requires that [tile] is not empty and ends at [next] (D1, N10). */
internal fun checkTile(tile: Tile, next: Long?): Unit = wellFormed(tile.length > 0 && tile.end == next) {
    "the record at ${tile.start} has ${tile.length} bytes, but must end at $next"
}
