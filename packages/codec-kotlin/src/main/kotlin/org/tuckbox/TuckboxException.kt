package org.tuckbox

import java.io.IOException

/** The error codes of FORMAT.md §15, under the names that they have there. */
public enum class ErrorCode(internal val advice: String) {
    ERR_FORMAT("Check that the file is a Tuckbox archive, and get a sound copy."),
    ERR_VERSION("Use a newer version of this library."),
    ERR_UNSUPPORTED("Use a reader that has this feature."),
    ERR_TRUNCATED("Copy or download the archive again."),
    ERR_CHECKSUM("The archive is damaged: repair it, or use another copy."),
    ERR_COMPRESSION("Write the archive again, or use another copy."),
    ERR_KEY_REQUIRED("Give a key or a password in OpenOptions."),
    ERR_NOT_ENCRYPTED("If you trust the file all the same, open it without a key or password."),
    ERR_ENCRYPTION("Check the key or password."),
    ERR_AUTHENTICATION("The archive has been altered: use another copy."),
    ERR_SIGNATURE("Check the trusted keys, and where the archive came from."),
    ERR_COMMIT("Archive.history() lists the commits that there are."),
    ERR_VOLUME("Give the volume's file, and its key or password, in OpenOptions."),
    ERR_NOT_FOUND("Archive.entries() lists the paths that there are."),
    ERR_LIMIT("If you trust the archive, allow more with OpenOptions.Builder.limit()."),
}

/** The archive cannot give what was asked of it. A failure of the [Source] itself is a plain [IOException]. */
public class TuckboxException internal constructor(
    /** The kind of failure. Unlike the message, it is stable. */
    public val code: ErrorCode,
    internal val problem: String,
    cause: Throwable? = null,
    internal val advice: String = code.advice,
) : IOException("$problem ($code). $advice", cause)
