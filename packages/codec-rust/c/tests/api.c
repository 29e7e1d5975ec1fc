/* Uses the C API on the golden vectors, whose directory is the working directory. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tuckbox.h"

#define CHECK(condition)                                                                                               \
  do {                                                                                                                 \
    if (!(condition)) {                                                                                                \
      fprintf(stderr, "%s:%d: %s (last error: %s)\n", __FILE__, __LINE__, #condition, tuckbox_last_error());           \
      exit(1);                                                                                                         \
    }                                                                                                                  \
  } while (0)
#define GIVES(status, call) CHECK((call) == TUCKBOX_STATUS_##status)

static const char LINE[] = "Line 1 of what is kept in the tuck box.\n";

static TuckboxOptions *with_key(void) {
  uint8_t key[32];
  for (uint8_t i = 0; i < 32; i++) key[i] = i;
  TuckboxOptions *options = tuckbox_options_new();
  GIVES(OK, tuckbox_options_add_key(options, key));
  return options;
}

/* Frees the options at once: an archive must not need them. */
static TuckboxArchive *open_with(const char *file, TuckboxOptions *options) {
  TuckboxArchive *archive;
  GIVES(OK, tuckbox_open_file(file, options, &archive));
  tuckbox_options_free(options);
  return archive;
}

static TuckboxStatus open_and_verify(const char *file, TuckboxOptions *options) {
  TuckboxArchive *archive;
  TuckboxStatus status = tuckbox_open_file(file, options, &archive);
  CHECK((status == TUCKBOX_STATUS_OK) == (archive != NULL));
  if (archive) status = tuckbox_verify(archive);
  tuckbox_close(archive);
  tuckbox_options_free(options);
  return status;
}

static void check_first_line(const TuckboxArchive *archive) {
  char line[sizeof LINE - 1];
  size_t count;
  GIVES(OK, tuckbox_read(archive, "docs/a.txt", 0, line, sizeof line, &count));
  CHECK(count == sizeof line && memcmp(line, LINE, count) == 0);
}

static bool describe(void *text, const TuckboxEntry *entry) {
  sprintf((char *)text + strlen(text), "%s %d %d %d:%o %d:%ld %s;", entry->path, (int)entry->type, (int)entry->size,
          entry->has_mode, entry->mode, entry->has_mtime, (long)entry->mtime_seconds,
          entry->target ? entry->target : "-");
  return true;
}

static bool stop(void *calls, const TuckboxEntry *entry) {
  *(int *)calls += entry != NULL;
  return false;
}

static void lists_entries(void) {
  TuckboxArchive *archive = open_with("valid/canonical-plain.tuck", NULL);
  char all[200] = "", some[200] = "", dated[200] = "";
  int calls = 0;
  CHECK(tuckbox_entry_count(archive) == 4);
  GIVES(OK, tuckbox_list(archive, "", describe, all));
  CHECK(!strcmp(all, "docs 2 0 1:755 0:0 -;docs/a.txt 1 700 1:644 0:0 -;empty 1 0 0:0 0:0 -;link 3 0 0:0 0:0 docs/a.txt;"));
  GIVES(OK, tuckbox_list(archive, "docs/", describe, some));
  CHECK(!strcmp(some, "docs/a.txt 1 700 1:644 0:0 -;"));
  GIVES(OK, tuckbox_list(archive, "", stop, &calls));
  CHECK(calls == 1);
  tuckbox_close(archive);

  archive = open_with("valid/example.tuck", with_key());
  GIVES(OK, tuckbox_list(archive, "", describe, dated));
  CHECK(!strcmp(dated, "hello.txt 1 14 1:644 1:1700000000 -;"));
  tuckbox_close(archive);
}

