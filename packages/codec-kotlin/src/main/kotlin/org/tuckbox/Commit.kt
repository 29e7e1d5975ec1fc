package org.tuckbox

import org.tuckbox.internal.CommitRecord
import org.tuckbox.internal.detached
import java.time.Instant

/** One version of an archive. */
public class Commit internal constructor(private val record: CommitRecord) {
    /** Its place in the archive's history, from 1. */
    public val number: Long get() = record.number

    /** The SHA-256 of its frame, which pins all that it holds. See [OpenOptions.Builder.expectCommit]. */
    public val hash: ByteArray get() = record.frame.hash.copyOf()

    /** When it was made, by the writer's clock. */
    public val time: Instant get() = record.time

    /** The writer's description of it, perhaps empty. */
    public val message: String get() = record.message

    /** The user's attributes of the whole archive. Each value is a [String], [Long], [Boolean] or [ByteArray]. */
    public val metadata: Map<String, Any> get() = detached(record.metadata)

    /** How many entries it has. */
    public val entryCount: Long get() = record.entries.count

    override fun toString(): String = "commit $number at $time"
}
