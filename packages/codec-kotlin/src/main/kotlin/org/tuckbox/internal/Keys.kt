package org.tuckbox.internal

import org.tuckbox.ErrorCode
import org.tuckbox.Limit
import org.tuckbox.OpenOptions
import java.security.MessageDigest

/** The caller's keys, and passwords as UTF-8 in Normalization Form C. */
internal class Credentials(val keys: List<ByteArray>, val passwords: List<ByteArray>) {
    val isEmpty: Boolean get() = keys.isEmpty() && passwords.isEmpty()
}

/** The keys that come from a master key (§4). */
internal class Keys(masterKey: ByteArray, archiveId: ByteArray) {
    val commitment: ByteArray = hkdf(masterKey, archiveId, "tuckbox v1 commitment")
    val header: ByteArray = hkdf(masterKey, archiveId, "tuckbox v1 header")
    val commit: ByteArray = hkdf(masterKey, archiveId, "tuckbox v1 commit")
    val block: ByteArray = hkdf(masterKey, archiveId, "tuckbox v1 block")
}

/** Finds the archive's keys and authenticates [header] with them. K6 is left to the caller: volumes are exempt. */
internal fun unlock(header: Header, options: OpenOptions): Keys {
    if (!header.isEncrypted) {
        return committedKeys(header, ByteArray(32))?.takeIf { header.hasRightMac(it.header) }
            ?: fail(ErrorCode.ERR_CHECKSUM, "the header's commitment or MAC is wrong")
    }
    val credentials = options.credentials
    val note = if (AgeSlot in header.slots) "; it has age slots, which this library cannot open" else ""
    if (credentials.isEmpty) fail(ErrorCode.ERR_KEY_REQUIRED, "the archive is encrypted$note")
    var keys = trySlots(header, header.slots.filterIsInstance<KeySlot>(), credentials.keys)
    if (keys == null && credentials.passwords.isNotEmpty()) {
        val slots = header.slots.filterIsInstance<PasswordSlot>()
        enforceKdfLimits(slots, options.limits)
        keys = trySlots(header, slots, credentials.passwords)
    }
    return keys?.takeIf { header.hasRightMac(it.header) }
        ?: fail(ErrorCode.ERR_ENCRYPTION, "the key or password is wrong, or the header was altered$note")
}

private fun trySlots(header: Header, slots: List<WrappingSlot>, credentials: List<ByteArray>): Keys? =
    slots.firstNotNullOfOrNull { slot ->
        credentials.firstNotNullOfOrNull { credential -> slot.unwrap(credential)?.let { committedKeys(header, it) } }
    }

private fun committedKeys(header: Header, masterKey: ByteArray): Keys? =
    Keys(masterKey, header.archiveId).takeIf { MessageDigest.isEqual(it.commitment, header.commitment) }

private fun enforceKdfLimits(slots: List<PasswordSlot>, limits: Limits) {
    for (slot in slots.filterIsInstance<Argon2idSlot>()) {
        limits.enforce(Limit.KDF_MEMORY, slot.kibibytes * 1024) { "the memory for an Argon2id slot" }
    }
    val cost = slots.sumOf { it.cost }.min(Long.MAX_VALUE.toBigInteger())
    limits.enforce(Limit.KDF_COST, cost.toLong()) { "the cost of the password slots" }
}
