package org.tuckbox.internal

import org.tuckbox.ErrorCode
import org.tuckbox.Limit
import org.tuckbox.TuckboxException

/** The limits in force (§13). */
internal class Limits(overrides: Map<Limit, Long>) {
    private val values = Limit.entries.map { overrides[it] ?: it.defaultValue }

    operator fun get(limit: Limit): Long = values[limit.ordinal]

    inline fun enforce(limit: Limit, value: Long, what: () -> String) {
        if (value > this[limit]) fail(ErrorCode.ERR_LIMIT, "${what()} is $value, and $limit allows ${this[limit]}")
    }

    /** Applies L4 to a frame of [length] bytes. */
    fun enforceFrame(kind: FrameKind, length: Long) {
        val n = this[kind.limit].coerceAtMost(MAX_NUMBER)
        if (length > n + n / 8 + 65_536) {
            fail(ErrorCode.ERR_LIMIT, "a frame of $length bytes is longer than ${kind.limit} allows")
        }
    }
}

/** [length] as the size of an array, which has a ceiling however far the limits are raised. */
internal fun arrayLength(length: Long, what: String, advice: String = "Use another reader."): Int {
    if (length > Int.MAX_VALUE - 8) {
        throw TuckboxException(ErrorCode.ERR_LIMIT, "$what has $length bytes, too many for an array", advice = advice)
    }
    return length.toInt()
}