static void reads_ranges_within_the_buffer(void) {
  TuckboxArchive *archive = open_with("valid/example.tuck", with_key());
  char *buffer = malloc(5);
  uint64_t size;
  size_t count;
  GIVES(OK, tuckbox_size(archive, "hello.txt", &size));
  CHECK(size == 14);
  GIVES(OK, tuckbox_read(archive, "hello.txt", 7, buffer, 5, &count));
  CHECK(count == 5 && memcmp(buffer, "world", 5) == 0);
  GIVES(OK, tuckbox_read(archive, "hello.txt", 12, buffer, 5, &count));
  CHECK(count == 2 && memcmp(buffer, "!\nrld", 5) == 0);
  GIVES(OK, tuckbox_read(archive, "hello.txt", UINT64_MAX, buffer, 5, &count));
  CHECK(count == 0);
  GIVES(OK, tuckbox_read(archive, "hello.txt", 0, NULL, 0, &count));
  GIVES(NOT_FOUND, tuckbox_size(archive, "absent", &size));
  CHECK(strstr(tuckbox_last_error(), "\"absent\""));
  free(buffer);
  tuckbox_close(archive);
}

static int read_from_memory(void *data, void *buffer, size_t length, uint64_t offset) {
  if (!data) return 5;
  memcpy(buffer, (char *)data + offset, length);
  return 0;
}

static void opens_memory_and_callbacks(void) {
  FILE *file = fopen("valid/canonical-plain.tuck", "rb");
  char *data = malloc(4096);
  CHECK(file && data);
  size_t length = fread(data, 1, 4096, file);
  fclose(file);
  TuckboxArchive *archive;
  GIVES(OK, tuckbox_open_memory(data, length, NULL, &archive));
  check_first_line(archive);
  tuckbox_close(archive);
  GIVES(OK, tuckbox_open_source(read_from_memory, data, length, NULL, &archive));
  check_first_line(archive);
  tuckbox_close(archive);
  GIVES(IO, tuckbox_open_source(read_from_memory, NULL, length, NULL, &archive));
  CHECK(strstr(tuckbox_last_error(), "returned 5"));
  GIVES(TRUNCATED, tuckbox_open_memory(data, length - 1, NULL, &archive));
  GIVES(FORMAT, tuckbox_open_memory(NULL, 0, NULL, &archive));
  free(data);
}

static void takes_every_option(void) {
  const uint8_t wrong[32] = {1};
  TuckboxOptions *options = tuckbox_options_new();
  GIVES(OK, tuckbox_options_add_password(options, "correct horse"));
  GIVES(OK, open_and_verify("valid/slot-pbkdf2.tuck", options));
  options = tuckbox_options_new();
  GIVES(OK, tuckbox_options_add_identity(options, "AGE-SECRET-KEY-1ULHMEAZJD7DXRVZG4DECYDQAZQCA95GFZH03JP3PHDZJUSA3ARCSAV9E99"));
  GIVES(OK, open_and_verify("valid/age-x25519.tuck", options));
  GIVES(OK, tuckbox_options_set_cache_size(options = with_key(), 0));
  GIVES(OK, open_and_verify("valid/codecs-mixed.tuck", options));
  GIVES(VOLUME, open_and_verify("valid/thin.tuck", with_key()));
  GIVES(OK, tuckbox_options_add_volume(options = with_key(), "volumes/parent.tuck"));
  GIVES(OK, open_and_verify("valid/thin.tuck", options));
  GIVES(OK, tuckbox_options_add_signer(options = with_key(), wrong));
  GIVES(SIGNATURE, open_and_verify("valid/signed.tuck", options));
  GIVES(OK, tuckbox_options_expect_commit(options = with_key(), wrong));
  GIVES(COMMIT, open_and_verify("valid/example.tuck", options));
  GIVES(OK, tuckbox_options_set_commit(options = with_key(), 2));
  GIVES(COMMIT, open_and_verify("valid/example.tuck", options));
  GIVES(OK, tuckbox_options_set_limit(options = with_key(), "blockSize", 13));
  GIVES(INVALID_INPUT, tuckbox_options_set_limit(options, "block_size", 13));
  GIVES(LIMIT, open_and_verify("valid/example.tuck", options));
}

