package org.tuckbox

import org.tuckbox.internal.Caches
import org.tuckbox.internal.EntryChannel
import org.tuckbox.internal.EntryReader
import org.tuckbox.internal.EntryStream
import org.tuckbox.internal.Header
import org.tuckbox.internal.Log
import org.tuckbox.internal.Verifier
import org.tuckbox.internal.Version
import org.tuckbox.internal.arrayLength
import org.tuckbox.internal.chooseCommit
import org.tuckbox.internal.closingOnFailure
import org.tuckbox.internal.fail
import org.tuckbox.internal.findNewestCommit
import org.tuckbox.internal.history
import org.tuckbox.internal.pathToBytes
import org.tuckbox.internal.quoted
import org.tuckbox.internal.startsWith
import org.tuckbox.internal.unlock
import org.tuckbox.internal.within
import java.io.Closeable
import java.io.File
import java.io.IOException
import java.io.InputStream
import java.io.UncheckedIOException
import java.nio.channels.SeekableByteChannel
import java.nio.file.Path

/**
 * An archive, open for reading at one commit. Any number of threads may use it at once.
 *
 * Every byte that it gives has been checked against the commit. Faults are [TuckboxException]s. Asking for the content
 * of a directory, a symlink, or an [Entry] of another archive throws [IllegalArgumentException].
 */
public class Archive private constructor(private val log: Log, private val options: OpenOptions) : Closeable {
    private val newest = findNewestCommit(log)
    private val version = Version(log, chooseCommit(log, newest, options), options, Caches(options.cacheSize))

    /** The commit that is open. */
    public val commit: Commit = Commit(version.commit)

    /** The number of bytes after the newest commit. Above 0, a write or a download did not finish. */
    public val tailLength: Long = log.length - newest.frame.end

    public val isEncrypted: Boolean get() = log.header.isEncrypted

    /**
     * The entries whose paths start with [prefix], in the byte order of their paths. Pages are loaded as the iterator
     * goes, and it reports a failure as an [UncheckedIOException] around the usual exception.
     */
    @JvmOverloads
    public fun entries(prefix: String = ""): Iterable<Entry> {
        val start = pathToBytes(prefix) ?: return emptyList()
        return sequence {
            val records = version.entries.from(start).iterator()
            while (true) {
                val entry = try {
                    reading { if (records.hasNext()) records.next() else null }
                } catch (failure: IOException) {
                    throw UncheckedIOException(failure.message, failure)
                }
                if (entry == null || !entry.key.startsWith(start)) break
                yield(entry)
            }
        }.asIterable()
    }

    /** The entry at exactly [path], or null. Symlinks are not followed, and a directory need not have an entry. */
    @Throws(IOException::class)
    public fun find(path: String): Entry? = pathToBytes(path)?.let(::find)

    /** The entry whose [Entry.pathBytes] are [path], or null. */
    @Throws(IOException::class)
    public fun find(path: ByteArray): Entry? = reading { version.entries.find(path) }

    /** Like [find], but fails with [ErrorCode.ERR_NOT_FOUND]. */
    @Throws(IOException::class)
    public operator fun get(path: String): Entry =
        find(path) ?: reading { fail(ErrorCode.ERR_NOT_FOUND, "there is no entry ${quoted(path)}") }

    /** The whole content of a file, checked against [Entry.sha256]. */
    @Throws(IOException::class)
    public fun readBytes(entry: Entry): ByteArray = readRange(entry, 0, entry.size)

    @Throws(IOException::class)
    public fun readBytes(path: String): ByteArray = readBytes(get(path))

    /** [length] bytes of a file from [offset], or as many as there are. Only the blocks that hold them are read. */
    @Throws(IOException::class)
    public fun readRange(entry: Entry, offset: Long, length: Long): ByteArray {
        require(offset >= 0 && length >= 0) { "offset ($offset) and length ($length) must not be negative" }
        val count = (entry.size - offset).coerceIn(0, length)
        val reader = reader(entry, count)
        val bytes = ByteArray(reading { arrayLength(count, "the read from $entry", "Read it as a stream.") })
        reader.read(offset, bytes, 0, bytes.size)
        return bytes
    }

