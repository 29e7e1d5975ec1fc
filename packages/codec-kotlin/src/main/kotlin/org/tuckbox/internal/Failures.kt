package org.tuckbox.internal

import org.tuckbox.ErrorCode
import org.tuckbox.TuckboxException
import java.io.Closeable

internal fun fail(code: ErrorCode, problem: String, cause: Throwable? = null): Nothing =
    throw TuckboxException(code, problem, cause)

/** Fails with `ERR_FORMAT` unless [condition] holds. */
internal inline fun wellFormed(condition: Boolean, problem: () -> String) {
    if (!condition) fail(ErrorCode.ERR_FORMAT, problem())
}

/** Runs [action], and names [place] in any fault that it finds. */
internal inline fun <T> within(place: () -> String, action: () -> T): T = try {
    action()
} catch (fault: TuckboxException) {
    throw fault.at(place())
}

internal fun TuckboxException.at(place: String): TuckboxException =
    TuckboxException(code, "$place: $problem", cause, advice).also { it.stackTrace = stackTrace }

internal inline fun <T> Closeable.closingOnFailure(action: () -> T): T = try {
    action()
} catch (failure: Throwable) {
    use { throw failure }
}

/** Quotes text from an archive so that it cannot forge a line of a log or drive a terminal. */
internal fun quoted(text: String): String = buildString {
    append('"')
    for (point in text.codePoints().toArray()) {
        when (Character.getType(point).toByte()) {
            Character.CONTROL, Character.FORMAT, Character.SURROGATE, Character.LINE_SEPARATOR ->
                append("\\u{${point.toString(16)}}")

            else -> appendCodePoint(point)
        }
    }
    append('"')
}
