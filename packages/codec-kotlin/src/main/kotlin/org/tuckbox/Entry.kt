package org.tuckbox

import org.tuckbox.internal.Layout
import org.tuckbox.internal.bytesToPath
import org.tuckbox.internal.detached
import org.tuckbox.internal.quoted
import java.time.Instant

public enum class EntryType { FILE, DIRECTORY, SYMLINK }

/** A file, directory or symlink in an archive. Immutable. A field that the archive does not store is null. */
public class Entry internal constructor(
    internal val origin: Any,
    internal val key: ByteArray,
    public val type: EntryType,
    /** POSIX permission bits. */
    public val mode: Int?,
    public val uid: Long?,
    public val gid: Long?,
    /** When it was last modified. */
    public val mtime: Instant?,
    /** With [inode], the change stamp by which a writer skips unchanged files. */
    public val ctime: Instant?,
    /** An unsigned 64-bit number. */
    public val inode: Long?,
    /** Files with the same number are hard links of one another. Each has the whole content. */
    public val linkGroup: Long?,
    public val mimeType: String?,
    /** The user's 32 flag bits. */
    public val flags: Long?,
    private val storedAttributes: Map<String, Any>,
    private val storedTarget: ByteArray?,
    /** The length of the content; 0 for all but files. */
    public val size: Long,
    internal val layout: Layout,
    private val storedSha256: ByteArray?,
) {
    /**
     * The path, with `/` between its components. A byte that is not part of valid UTF-8 appears as the unpaired
     * surrogate U+DC00 plus that byte, so [Archive.find] finds every entry by its path.
     */
    public val path: String get() = bytesToPath(key)

    /** The path as it is stored. */
    public val pathBytes: ByteArray get() = key.copyOf()

    /** A symlink's text, decoded like [path]. It may point anywhere. */
    public val target: String? get() = storedTarget?.let(::bytesToPath)

    /** A symlink's text as it is stored. */
    public val targetBytes: ByteArray? get() = storedTarget?.copyOf()

    /** The SHA-256 of the content. */
    public val sha256: ByteArray? get() = storedSha256?.copyOf()

    /** The user's attributes, in stored order. Each value is a [String], [Long], [Boolean] or [ByteArray]. */
    public val attributes: Map<String, Any> get() = detached(storedAttributes)

    public val isFile: Boolean get() = type == EntryType.FILE

    /** Entries are equal if they have the same path and come from the same open [Archive]. */
    override fun equals(other: Any?): Boolean =
        other is Entry && origin === other.origin && key.contentEquals(other.key)

    override fun hashCode(): Int = key.contentHashCode()

    override fun toString(): String = "${type.name.lowercase()} ${quoted(path)}"
}
