package org.tuckbox

/** What a reader will spend on an archive (FORMAT.md §13). A value equal to its limit is allowed. */
public enum class Limit(
    /** The limit that holds unless [OpenOptions.Builder.limit] sets another. */
    public val defaultValue: Long,
) {
    /** Bytes in the header. */
    HEADER_SIZE(1L shl 20),

    /** Slots in the header. */
    SLOTS(256),

    /** Bytes of memory for one Argon2id slot. */
    KDF_MEMORY(1L shl 30),

    /** The sum over the password slots of KiB × passes, and of PBKDF2 rounds. */
    KDF_COST(1L shl 24),

    /** Bytes in a decoded data block. */
    BLOCK_SIZE(1L shl 26),

    /** Bytes in a decoded page or commit, and in all the keys of a page. */
    PAGE_SIZE(1L shl 24),

    /** A block's decoded length divided by the length of its frame. */
    EXPANSION(1L shl 16),

    /** Levels in a tree. */
    TREE_DEPTH(32),

    /** Bytes in a path or a symlink's target. */
    PATH_LENGTH(1L shl 16),

    /** Encoded bytes in one set of attributes. */
    ATTRIBUTE_SIZE(1L shl 20),

    /** Volumes of the commit that is opened. */
    VOLUMES(1L shl 16),

    /** Entries of the commit that is opened. */
    ENTRIES(1L shl 32),

    /** Bytes in a file that is opened or read whole, in one range, or in all the files of a verification. */
    TOTAL_SIZE(1L shl 50),
}
