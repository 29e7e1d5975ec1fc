package org.tuckbox.internal

/** Keeps what was used last, up to a total weight of [capacity] but always one value. Safe for any thread. */
internal class Cache<V : Any>(private val capacity: Long, private val weigh: (V) -> Long) {
    private val values = LinkedHashMap<Any, V>(16, 0.75f, true)
    private var weight = 0L

    /** [load] runs outside the lock, so that threads decode in parallel; two may load the same value. */
    fun getOrLoad(key: Any, load: () -> V): V = synchronized(this) { values[key] } ?: load().also { put(key, it) }

    @Synchronized
    fun clear() {
        values.clear()
        weight = 0
    }

    @Synchronized
    private fun put(key: Any, value: V) {
        weight += weigh(value) - (values.put(key, value)?.let(weigh) ?: 0)
        val oldestFirst = values.values.iterator()
        while (weight > capacity && values.size > 1) {
            weight -= weigh(oldestFirst.next())
            oldestFirst.remove()
        }
    }
}

/** About what the objects around one cached block or one decoded record take. */
internal const val OBJECT_WEIGHT: Long = 256

/** Pages are kept apart from blocks, so that reading a long file does not push them out. */
internal class Caches(size: Long) {
    val pages: Cache<Page<*>> = Cache(size / 2) { it.weight }
    val blocks: Cache<ByteArray> = Cache(size / 2) { it.size + OBJECT_WEIGHT }

    fun clear() {
        pages.clear()
        blocks.clear()
    }
}
