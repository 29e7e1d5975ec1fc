package org.tuckbox.internal

/** A subtree, and what its parent demands of it. A top page has no [level], [firstKey] or [bound]. */
private class Subtree(val root: Root, val level: Int?, val firstKey: ByteArray?, val bound: ByteArray?)

/**
 * One table of one commit (§8), whose pages are loaded as they are needed. They must end by [horizon], the start of
 * that commit. A table of [Tile]s must tile the range from 0 to [end].
 */
internal class Tree<V : Any>(
    private val log: Log,
    private val caches: Caches,
    private val horizon: Long,
    private val table: Table<V>,
    root: Root,
    private val end: Long? = null,
) {
    private val top = Subtree(root, null, null, null)

    fun find(key: ByteArray): V? = locate(key) { leaf, index ->
        leaf.values[index].takeIf { leaf.keys[index].contentEquals(key) }?.value
    }

    /** The tile that holds [offset], which must be below the end. */
    fun tileAt(offset: Long): V = checkNotNull(locate(be64Bytes(offset)) { leaf, index -> leaf.values[index].value })

    /** The values whose keys are not below [start], in order. */
    fun from(start: ByteArray = ByteArray(0)): Sequence<V> = sequence { walk(top, start) { true } }

    /** Like [from], but passes over each subtree that is in [seen] under the same demands, and adds the others. */
    fun unseen(seen: MutableSet<Any>): Sequence<V> = sequence {
        walk(top, ByteArray(0)) {
            val ending = it.bound?.asList() ?: end
            seen.add(listOf(table.id, it.root, it.level, it.firstKey?.asList(), ending))
        }
    }

    private inline fun locate(key: ByteArray, pick: (Page<V>, Int) -> V?): V? {
        var subtree = top
        while (true) {
            val page = load(subtree) ?: return null
            val index = page.floor(key)
            if (index < 0) return null
            if (page.level == 0) return pick(page, index)
            subtree = child(subtree, page, index)
        }
    }

    private suspend fun SequenceScope<V>.walk(subtree: Subtree, start: ByteArray, enter: (Subtree) -> Boolean) {
        if (!enter(subtree)) return
        val page = load(subtree) ?: return
        for (index in maxOf(page.floor(start), 0) until page.keys.size) {
            if (page.level > 0) {
                walk(child(subtree, page, index), start, enter)
            } else if (page.keys[index] >= start) {
                yield(page.values[index].value)
            }
        }
    }

    private fun child(parent: Subtree, page: Page<V>, index: Int): Subtree =
        Subtree(page.children[index], page.level - 1, page.keys[index], page.keys.getOrNull(index + 1) ?: parent.bound)

    /** A cached page may have been reached another way, so its place is checked every time. */
    private fun load(subtree: Subtree): Page<V>? {
        val reference = subtree.root.page ?: return null
        return within({ "the page at offset ${reference.offset}" }) {
            log.checkPlace(reference, horizon)
            @Suppress("UNCHECKED_CAST") // The table is part of the key.
            val page = caches.pages.getOrLoad(Triple(log, table, reference)) {
                Page(table, log.openBlock(log.follow(reference, FrameKind.PAGE, horizon), FrameKind.PAGE), log.limits)
            } as Page<V>
            page.also { checkFit(it, subtree) }
        }
    }

    private fun checkFit(page: Page<V>, subtree: Subtree) {
        val first = page.keys[0]
        val bound = subtree.bound
        wellFormed(subtree.level == null || page.level == subtree.level) { "its level is not one below its parent's" }
        wellFormed(subtree.firstKey?.contentEquals(first) ?: true) { "its first key is not its key in its parent" }
        wellFormed(bound == null || page.keys.last() < bound) { "its last key is not below its bound" }
        wellFormed(page.count == subtree.root.count) { "it holds ${page.count} records, not ${subtree.root.count}" }
        if (end != null) {
            wellFormed(subtree !== top || first.be64(0) == 0L) { "the table does not start at 0" }
            if (page.level == 0) checkTile(page.values.last().value as Tile, bound?.be64(0) ?: end)
        }
    }
}
