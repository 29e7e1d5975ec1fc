package org.tuckbox.internal

import org.tuckbox.Entry
import org.tuckbox.EntryType
import org.tuckbox.ErrorCode
import org.tuckbox.Limit

private const val MAX_INLINE_EXTENTS = 32
private const val MAX_U32 = 0xffffffffL

private const val MODE = 1L
private const val OWNER = 2L
private const val MTIME = 4L
private const val CHANGE_STAMP = 8L
private const val SHA256 = 16L
private const val LINK_GROUP = 32L
private const val MIME_TYPE = 64L
private const val FLAGS = 128L
private const val ATTRIBUTES = 256L

/** Where a file's extents are listed. */
internal sealed interface Layout {
    class Inline(val extents: List<Extent>) : Layout

    class Paged(val root: Root) : Layout
}

private val NO_CONTENT = Layout.Inline(emptyList())

/** Reads the `entry` record (§9) of [path]. */
internal fun Fields.entry(origin: Any, path: ByteArray): Entry = within({ "entry ${quoted(bytesToPath(path))}" }) {
    val type = u8().let { EntryType.entries.getOrNull(it - 1) ?: fail(ErrorCode.ERR_FORMAT, "type $it is unknown") }
    val present = number("fields", 0..511L)
    fun has(field: Long): Boolean = present and field != 0L
    wellFormed(type == EntryType.FILE || !has(SHA256 or LINK_GROUP)) { "only a file may have sha256 or linkGroup" }
    val size: Long
    // Arguments are evaluated in the order written, which is the order of the record.
    Entry(
        origin = origin,
        key = path,
        type = type,
        mode = if (has(MODE)) number("mode", 0..0xfffL).toInt() else null,
        uid = if (has(OWNER)) number("uid", 0..MAX_U32) else null,
        gid = if (has(OWNER)) number("gid", 0..MAX_U32) else null,
        mtime = if (has(MTIME)) time() else null,
        ctime = if (has(CHANGE_STAMP)) time() else null,
        inode = if (has(CHANGE_STAMP)) u64() else null,
        linkGroup = if (has(LINK_GROUP)) number("linkGroup", 1..MAX_NUMBER) else null,
        mimeType = if (has(MIME_TYPE)) text().ifEmpty { empty("mimeType") } else null,
        flags = if (has(FLAGS)) number("flags", 1..MAX_U32) else null,
        storedAttributes = if (has(ATTRIBUTES)) attributes().ifEmpty { empty("attributes") } else emptyMap(),
        storedTarget = if (type == EntryType.SYMLINK) target() else null,
        size = (if (type == EntryType.FILE) varint() else 0).also { size = it },
        layout = if (size > 0) layout(size) else NO_CONTENT,
        storedSha256 = if (has(SHA256)) bytes(32) else null,
    )
}

/** Applies N1. */
internal fun checkPath(path: ByteArray) {
    val components = String(path, Charsets.ISO_8859_1).split('/')
    wellFormed(0 !in path && components.none { it == "" || it == "." || it == ".." }) {
        "the path ${quoted(bytesToPath(path))} holds a NUL, or a component that is empty, \".\" or \"..\""
    }
}

private fun empty(field: String): Nothing = fail(ErrorCode.ERR_FORMAT, "$field is present but empty")

private fun Fields.number(field: String, allowed: LongRange): Long =
    varint().also { wellFormed(it in allowed) { "$field is $it, outside $allowed" } }

private fun Fields.target(): ByteArray = blob().also {
    limits.enforce(Limit.PATH_LENGTH, it.size.toLong()) { "the target's length" }
    wellFormed(it.isNotEmpty() && 0 !in it) { "the target is empty or holds a NUL" }
}

private fun Fields.layout(size: Long): Layout {
    val count = number("extentCount", 0L..MAX_INLINE_EXTENTS).toInt()
    if (count == 0) {
        val root = root()
        wellFormed(root.count > MAX_INLINE_EXTENTS) { "an extent table has only ${root.count} extents" }
        return Layout.Paged(root)
    }
    var start = 0L
    val extents = List(count) { index ->
        extent(
            start,
            if (index ==
                count - 1
            ) {
                size - start
            } else {
                null
            },
        ).also { start = it.end }
    }
    return Layout.Inline(extents)
}