static void tells_failures_apart(void) {
  GIVES(IO, open_and_verify("absent.tuck", NULL));
  CHECK(strstr(tuckbox_last_error(), "absent.tuck"));
  GIVES(KEY_REQUIRED, open_and_verify("valid/example.tuck", NULL));
  GIVES(NOT_ENCRYPTED, open_and_verify("valid/canonical-plain.tuck", with_key()));
  GIVES(VERSION, open_and_verify("invalid/version-0.tuck", with_key()));
  GIVES(UNSUPPORTED, open_and_verify("invalid/codec-200.tuck", NULL));
  GIVES(ENCRYPTION, open_and_verify("invalid/header-mac.tuck", with_key()));
  GIVES(AUTHENTICATION, open_and_verify("invalid/data-tag.tuck", with_key()));
  GIVES(CHECKSUM, open_and_verify("invalid/data-hash.tuck", with_key()));
  GIVES(COMPRESSION, open_and_verify("invalid/zstd-garbage.tuck", with_key()));
  TuckboxArchive *archive = open_with("valid/tail-one-byte.tuck", with_key());
  CHECK(tuckbox_tail_length(archive) == 1);
  tuckbox_close(archive);
}

static void refuses_bad_arguments(void) {
  TuckboxArchive *archive = open_with("valid/canonical-plain.tuck", NULL), *other;
  TuckboxOptions *options = tuckbox_options_new();
  char byte;
  size_t count;
  GIVES(INVALID_INPUT, tuckbox_open_file(NULL, NULL, &other));
  GIVES(INVALID_INPUT, tuckbox_open_file("valid/canonical-plain.tuck", NULL, NULL));
  GIVES(INVALID_INPUT, tuckbox_open_memory(NULL, 1, NULL, &other));
  GIVES(INVALID_INPUT, tuckbox_open_source(NULL, NULL, 1, NULL, &other));
  GIVES(INVALID_INPUT, tuckbox_list(archive, "", NULL, NULL));
  GIVES(INVALID_INPUT, tuckbox_size(archive, "empty", NULL));
  GIVES(INVALID_INPUT, tuckbox_read(NULL, "docs/a.txt", 0, &byte, 1, &count));
  GIVES(INVALID_INPUT, tuckbox_read(archive, NULL, 0, &byte, 1, &count));
  GIVES(INVALID_INPUT, tuckbox_read(archive, "docs/a.txt", 0, NULL, 1, &count));
  GIVES(INVALID_INPUT, tuckbox_read(archive, "docs", 0, &byte, 1, &count));
  GIVES(INVALID_INPUT, tuckbox_verify(NULL));
  GIVES(INVALID_INPUT, tuckbox_options_add_key(options, NULL));
  GIVES(INVALID_INPUT, tuckbox_options_add_password(options, "caf\xe9"));
  GIVES(INVALID_INPUT, tuckbox_options_set_commit(NULL, 1));
  tuckbox_options_free(options);
  tuckbox_close(archive);
}

static void *read_and_fail(void *archive) {
  uint64_t size;
  CHECK(*tuckbox_last_error() == '\0');
  check_first_line(archive);
  GIVES(NOT_FOUND, tuckbox_size(archive, "theirs", &size));
  return NULL;
}

static void threads_share_an_archive_but_not_errors(void) {
  TuckboxArchive *archive = open_with("valid/canonical-plain.tuck", NULL);
  pthread_t threads[4];
  uint64_t size;
  GIVES(NOT_FOUND, tuckbox_size(archive, "mine", &size));
  for (int i = 0; i < 4; i++) CHECK(pthread_create(&threads[i], NULL, read_and_fail, archive) == 0);
  for (int i = 0; i < 4; i++) CHECK(pthread_join(threads[i], NULL) == 0);
  CHECK(strstr(tuckbox_last_error(), "mine"));
  tuckbox_close(archive);
}

int main(void) {
  lists_entries();
  reads_ranges_within_the_buffer();
  opens_memory_and_callbacks();
  takes_every_option();
  tells_failures_apart();
  refuses_bad_arguments();
  threads_share_an_archive_but_not_errors();
  puts("the C API passed");
  return 0;
}
