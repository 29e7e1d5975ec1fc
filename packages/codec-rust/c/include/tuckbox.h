/*
 * Reads Tuckbox archives. cbindgen generates this file from the Rust source: run `./check --fix` to renew it.
 *
 * A function that can fail returns a TuckboxStatus, and tuckbox_last_error() then says why. Strings end with a NUL.
 * Arguments are only borrowed for the call, and must not be NULL, unless a function says otherwise; a NULL gives
 * TUCKBOX_STATUS_INVALID_INPUT. Any number of threads may use one archive at once.
 */

#ifndef TUCKBOX_H
#define TUCKBOX_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/**
 * How a call went. 1 to 15 are the error codes of the format. Later versions may add values.
 */
typedef enum TuckboxStatus {
  /**
   * It succeeded.
   */
  TUCKBOX_STATUS_OK = 0,
  /**
   * Not an archive, or a structure breaks a rule.
   */
  TUCKBOX_STATUS_FORMAT = 1,
  /**
   * Another version of the format.
   */
  TUCKBOX_STATUS_VERSION = 2,
  /**
   * An unknown required flag, cipher or codec, or one that this library was built without.
   */
  TUCKBOX_STATUS_UNSUPPORTED = 3,
  /**
   * The file is cut short, or has a tail.
   */
  TUCKBOX_STATUS_TRUNCATED = 4,
  /**
   * A CRC or SHA-256 does not match.
   */
  TUCKBOX_STATUS_CHECKSUM = 5,
  /**
   * A block does not decode to its length.
   */
  TUCKBOX_STATUS_COMPRESSION = 6,
  /**
   * The archive is encrypted and no credential was given.
   */
  TUCKBOX_STATUS_KEY_REQUIRED = 7,
  /**
   * A credential was given and the archive is not encrypted.
   */
  TUCKBOX_STATUS_NOT_ENCRYPTED = 8,
  /**
   * A wrong credential, or tampered key material.
   */
  TUCKBOX_STATUS_ENCRYPTION = 9,
  /**
   * A commit's MAC or a block's tag is wrong.
   */
  TUCKBOX_STATUS_AUTHENTICATION = 10,
  /**
   * No valid signature by a trusted key.
   */
  TUCKBOX_STATUS_SIGNATURE = 11,
  /**
   * The commit asked for or expected is not there.
   */
  TUCKBOX_STATUS_COMMIT = 12,
  /**
   * A volume is missing or is not the pinned one.
   */
  TUCKBOX_STATUS_VOLUME = 13,
  /**
   * No such entry.
   */
  TUCKBOX_STATUS_NOT_FOUND = 14,
  /**
   * Past a limit.
   */
  TUCKBOX_STATUS_LIMIT = 15,
  /**
   * The file or the read callback failed, or memory ran out.
   */
  TUCKBOX_STATUS_IO = 100,
  /**
   * The call itself is wrong, such as passing NULL or reading a directory.
   */
  TUCKBOX_STATUS_INVALID_INPUT = 101,
  /**
   * A bug in the library.
   */
  TUCKBOX_STATUS_INTERNAL = 102,
} TuckboxStatus;

/**
 * The type of an entry.
 */
typedef enum TuckboxEntryType {
  /**
   * A type that a later version of the format added.
   */
  TUCKBOX_ENTRY_TYPE_OTHER = 0,
  /**
   * A file, the only type that has content.
   */
  TUCKBOX_ENTRY_TYPE_FILE = 1,
  /**
   * A directory. The directories above an entry need not have entries.
   */
  TUCKBOX_ENTRY_TYPE_DIRECTORY = 2,
  /**
   * A symbolic link, which this library never follows.
   */
  TUCKBOX_ENTRY_TYPE_SYMLINK = 3,
} TuckboxEntryType;

/**
 * An archive, open at one commit.
 */
typedef struct TuckboxArchive TuckboxArchive;

/**
 * Credentials and other choices for opening. They serve any number of archives, and may be freed while those are open.
 */
typedef struct TuckboxOptions TuckboxOptions;

/**
 * Fills `buffer` with exactly `length` bytes from `offset` and returns 0, or returns any other number, such as an
 * errno. It runs on whichever threads use the archive, and must neither throw nor longjmp.
 */
typedef int (*TuckboxReadAt)(void *context, void *buffer, size_t length, uint64_t offset);

/**
 * One entry. It and its strings are valid only until the callback returns. Later versions may add fields at the end.
 */
typedef struct TuckboxEntry {
  /**
   * Normally UTF-8, with slashes between its components.
   */
  const char *path;
  /**
   * A symlink's text, which may point anywhere; otherwise NULL.
   */
  const char *target;
  /**
   * 0 unless it is a file.
   */
  uint64_t size;
  /**
   * Since 1970, rounded down.
   */
  int64_t mtime_seconds;
  /**
   * Added to that.
   */
  uint32_t mtime_nanoseconds;
  /**
   * POSIX permission bits.
   */
  uint32_t mode;
  /**
   * Whether it is a file, a directory or a symlink.
   */
  enum TuckboxEntryType type;
  /**
   * If false, the mtime is 0.
   */
  bool has_mtime;
  /**
   * If false, the mode is 0.
   */
  bool has_mode;
} TuckboxEntry;

