package org.tuckbox

import org.tuckbox.internal.Credentials
import org.tuckbox.internal.Limits
import org.tuckbox.internal.VolumePlace
import org.tuckbox.internal.filesIn
import java.io.File
import java.text.Normalizer

/** How to open an archive. Immutable, and good for any number of archives. */
public class OpenOptions private constructor(
    internal val credentials: Credentials,
    internal val commit: Long?,
    internal val expectedCommit: ByteArray?,
    internal val signers: List<ByteArray>,
    internal val volumes: List<VolumePlace>,
    internal val limits: Limits,
    internal val cacheSize: Long,
) {
    internal fun withVolumesBeside(file: File): OpenOptions {
        val places = volumes + listOfNotNull(file.absoluteFile.parentFile?.let { filesIn(it, ".tuck") })
        return OpenOptions(credentials, commit, expectedCommit, signers, places, limits, cacheSize)
    }

    /** Collects options. A value that can never be right throws [IllegalArgumentException] at once. */
    public class Builder {
        private val keys = mutableListOf<ByteArray>()
        private val passwords = mutableListOf<ByteArray>()
        private var commit: Long? = null
        private var expectedCommit: ByteArray? = null
        private val signers = mutableListOf<ByteArray>()
        private val volumes = mutableListOf<VolumePlace>()
        private val limits = mutableMapOf<Limit, Long>()
        private var cacheSize = 32L shl 20

        /** Adds a 32-byte key to try. With any key or password, an unencrypted archive is refused. */
        public fun key(key: ByteArray): Builder = apply { keys += copyOf32("a key", key) }

        /** Adds a password to try, in any Unicode normalization form. */
        public fun password(password: CharSequence): Builder = apply {
            require(Charsets.UTF_8.newEncoder().canEncode(password)) { "the password has an unpaired surrogate" }
            passwords += Normalizer.normalize(password, Normalizer.Form.NFC).toByteArray()
        }

        /** Adds a password to try, in any Unicode normalization form. */
        public fun password(password: CharArray): Builder = password(String(password))

        /** Opens the commit with this number, counted from 1, instead of the newest. */
        public fun commit(number: Long): Builder = apply { commit = number }

        /** Fails unless the commit that is opened has this [Commit.hash], which shows up a rolled-back archive. */
        public fun expectCommit(hash: ByteArray): Builder = apply { expectedCommit = copyOf32("a commit hash", hash) }

        /** Adds a trusted Ed25519 public key. The commit that is opened must be signed by one of them. */
        public fun signer(publicKey: ByteArray): Builder = apply { signers += copyOf32("a public key", publicKey) }

        /** Adds a file that may be a volume of a thin archive. It is opened only when a read needs a volume. */
        public fun volume(file: File): Builder = volume { Source.of(file) }

        /** Adds a source that may be a volume. [opener] is called whenever a volume is looked for. */
        public fun volume(opener: Source.Opener): Builder = apply { volumes += VolumePlace { listOf(opener) } }

        /** Looks for volumes among the files of [directory], first under the name that the volume once had. */
        public fun volumeDirectory(directory: File): Builder = apply { volumes += filesIn(directory) }

        /** Raises or lowers a limit. */
        public fun limit(limit: Limit, value: Long): Builder = apply {
            require(value >= 0) { "the limit $limit must not be negative, but is $value" }
            limits[limit] = value
        }

        /**
         * Keeps about so many bytes of decoded blocks and pages, 32 MiB by default. The last block and the last page
         * are kept whatever their size, and each open stream or channel holds the block that it is in.
         */
        public fun cacheSize(bytes: Long): Builder = apply {
            require(bytes >= 0) { "the cache size must not be negative, but is $bytes" }
            cacheSize = bytes
        }

        public fun build(): OpenOptions = OpenOptions(
            Credentials(keys.toList(), passwords.toList()),
            commit,
            expectedCommit,
            signers.toList(),
            volumes.toList(),
            Limits(limits),
            cacheSize,
        )

        private fun copyOf32(what: String, bytes: ByteArray): ByteArray {
            require(bytes.size == 32) { "$what must be 32 raw bytes, but has ${bytes.size}" }
            return bytes.copyOf()
        }
    }

    public companion object {
        @JvmStatic
        public fun builder(): Builder = Builder()

        /** Builds options in Kotlin: `OpenOptions { password("…") }`. */
        @JvmSynthetic
        public operator fun invoke(configure: Builder.() -> Unit = {}): OpenOptions = Builder().apply(configure).build()
    }
}
