package org.tuckbox.internal

import org.bouncycastle.crypto.digests.SHA256Digest
import org.bouncycastle.crypto.generators.Argon2BytesGenerator
import org.bouncycastle.crypto.generators.PKCS5S2ParametersGenerator
import org.bouncycastle.crypto.params.Argon2Parameters
import org.bouncycastle.crypto.params.KeyParameter
import org.tuckbox.ErrorCode
import org.tuckbox.TuckboxException
import java.math.BigInteger

private const val SLOT_LABEL = "tuckbox v1 slot"
private const val SALT_LENGTH = 16
private const val WRAPPED_LENGTH = 60

/** The master key, wrapped for one credential (§4). */
internal sealed interface Slot {
    companion object {
        fun parse(type: Int, body: ByteArray): Slot = when (type) {
            1 -> KeySlot(body)
            2 -> Argon2idSlot(body)
            3 -> Pbkdf2Slot(body)
            4 -> AgeSlot
            else -> UnknownSlot
        }
    }
}

internal object AgeSlot : Slot

internal object UnknownSlot : Slot

/** A slot whose body is [saltAt] bytes of parameters, a salt and the wrapped key. */
internal sealed class WrappingSlot(private val body: ByteArray, saltAt: Int) : Slot {
    init {
        wellFormed(body.size == saltAt + SALT_LENGTH + WRAPPED_LENGTH) { "a slot's body has the wrong length" }
    }

    protected val salt: ByteArray = body.copyOfRange(saltAt, saltAt + SALT_LENGTH)

    protected abstract fun slotKey(credential: ByteArray): ByteArray

    /** What the slot holds, or null if [credential] does not open it. */
    fun unwrap(credential: ByteArray): ByteArray? = Aead.AES_256_GCM.open(
        slotKey(credential),
        body,
        body.size - WRAPPED_LENGTH,
        body.size,
        SLOT_LABEL.toByteArray(),
    )
}

internal class KeySlot(body: ByteArray) : WrappingSlot(body, 0) {
    override fun slotKey(credential: ByteArray): ByteArray = hkdf(credential, salt, SLOT_LABEL)
}

internal sealed class PasswordSlot(body: ByteArray, saltAt: Int) : WrappingSlot(body, saltAt) {
    /** Its share of `kdfCost`. */
    abstract val cost: BigInteger

    protected fun parameter(value: Long): Int = if (value <= Int.MAX_VALUE) value.toInt() else throw tooDear()

    protected fun tooDear(cause: Throwable? = null): TuckboxException = TuckboxException(
        ErrorCode.ERR_LIMIT,
        "a password slot takes more memory or work than this process can give",
        cause,
        "Use a larger heap, or give the archive a key slot or a cheaper password slot.",
    )
}

internal class Argon2idSlot(body: ByteArray) : PasswordSlot(body, 12) {
    val kibibytes: Long = body.u32(0)
    private val passes = body.u32(4)
    private val lanes = body.u32(8)
    override val cost: BigInteger = kibibytes.toBigInteger() * passes.toBigInteger()

    init {
        wellFormed(passes > 0 && lanes in 1..255 && kibibytes >= 8 * lanes) {
            "an Argon2id slot has $kibibytes KiB, $passes passes and $lanes lanes"
        }
    }

    override fun slotKey(credential: ByteArray): ByteArray = try {
        derive(credential)
    } catch (exhausted: OutOfMemoryError) {
        // An Android heap is far below the default limit, and all that derive() took is garbage by now.
        throw tooDear(exhausted)
    } catch (refused: IllegalArgumentException) {
        throw tooDear(refused)
    }

    private fun derive(password: ByteArray): ByteArray {
        val parameters = Argon2Parameters.Builder(Argon2Parameters.ARGON2_id)
            .withVersion(Argon2Parameters.ARGON2_VERSION_13)
            .withSalt(salt.hex().toByteArray())
            .withMemoryAsKB(parameter(kibibytes))
            .withIterations(parameter(passes))
            .withParallelism(parameter(lanes))
            .build()
        return ByteArray(32).also { Argon2BytesGenerator().apply { init(parameters) }.generateBytes(password, it) }
    }
}

internal class Pbkdf2Slot(body: ByteArray) : PasswordSlot(body, 4) {
    private val rounds = body.u32(0)
    override val cost: BigInteger = rounds.toBigInteger()

    init {
        wellFormed(rounds > 0) { "a PBKDF2 slot has 0 rounds" }
    }

    override fun slotKey(credential: ByteArray): ByteArray {
        val generator = PKCS5S2ParametersGenerator(SHA256Digest())
        generator.init(credential, salt.hex().toByteArray(), parameter(rounds))
        return (generator.generateDerivedParameters(256) as KeyParameter).key
    }
}