    @Throws(IOException::class)
    public fun readRange(path: String, offset: Long, length: Long): ByteArray = readRange(get(path), offset, length)

    /**
     * A file as a stream, which needs no buffering, supports `mark`, and skips without reading. If nothing was
     * skipped, the read that reaches the end checks [Entry.sha256].
     */
    @Throws(IOException::class)
    public fun openStream(entry: Entry): InputStream = EntryStream(EntryChannel(reader(entry, entry.size)))

    @Throws(IOException::class)
    public fun openStream(path: String): InputStream = openStream(get(path))

    /** A file as a read-only channel with its own position. Reading it all in order checks [Entry.sha256]. */
    @Throws(IOException::class)
    public fun openChannel(entry: Entry): SeekableByteChannel = EntryChannel(reader(entry, entry.size))

    @Throws(IOException::class)
    public fun openChannel(path: String): SeekableByteChannel = openChannel(get(path))

    /** All commits of the archive, newest first, whichever is open. */
    @Throws(IOException::class)
    public fun history(): List<Commit> = reading { history(log, newest).map(::Commit).toList() }

    /**
     * Checks every frame and commit, and every file of the newest commit (FORMAT.md §12), whichever commit is open.
     * Nothing is taken from the cache. Throws at the first fault; a tail is one.
     */
    @Throws(IOException::class)
    public fun verify(): Unit = reading { Verifier(log, options).verify(newest) }

    /** Closes the source and the volumes. Streams and channels that are still open fail from then on. */
    @Throws(IOException::class)
    override fun close(): Unit = log.use { version.close() }

    override fun toString(): String = "${log.name} at commit ${commit.number}"

    private fun reader(entry: Entry, count: Long): EntryReader {
        require(entry.origin === version) { "$entry is not from this Archive; look its path up again" }
        require(entry.isFile) { "$entry has no content; only files can be read" }
        reading { options.limits.enforce(Limit.TOTAL_SIZE, count) { "the size of the read from $entry" } }
        return EntryReader(version, entry, log.name)
    }

    private inline fun <T> reading(action: () -> T): T {
        log.ensureOpen()
        return within({ log.name }, action)
    }

    public companion object {
        /** Opens the archive in [source], and takes it over: it is closed with the archive, or if this fails. */
        @JvmStatic
        @JvmOverloads
        @Throws(IOException::class)
        public fun open(source: Source, options: OpenOptions = OpenOptions()): Archive = source.closingOnFailure {
            within({ source.toString() }) {
                val size = source.size()
                val header = Header.read(source, size, options.limits)
                if (!header.isEncrypted && !options.credentials.isEmpty) {
                    fail(ErrorCode.ERR_NOT_ENCRYPTED, "a credential was given, but the archive is not encrypted")
                }
                Archive(Log(source, size, header, unlock(header, options), options.limits), options)
            }
        }

        /** Opens [file]. Volumes that [options] do not provide are looked for in its directory. */
        @JvmStatic
        @JvmOverloads
        @Throws(IOException::class)
        public fun open(file: File, options: OpenOptions = OpenOptions()): Archive =
            open(Source.of(file), options.withVolumesBeside(file))

        /** Opens a file of the default file system. */
        @JvmStatic
        @JvmOverloads
        @Throws(IOException::class)
        public fun open(file: Path, options: OpenOptions = OpenOptions()): Archive = open(file.toFile(), options)

        /** Opens an archive in memory. [bytes] are not copied. */
        @JvmStatic
        @JvmOverloads
        @Throws(IOException::class)
        public fun open(bytes: ByteArray, options: OpenOptions = OpenOptions()): Archive =
            open(Source.of(bytes), options)
    }
}
