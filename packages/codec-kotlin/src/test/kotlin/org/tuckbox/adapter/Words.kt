package org.tuckbox.adapter

import java.time.Instant

fun ByteArray.hex(): String = toHexString()

/** A request of CONFORMANCE.md §2. */
class Request(line: String) {
    val verb = line.substringBefore(' ')
    private val words = line.split(' ').drop(1).groupBy({ it.substringBefore('=') }, { it.substringAfter('=') })

    fun all(name: String) = words[name].orEmpty()

    fun allBytes(name: String) = all(name).map { it.hexToByteArray() }

    fun allText(name: String) = allBytes(name).map { it.decodeToString() }

    fun number(name: String) = all(name).single().toLong()
}

/** A data line. Words without a value are left out. */
fun dataLine(verb: String, vararg words: Pair<String, Any?>, attributes: Map<String, Any> = emptyMap()) = buildString {
    append(verb)
    for ((name, value) in words) if (value != null) append(" $name=${written(value)}")
    for ((name, value) in attributes) append(" attribute=${name.toByteArray().hex()}:${attribute(value)}")
}

private fun written(value: Any) = when (value) {
    is ByteArray -> value.hex()
    is Instant -> "${value.epochSecond}:${value.nano}"
    else -> value.toString()
}

private fun attribute(value: Any) = when (value) {
    is String -> "string:${value.toByteArray().hex()}"
    is Long -> "integer:$value"
    is Boolean -> "boolean:${if (value) 1 else 0}"
    else -> "bytes:${(value as ByteArray).hex()}"
}