/**
 * Takes one entry, and returns whether to go on. It may read from the archive, and must neither throw nor longjmp.
 */
typedef bool (*TuckboxVisit)(void *context, const struct TuckboxEntry *entry);

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * Opens a file, whose name is UTF-8 on Windows. Volumes are also looked for beside it.
 * `options` may be NULL. On failure `*archive` is NULL.
 */
enum TuckboxStatus tuckbox_open_file(const char *file,
                                     const struct TuckboxOptions *options,
                                     struct TuckboxArchive **archive);

/**
 * Opens bytes in memory. They are not copied, and must stay as they are until the archive is closed.
 * `options` may be NULL. On failure `*archive` is NULL.
 */
enum TuckboxStatus tuckbox_open_memory(const void *data,
                                       size_t length,
                                       const struct TuckboxOptions *options,
                                       struct TuckboxArchive **archive);

/**
 * Opens `size` bytes that `read_at` supplies. `context` is passed to it until the archive is closed.
 * `context` and `options` may be NULL. On failure `*archive` is NULL.
 */
enum TuckboxStatus tuckbox_open_source(TuckboxReadAt read_at,
                                       void *context,
                                       uint64_t size,
                                       const struct TuckboxOptions *options,
                                       struct TuckboxArchive **archive);

/**
 * Closes an archive, which no other call may be using. NULL is allowed.
 */
void tuckbox_close(struct TuckboxArchive *archive);

/**
 * The number of entries; 0 for NULL.
 */
uint64_t tuckbox_entry_count(const struct TuckboxArchive *archive);

/**
 * How many bytes follow the newest whole commit; 0 for NULL. Above 0, a write or a copy was cut short.
 */
uint64_t tuckbox_tail_length(const struct TuckboxArchive *archive);

/**
 * Gives the size of the entry at `path`, which is 0 unless it is a file.
 */
enum TuckboxStatus tuckbox_size(const struct TuckboxArchive *archive, const char *path, uint64_t *size);

/**
 * Reads up to `length` bytes at `offset` of the file at `path`. `*count` is less than `length` only at the end of the
 * file. Every byte is authenticated, and a read of a whole file also checks its SHA-256.
 * On failure `*count` is 0 and the buffer holds nothing of use. `buffer` may be NULL if `length` is 0.
 */
enum TuckboxStatus tuckbox_read(const struct TuckboxArchive *archive,
                                const char *path,
                                uint64_t offset,
                                void *buffer,
                                size_t length,
                                size_t *count);

/**
 * Checks every frame, every commit and every file of the newest commit.
 */
enum TuckboxStatus tuckbox_verify(const struct TuckboxArchive *archive);

/**
 * Calls `visit` for each entry whose path starts with `prefix`, in byte order; "" gives them all.
 * `context` is passed on, and may be NULL.
 */
enum TuckboxStatus tuckbox_list(const struct TuckboxArchive *archive,
                                const char *prefix,
                                TuckboxVisit visit,
                                void *context);

/**
 * Makes options with no credentials, the newest commit and the default limits. Never NULL.
 */
struct TuckboxOptions *tuckbox_options_new(void);

/**
 * Frees options and wipes their credentials. NULL is allowed.
 */
void tuckbox_options_free(struct TuckboxOptions *options);

/**
 * Adds a raw key of 32 bytes.
 */
enum TuckboxStatus tuckbox_options_add_key(struct TuckboxOptions *options, const uint8_t *key);

/**
 * Adds a password in UTF-8.
 */
enum TuckboxStatus tuckbox_options_add_password(struct TuckboxOptions *options, const char *password);

/**
 * Adds one age identity, "AGE-SECRET-KEY-...". If it is malformed, opening fails.
 */
enum TuckboxStatus tuckbox_options_add_identity(struct TuckboxOptions *options, const char *identity);

/**
 * Adds a trusted Ed25519 public key of 32 bytes. If there are any, one must have signed the commit that is opened.
 */
enum TuckboxStatus tuckbox_options_add_signer(struct TuckboxOptions *options, const uint8_t *public_key);

/**
 * Adds a file that may be a volume of a thin archive.
 */
enum TuckboxStatus tuckbox_options_add_volume(struct TuckboxOptions *options, const char *file);

/**
 * Opens the commit with this number, counting from 1, in place of the newest.
 */
enum TuckboxStatus tuckbox_options_set_commit(struct TuckboxOptions *options, uint64_t number);

/**
 * Makes opening fail unless the commit has this hash of 32 bytes.
 */
enum TuckboxStatus tuckbox_options_expect_commit(struct TuckboxOptions *options, const uint8_t *hash);

/**
 * Sets how many bytes of decoded pages and blocks an archive keeps; 32 MiB by default.
 */
enum TuckboxStatus tuckbox_options_set_cache_size(struct TuckboxOptions *options, size_t bytes);

/**
 * Sets one of the format's limits by its name, such as "blockSize".
 */
enum TuckboxStatus tuckbox_options_set_limit(struct TuckboxOptions *options, const char *name, uint64_t value);

/**
 * The UTF-8 message of this thread's latest failure, or "" if there was none. Never NULL.
 * It is valid until the thread's next failure, or its end.
 */
const char *tuckbox_last_error(void);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* TUCKBOX_H */
