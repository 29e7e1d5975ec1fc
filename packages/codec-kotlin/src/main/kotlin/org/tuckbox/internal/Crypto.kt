package org.tuckbox.internal

import org.bouncycastle.crypto.InvalidCipherTextException
import org.bouncycastle.crypto.digests.SHA256Digest
import org.bouncycastle.crypto.generators.HKDFBytesGenerator
import org.bouncycastle.crypto.modes.ChaCha20Poly1305
import org.bouncycastle.crypto.params.AEADParameters
import org.bouncycastle.crypto.params.HKDFParameters
import org.bouncycastle.crypto.params.KeyParameter
import java.security.MessageDigest
import java.util.zip.CRC32
import javax.crypto.BadPaddingException
import javax.crypto.Cipher
import javax.crypto.Mac
import javax.crypto.spec.GCMParameterSpec
import javax.crypto.spec.SecretKeySpec

// What Android 8 has comes from the platform, which uses the processor's instructions; the rest from Bouncy Castle.

private const val NONCE_LENGTH = 12
private const val TAG_BITS = 128
internal const val SEAL_OVERHEAD: Int = NONCE_LENGTH + TAG_BITS / 8

internal fun newSha256(): MessageDigest = MessageDigest.getInstance("SHA-256")

internal fun sha256(data: ByteArray, end: Int = data.size): ByteArray =
    newSha256().apply { update(data, 0, end) }.digest()

/** Whether [data] ends with the CRC-32 of the rest of it. */
internal fun endsWithCrc(data: ByteArray): Boolean =
    CRC32().apply { update(data, 0, data.size - 4) }.value == data.u32(data.size - 4)

/** Whether the 32 bytes of [data] at [at] are the HMAC-SHA256 of [prefix] and all that is before them. */
internal fun holdsMac(key: ByteArray, data: ByteArray, at: Int, prefix: ByteArray = ByteArray(0)): Boolean {
    val mac = Mac.getInstance("HmacSHA256")
    mac.init(SecretKeySpec(key, "HmacSHA256"))
    mac.update(prefix)
    mac.update(data, 0, at)
    return MessageDigest.isEqual(mac.doFinal(), data.copyOfRange(at, at + 32))
}

internal fun hkdf(secret: ByteArray, salt: ByteArray, info: String): ByteArray {
    val generator = HKDFBytesGenerator(SHA256Digest())
    generator.init(HKDFParameters(secret, salt, info.toByteArray()))
    return ByteArray(32).also { generator.generateBytes(it, 0, it.size) }
}

internal enum class Aead {
    AES_256_GCM {
        override fun open(key: ByteArray, data: ByteArray, start: Int, end: Int, ad: ByteArray): ByteArray? {
            val cipher = Cipher.getInstance("AES/GCM/NoPadding")
            val nonce = GCMParameterSpec(TAG_BITS, data, start, NONCE_LENGTH)
            cipher.init(Cipher.DECRYPT_MODE, SecretKeySpec(key, "AES"), nonce)
            cipher.updateAAD(ad)
            return try {
                cipher.doFinal(data, start + NONCE_LENGTH, end - start - NONCE_LENGTH)
            } catch (_: BadPaddingException) {
                null
            }
        }
    },
    CHACHA20_POLY1305 {
        override fun open(key: ByteArray, data: ByteArray, start: Int, end: Int, ad: ByteArray): ByteArray? {
            val cipher = ChaCha20Poly1305()
            val nonce = data.copyOfRange(start, start + NONCE_LENGTH)
            cipher.init(false, AEADParameters(KeyParameter(key), TAG_BITS, nonce, ad))
            val plain = ByteArray(end - start - SEAL_OVERHEAD)
            val done = cipher.processBytes(data, start + NONCE_LENGTH, end - start - NONCE_LENGTH, plain, 0)
            return try {
                plain.also { cipher.doFinal(it, done) }
            } catch (_: InvalidCipherTextException) {
                null
            }
        }
    },
    ;

    /** Undoes `seal` (§4) on [data] from [start] to [end]; null if the tag is wrong. */
    abstract fun open(key: ByteArray, data: ByteArray, start: Int, end: Int, ad: ByteArray): ByteArray?
}
