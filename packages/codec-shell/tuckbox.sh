#!/bin/sh
# Lists and extracts Tuckbox archives with busybox, openssl, zstd and argon2. MIT licence.
#
# "§3" and "H1" name sections and rules of the format's specification, FORMAT.md. The shell moves
# bytes and calls the tools; awk parses records, which reach it as hexadecimal text.
#
# openssl enc has no GCM, so no tag is checked. Instead the key must match the header's commitment,
# the commit its MAC, and every other frame the SHA-256 in the reference that led to it. Only then
# is a frame decrypted, in CTR mode, which is GCM without the tag.

# On purpose: awk programs are in single quotes, lists of hex bytes are split into words,
# "A && B || fail" fails if either does, and what a subshell sets stays in it.
# shellcheck disable=SC2016,SC2046,SC2015,SC2030,SC2031

set -fu
export LC_ALL=C TZ=UTC0
unset CDPATH IFS

usage() {
  cat <<'EOF'
Usage: tuckbox.sh list    ARCHIVE [PATH...] [--long | --hex]
       tuckbox.sh extract ARCHIVE [PATH...] [-o DIRECTORY]
       tuckbox.sh cat     ARCHIVE PATH

  --key-file FILE       a key: 64 hexadecimal digits, or 32 bytes
  --password-file FILE  a password on the first line; else TUCKBOX_PASSWORD, or a prompt
  --long                list type, mode, size and time (UTC) too
  --hex                 list for scripts, with paths in hexadecimal
  -o, --output DIR      extract there, not into the working directory

Exit status: 0 all done, 1 done with warnings or skipped entries, 2 not done.
EOF
}

# The default limits (§13) that the shell enforces; the others are in the awk programs.
MAX_HEADER=1048576 MAX_BLOCK=67108864 MAX_PAGE=16777216 MAX_EXPANSION=65536
MAX_KDF_MEMORY=1048576 MAX_KDF_COST=16777216
HEADER_MAGIC=89544b420d0a1a0a SYNC_MARKER=f7544b46 FOOTER_MAGIC=f7544b434d49540a
DATA=1 PAGE=2 COMMIT=3
CACHE_SIZE=16777216
TAB=$(printf '\t')

# ---- Text and messages ---------------------------------------------------------------------------

AWK_TEXT='
BEGIN {
  CONVFMT = OFMT = "%.0f"
  for (i = 0; i < 256; i++) BYTE[sprintf("%02x", i)] = i
}

# How many digits at the start of hex are whole, well-formed UTF-8 characters.
function utf8(hex) {
  match(hex, /^([0-7].|(c[2-9a-f]|d.|e0[ab].|e[1-9abcef][89ab].|ed[89].|(f0[9ab].|f[1-3][89ab].|f48.)[89ab].)[89ab].)*/)
  return RLENGTH
}

# Bytes as text that is safe on a terminal. Controls, direction overrides, invalid UTF-8 and the
# backslash become \ooo; in prose, tabs, line feeds and backslashes stay.
function printable(hex, prose,   text, i, n, byte, digits, character, safe) {
  text = ""
  n = length(hex)
  for (i = 1; i < n; i += 2) {
    byte = BYTE[substr(hex, i, 2)]
    if (byte < 128) {
      safe = byte == 9 || byte == 10 || byte == 92 ? prose : byte >= 32 && byte < 127
    } else if (byte < 192 && digits > 0) {
      digits -= 2
    } else {
      character = substr(hex, i, byte < 224 ? 4 : byte < 240 ? 6 : 8)
      safe = utf8(character) == length(character) && character !~ /^(c2[89]|e280a[a-e]|e281a[6-9])/
      digits = safe ? length(character) - 2 : 0
    }
    text = text sprintf(safe ? "%c" : "\\%03o", byte)
  }
  return text
}
'

to_hex() { xxd -p | tr -d '\n'; }
from_hex() { echo "$1" | xxd -r -p; }

# show TEXT: prints it escaped.
show() {
  case $1 in
    *[!\ -~]* | *\\*) printf %s "$1" | to_hex | awk "$AWK_TEXT"'{ print printable($0) }' ;;
    *) printf '%s\n' "$1" ;;
  esac
}

# unescape NAME: sets $raw to the bytes that printable() made NAME from.
unescape() {
  raw=$1
  case $1 in *\\*)
    # shellcheck disable=SC2059 # the escapes are for printf to expand
    raw=$(printf "x$(printf '%s\n' "$1" | sed 's/%/%%/g')x")
    raw=${raw#x} raw=${raw%x}
    ;;
  esac
}

say() { printf 'tuckbox.sh: %s%s\n' "${archive:+$(show "$archive"): }" "$1" >&2; }

# warn MESSAGE: the job goes on, and will exit with 1.
warn() {
  say "$1"
  : >"$tmp/warned"
}

# die MESSAGE: ends the script, or the subshell that it is called in.
die() {
  say "$1"
  exit 2
}

# fail CODE MESSAGE: dies with an error code of §15, naming what was being read.
fail() {
  case $1 in
    ERR_CHECKSUM | ERR_AUTHENTICATION) advice='; try another copy, or "tuckbox repair"' ;;
    ERR_UNSUPPORTED | ERR_VERSION | ERR_LIMIT) advice='; use the full tuckbox command' ;;
    *) advice= ;;
  esac
  die "${subject:+$subject: }$2$advice ($1)"
}

no_room() { die "cannot read the archive or write in $(show "$tmp"); set TMPDIR to a place with room"; }

# save NAME COMMAND...: appends the command's lines to $tmp/NAME. busybox awk takes no notice of a
# full disk, so it is never left to write a file itself.
save() {
  saved=$tmp/$1
  shift
  lines=$("$@") && printf %s "${lines:+$lines
}" >>"$saved" || no_room
  lines=
}

# ---- Bytes and cryptography ----------------------------------------------------------------------

# slice FILE OFFSET LENGTH: prints those bytes.
slice() { dd bs=256k iflag=skip_bytes,count_bytes skip="$2" count="$3" status=none <"$1"; }

# $(bytes FILE OFFSET LENGTH): a word of hex for each, for "set --".
bytes() { exec od -An -v -tx1 -j "$2" -N "$3" <"$1"; }

# join_bytes WORD...: sets $joined to them as one word.
join_bytes() {
  joined=
  for word; do joined=$joined$word; done
}

# crc_matches FILE LENGTH: whether it ends in the CRC-32 of the rest, as gzip computes it.
crc_matches() {
  [ "$(slice "$1" 0 $(($2 - 4)) | gzip -1 | tail -c 8 | od -An -tx1 -N 4)" = "$(bytes "$1" $(($2 - 4)) 4)" ]
}

# hmac and decrypt replace their shell, which saves a process: call them in a pipeline or in $( ).

# hmac KEY [FILE...]: prints the HMAC-SHA256, a space and a name, for each file or standard input.
# HKDF is its two HMAC steps because "openssl kdf" would show the secret in ps.
hmac() {
  hmac_key=$1
  shift
  exec openssl dgst -sha256 -mac HMAC -macopt "hexkey:$hmac_key" -r "$@"
}

# decrypt KEY NONCE: GCM encrypts with a counter that starts at 2.
decrypt() { exec openssl enc -d -aes-256-ctr -K "$1" -iv "${2}00000002"; }

# ---- Records (§2) --------------------------------------------------------------------------------

# Reads a line of arguments, then the bytes to parse. "at" counts the bytes taken, up to "limit".
AWK_RECORDS=$AWK_TEXT'
function reject(message, code) {
  print (code ? code : "ERR_FORMAT") " " (context ? printable(context) ": " : "") message
  exit 1
}
function within(value, most, name) {
  if (value > most) reject("past the " name " limit of " most, "ERR_LIMIT")
  return value
}
function room(n) {
  if (n > limit - at) reject("a field runs past the end of its structure")
  return n
}
function finish() { if (at != limit) reject("bytes are left over after the last field") }

function take(n,   hex, line) {
  at += room(n)
  while (length(buffer) < 2 * n) {
    if ((getline line) <= 0) reject("a temporary file is cut short", "ERR_TRUNCATED")
    buffer = buffer line
  }
  hex = substr(buffer, 1, 2 * n)
  buffer = substr(buffer, 2 * n + 1)
  return hex
}
function skip(n) { for (room(n); n > 0; n -= 1024) take(n < 1024 ? n : 1024) }
function u8() { return BYTE[take(1)] }
function u32(   n, scale) {
  for (scale = 1; scale < 4294967296; scale *= 256) n += u8() * scale
  return n
}
function varint(   n, scale, byte) {
  for (scale = 1; (byte = u8()) > 127; scale *= 128) {
    if (scale > 4398046511104) reject("a varint is too long")
    n += (byte - 128) * scale
  }
  n += byte * scale
  if (byte == 0 && scale > 1) reject("a varint ends in a needless 0")
  if (n > 9007199254740991) reject("a varint is above 2^53 - 1")
  return n
}
function between(least, most, name,   n) {
  n = varint()
  if (n < least || n > most) reject(name " is out of range")
  return n
}
function positive(name) { return between(1, 9007199254740991, name) }

# Checks n bytes of text, and returns them if they are to be kept.
function text(n, keep,   all, rest, hex) {
  for (room(n); n > 0; n -= 1024) {
    hex = take(n < 1024 ? n : 1024)
    if (keep) all = all hex
    rest = rest hex
    rest = substr(rest, utf8(rest) + 1)
    if (length(rest) > 6) break
  }
  if (rest != "") reject("text is not UTF-8")
  return all ""
}
function time(   n) {
  n = varint()
  n = n % 2 ? -(n + 1) / 2 : n / 2
  return n " " between(0, 999999999, "a count of nanoseconds")
}
function reference(   offset, size) {
  offset = varint()
  size = varint()
  return offset " " size " " take(32)
}

# Sets "records" to the count, too.
function root() {
  records = varint()
  return records (records ? " " reference() : "")
}
function attributes(   start, count, i, name, before, type) {
  start = at
  count = varint()
  for (i = 0; i < count; i++) {
    name = text(within(room(varint()), 1048576, "attributeSize"), 1)
    if (name <= before "") reject("attribute names are empty or out of order")
    before = name
    type = u8()
    if (type == 1) text(varint())
    else if (type == 2) skip(8)
    else if (type == 4) skip(varint())
    else if (type != 3 || u8() > 1) reject("an attribute has a bad type or value")
    within(at - start, 1048576, "attributeSize")
  }
  return count
}
'

# parse PROGRAM FILE LENGTH [ARGUMENT...]: sets $parsed to what the program makes of the file.
parse() {
  program=$1 input=$2
  shift 2
  parsed=$({ printf '%s\n' "$*" && xxd -p -c 256 <"$input"; } |
    awk "$AWK_RECORDS"'BEGIN { getline; limit = $1 + 0; at = 0 }'"$program") && return
  case $parsed in
    ERR_*) fail "${parsed%% *}" "${parsed#* }" ;;
    *) no_room ;;
  esac
}

# ---- Header (§3) ---------------------------------------------------------------------------------

# Prints a line of fields, then a line for each slot.
AWK_HEADER='
function slot(   type, size, memory, passes, lanes, salt, nonce, wrapped) {
  type = u8()
  size = room(u32())
  if (type < 1 || type > 3) {
    skip(size)
    return type == 4 ? "age" : "unknown"
  }
  if (size != (type == 1 ? 76 : type == 2 ? 88 : 80)) reject("a slot has the wrong length")
  memory = type == 2 ? u32() : 8
  passes = type == 1 ? 1 : u32()
  lanes = type == 2 ? u32() : 1
  if (!passes || !lanes || lanes > 255 || memory < 8 * lanes) reject("a slot has impossible costs")
  salt = take(16); nonce = take(12); wrapped = take(32); skip(16)
  return (type == 1 ? "key" : type == 2 ? "argon2id" : "pbkdf2") " " salt " " nonce " " wrapped " " memory " " passes " " lanes
}
BEGIN {
  skip(10); cipher = u8(); reserved = u8()
  if (flags = u32()) reject("unknown required flags " flags, "ERR_UNSUPPORTED")
  if (cipher > 1) reject("the cipher " (cipher == 2 ? "chacha20-poly1305" : cipher) " is not supported", "ERR_UNSUPPORTED")
  if (reserved) reject("the reserved byte is not 0")
  skip(4); id = take(16); commitment = take(32); skip(4)
  count = within(u32(), 256, "slots")
  if ((count > 0) != cipher) reject("the slots do not go with the cipher")
  limit -= 36
  while (count--) slots = slots "\n" slot()
  finish()
  limit += 32
  print cipher ":" id ":" commitment ":" take(32) ":" slots
}'

# Sets $header_length, $cipher, $archive_id, $commitment, $header_mac and $slots.
read_header() {
  set -- $(bytes "$archive" 0 76)
  [ $# -ge 8 ] && [ "$1$2$3$4$5$6$7$8" = $HEADER_MAGIC ] || fail ERR_FORMAT "not a Tuckbox archive"
  subject="the header"
  [ $# -lt 10 ] || [ "$9${10}" = 0100 ] || fail ERR_VERSION "format version $((0x${10}$9)) is not supported"
  [ $# -eq 76 ] || fail ERR_TRUNCATED "the file ends inside it"
  header_length=$((0x${72}${71}${70}${69}))
  [ "$header_length" -ge 112 ] || fail ERR_FORMAT "its length is impossible"
  [ "$header_length" -le $MAX_HEADER ] || fail ERR_LIMIT "past the headerSize limit"
  [ "$header_length" -le "$archive_size" ] || fail ERR_TRUNCATED "the file ends inside it"
  slice "$archive" 0 "$header_length" >"$tmp/header" || no_room
  crc_matches "$tmp/header" "$header_length" || fail ERR_CHECKSUM "wrong CRC"
  parse "$AWK_HEADER" "$tmp/header" "$header_length"
  IFS=: read -r cipher archive_id commitment header_mac _ <<EOF
$parsed
EOF
  slots=${parsed##*:}
  subject=
}

# ---- Keys (§4) -----------------------------------------------------------------------------------

# Turns the hex of a key or password file into the hex of the secret, whatever editor saved it.
AWK_CREDENTIAL=$AWK_TEXT'
function encode(c,   hex, most, lead) {
  if (c < 128) return sprintf("%02x", c)
  lead = 128
  for (most = 64; c >= most; most /= 2) {
    hex = sprintf("%02x", 128 + c % 64) hex
    c = int(c / 64)
    lead += most
  }
  return sprintf("%02x", lead + c) hex
}
function from_utf16(hex, big,   i, unit, high, out) {
  for (i = 5; i < length(hex); i += 4) {
    unit = BYTE[substr(hex, i + 2 * big, 2)] + 256 * BYTE[substr(hex, i + 2 - 2 * big, 2)]
    if (unit >= 55296 && unit < 56320) high = unit - 55296
    else out = out encode(unit >= 56320 && unit < 57344 ? 65536 + high * 1024 + unit - 56320 : unit)
  }
  return out
}
kind == "key" && length($0) == 64 { print; exit }
{
  hex = $0 ~ /^(fffe|feff)/ ? from_utf16($0, $0 ~ /^fe/) : $0
  sub(/^efbbbf/, "", hex)
  if (kind == "key") {
    key = tolower(printable(hex))
    gsub(/ |\\01[125]/, "", key)
    if (length(key) == 64 && key !~ /[^0-9a-f]/) print key
  } else {
    for (i = 1; i < length(hex) && substr(hex, i, 2) !~ /0[ad]/; i += 2) continue
    hex = substr(hex, 1, i - 1)
    if (utf8(hex) == length(hex) && hex !~ /^(..)*00/) print hex
  }
}'

# Sets $secret, in hex, and $credential to "key" or "password", if the user gave one.
read_credential() {
  if [ -n "$credential" ]; then
    [ -r "$credential_file" ] && [ ! -d "$credential_file" ] ||
      die "cannot read the $credential file $(show "$credential_file")"
    secret=$(head -c 4096 <"$credential_file" | to_hex | awk -v kind="$credential" "$AWK_CREDENTIAL")
    case $credential:$secret in
      key:) die "$(show "$credential_file") must hold a key: 64 hexadecimal digits, or 32 bytes" ;;
      password:) die "$(show "$credential_file") must have a password on its first line, in UTF-8" ;;
    esac
  elif [ -n "${TUCKBOX_PASSWORD-}" ]; then
    credential=password secret=$(printf %s "$TUCKBOX_PASSWORD" | to_hex)
  fi
  unset TUCKBOX_PASSWORD
}

ask_password() {
  terminal=$(stty -g)
  stty -echo
  printf 'Password: ' >&2
  IFS= read -r secret
  stty "$terminal"
  echo >&2
  [ -n "$secret" ] || fail ERR_KEY_REQUIRED "no password was typed"
  credential=password secret=$(printf %s "$secret" | to_hex)
}

# Refuses what argon2 cannot do, or should not be made to (L3).
check_password_cost() {
  need argon2
  [ ${#secret} -le 254 ] || fail ERR_UNSUPPORTED "the argon2 command takes no password above 127 bytes"
  cost=0
  while read -r type _ _ _ memory passes _; do
    case $type in
      argon2id)
        [ "$memory" -le $MAX_KDF_MEMORY ] || fail ERR_LIMIT "a slot is past the kdfMemory limit"
        cost=$((cost + memory * passes))
        ;;
      pbkdf2) cost=$((cost + passes)) ;;
    esac
    [ $cost -le $MAX_KDF_COST ] || fail ERR_LIMIT "the slots are past the kdfCost limit"
  done <<EOF
$slots
EOF
}

# try_master_key: derives the working keys from the master key on standard input, and prints them if
# it matches the commitment.
try_master_key() {
  prk=$(hmac "$archive_id") && cd "$tmp" || exit 2
  for label in commitment header commit block; do printf 'tuckbox v1 %s\001' $label >$label.info || no_room; done
  set -- $(hmac "${prk%% *}" commitment.info header.info commit.info block.info)
  [ "${1-}" = "$commitment" ] && echo "$3 $5 $7"
}

# Sets $keys from the first slot that opens.
try_slots() {
  while read -r type salt nonce wrapped memory passes lanes; do
    case $credential:$type in
      key:key)
        prk=$(from_hex "$secret" | hmac "$salt") &&
          slot_key=$(printf 'tuckbox v1 slot\001' | hmac "${prk%% *}") || exit 2
        ;;
      password:argon2id)
        slot_key=$(from_hex "$secret" | argon2 "$salt" -id -v 13 -k "$memory" -t "$passes" -p "$lanes" -l 32 -r) ||
          die "argon2 failed; it needs $memory KiB of memory"
        ;;
      *) continue ;;
    esac
    keys=$(from_hex "$wrapped" | decrypt "${slot_key%% *}" "$nonce" | try_master_key) && return
  done <<EOF
$slots
EOF
  return 1
}

# Sets $commit_key and $block_key from $keys, and checks the header with the remaining one.
accept_keys() {
  read -r header_key commit_key block_key <<EOF
$keys
EOF
  mac=$(slice "$tmp/header" 0 $((header_length - 36)) | hmac "$header_key") || exit 2
  [ "${mac%% *}" = "$header_mac" ]
}

unlock() {
  if [ "$cipher" = 0 ]; then
    [ -z "$credential" ] ||
      fail ERR_NOT_ENCRYPTED "a $credential was given, but the archive is not encrypted; leave it out if you expected that"
    keys=$(slice /dev/zero 0 32 | try_master_key) && accept_keys || fail ERR_CHECKSUM "the header is damaged"
  else
    hint=
    for type in pbkdf2 age; do
      case $slots in *$type*) hint="$hint; its $type slot is not supported, and needs the full tuckbox command" ;; esac
    done
    case $credential:$slots in :*argon2id*) [ ! -t 0 ] || ask_password ;; esac
    [ -n "$credential" ] || fail ERR_KEY_REQUIRED "the archive is encrypted; give --key-file or --password-file$hint"
    if [ "$credential" = password ]; then
      check_password_cost
      ! printf '%s\n' "$secret" | grep -q '^\(..\)*[89a-f]' || hint="$hint; accents must be in composed form (NFC)"
    fi
    try_slots && accept_keys || fail ERR_ENCRYPTION "wrong $credential, or an altered header$hint"
  fi
}

# ---- Frames and blocks (§5, §6) ------------------------------------------------------------------

# limit_frame KIND LENGTH: applies L4, and sets $most to the limit on the frame's content.
limit_frame() {
  most=$(($1 == DATA ? MAX_BLOCK : MAX_PAGE))
  [ "$2" -le $((most + most / 8 + 65536)) ] || fail ERR_LIMIT "the frame is too long"
}

# load_frame KIND OFFSET LENGTH HASH: follows a reference. What is checked and then used is a copy,
# $tmp/frame, so the archive cannot change in between.
load_frame() {
  frame_kind=$1 frame_length=$3
  [ "$3" -ge 20 ] && [ $(($2 + $3)) -le "$commit_offset" ] || fail ERR_FORMAT "the reference to it is out of bounds"
  limit_frame "$1" "$3"
  slice "$archive" $((header_length + $2)) "$3" >"$tmp/frame" || no_room
  [ "$(sha256sum <"$tmp/frame")" = "$4  -" ] || fail ERR_CHECKSUM "wrong SHA-256"
  set -- $(bytes "$tmp/frame" 0 28)
  [ "$1$2$3$4$7$8" = ${SYNC_MARKER}0000 ] && [ $((0x$5)) -eq "$frame_kind" ] &&
    [ $((0x${16}${15}${14}${13}${12}${11}${10}$9)) -eq $((frame_length - 20)) ] ||
    fail ERR_FORMAT "the frame header is wrong"
  codec=$((0x$6))
  shift 16
  join_bytes "$@"
  nonce=$joined
}

# open_block BLOCK_LENGTH POSITION OUTPUT: decodes the block of the authenticated $tmp/frame, and
# sets $content_size.
open_block() {
  block_length=$1 expected_position=$2 output=$3
  case $codec in
    0 | 1) ;;
    2) fail ERR_UNSUPPORTED "the codec lz4 is not supported" ;;
    3) fail ERR_UNSUPPORTED "the codec deflate is not supported" ;;
    4) fail ERR_UNSUPPORTED "the codec brotli is not supported" ;;
    5) fail ERR_UNSUPPORTED "the codec snappy is not supported" ;;
    *) fail ERR_UNSUPPORTED "the codec $codec is not supported" ;;
  esac
  plain_length=$((block_length - cipher * 28))
  [ $plain_length -ge 16 ] || fail ERR_FORMAT "the block is too short"
  if [ "$cipher" = 0 ]; then
    plain=$tmp/frame start=16
  else
    plain=$tmp/plain start=0
    slice "$tmp/frame" 28 $plain_length | decrypt "$block_key" "$nonce" >"$plain" || no_room
  fi

  set -- $(bytes "$plain" $start 20)
  content_size=$((0x${12}${11}${10}$9)) stored=$((0x${16}${15}${14}${13}))
  start=$((start + 16)) padding=$((plain_length - 16 - stored))
  [ $((0x$8$7$6$5$4$3$2$1)) -eq "$expected_position" ] || fail ERR_FORMAT "the block has the wrong position"
  [ $((stored > 0 && padding >= 0 && (codec ? stored < content_size : stored == content_size))) = 1 ] ||
    fail ERR_FORMAT "the lengths of the block are impossible"
  [ $content_size -le "$most" ] || fail ERR_LIMIT "past the size limit of $most bytes"
  [ $content_size -le $((frame_length * MAX_EXPANSION)) ] || fail ERR_LIMIT "past the expansion limit"
  [ $padding = 0 ] || [ "$(slice "$plain" $((start + stored)) $padding | tr -d '\000' | wc -c)" -eq 0 ] ||
    fail ERR_FORMAT "the padding is not zero"

  if [ "$codec" = 0 ]; then
    slice "$plain" $start $stored >"$output" || no_room
    return
  fi
  need zstd
  # The zstd command would take gzip and xz too, hence the look at its magic number.
  [ "${17-}${18-}${19-}${20-}" = 28b52ffd ] || fail ERR_COMPRESSION "the body is not a zstd frame"
  : >"$tmp/zstd-failed"
  slice "$plain" $start $stored | { zstd -dcq --memory=64MB 2>/dev/null || echo >"$tmp/zstd-failed"; } |
    dd bs=256k iflag=count_bytes,fullblock count=$((content_size + 1)) status=none >"$output" || no_room
  [ ! -s "$tmp/zstd-failed" ] && [ "$(stat -c %s "$output")" -eq $content_size ] ||
    fail ERR_COMPRESSION "the body does not decode to its length"
}

# ---- Commits (§7) --------------------------------------------------------------------------------

AWK_COMMIT='
BEGIN {
  number = positive("its number")
  time()
  if (number > 1) reference()
  if (varint()) skip(32)
  content = varint()
  entries = root(); within(records, 4294967296, "entries")
  blocks = root()
  if ((records > 0) != (content > 0)) reject("the block table does not go with the content length")
  root()
  root(); volumes = within(records, 65536, "volumes")
  varint(); varint(); varint()
  varint(); u8(); varint(); u8(); varint()
  text(varint()); attributes(); attributes()
  finish()
  print number ":" content ":" volumes ":" entries ":" blocks
}'

# ends_whole_commit END: whether one ends at that offset. If so it is in $tmp/frame.
ends_whole_commit() {
  commit_end=$1
  [ "$commit_end" -ge 88 ] || return 1
  set -- $(bytes "$archive" $((header_length + commit_end - 72)) 68)
  join_bytes "$@"
  case $joined in "$archive_id"*"$FOOTER_MAGIC") ;; *) return 1 ;; esac
  [ "${24}" = 00 ] || return 1
  commit_offset=$((0x${23}${22}${21}${20}${19}${18}${17}))
  frame_length=$((commit_end - commit_offset))
  [ $frame_length -ge 88 ] || return 1
  set -- $(bytes "$archive" $((header_length + commit_offset)) 16)
  [ "$1$2$3$4$5" = "${SYNC_MARKER}0$COMMIT" ] &&
    [ $((0x${16}${15}${14}${13}${12}${11}${10}$9)) -eq $((frame_length - 20)) ] || return 1
  limit_frame $COMMIT $frame_length
  slice "$archive" $((header_length + commit_offset)) $frame_length >"$tmp/frame" || no_room
  crc_matches "$tmp/frame" $frame_length
}

# footer_ends FROM TO: for each footer magic between those offsets, the end of its frame; last first.
footer_ends() {
  slice "$archive" $((header_length + $1)) $(($2 - $1)) | to_hex | awk -v from="$1" -v magic=$FOOTER_MAGIC '{
    at = length($0)
    for (n = split($0, between, magic); n > 1; n--) {
      at -= length(between[n]) + 16
      if (at % 2 == 0) printf "%.0f\n", from + at / 2 + 12
    }
  }'
}

find_commit() {
  ends_whole_commit "$log_length" && return
  to=$((log_length - 4))
  while [ $to -gt 7 ]; do
    from=$((to > 65536 ? to - 65536 : 0))
    for end in $(footer_ends $from $to); do
      ends_whole_commit "$end" && return
    done
    to=$((from + 7))
  done
  subject=
  fail ERR_TRUNCATED "there is no whole commit; the archive was cut short or never finished"
}

# Opens the newest commit. Sets $content_length, $volume_count, $entries_root and $blocks_root.
read_commit() {
  subject="the newest commit" log_length=$((archive_size - header_length))
  find_commit
  set -- $(bytes "$tmp/frame" 0 28)
  [ "$7$8" = 0000 ] || fail ERR_FORMAT "the frame header is wrong"
  codec=$((0x$6))
  shift 16
  join_bytes "$@"
  nonce=$joined
  set -- $(bytes "$tmp/frame" $((frame_length - 48)) 36)
  signatures=$((0x$4$3$2$1))
  shift 4
  join_bytes "$@"
  mac=$({ slice "$tmp/header" 0 68 && slice "$tmp/frame" 0 $((frame_length - 44)); } | hmac "$commit_key") || exit 2
  [ "${mac%% *}" = "$joined" ] || fail ERR_AUTHENTICATION "wrong MAC"
  [ $signatures -le 64 ] || fail ERR_FORMAT "too many signatures"
  open_block $((frame_length - 88 - signatures * 96)) 0 "$tmp/page"
  parse "$AWK_COMMIT" "$tmp/page" "$content_size"
  IFS=: read -r number content_length volume_count entries_root blocks_root <<EOF
$parsed
EOF
  subject=
  [ "$commit_end" -eq $log_length ] ||
    warn "a tail of $((log_length - commit_end)) bytes is ignored; reading commit $number, the last whole one"
}

# ---- Trees (§8 to §10) ---------------------------------------------------------------------------

# Checks one page, and prints "branch" and the wanted children, as arguments for walk, or else the
# wanted records of a leaf:
#   entries  PATH TYPE SIZE MODE UID GID SECONDS NANOSECONDS GROUP SHA256 TARGET, then "inline" and
#            SOURCE OFFSET LENGTH for each extent, or "table" and a root; "-" is an absent field
#   blocks   POSITION LENGTH and a reference
#   extents  POSITION SOURCE OFFSET LENGTH
# A key is "x" and then hex, so that awk compares it as a string; NONE sorts above every key.
AWK_PAGE='
function has(bit) { return int(fields / bit) % 2 }
function extent(rest,   source, offset) {
  source = varint()
  offset = source ? varint() : 0
  span = rest ? rest : positive("the length of an extent")
  return source " " offset " " span
}
function extents(size,   count, list) {
  count = between(0, 32, "the count of extents")
  if (!count) {
    list = "table " root()
    if (records <= 32) reject("an extent table is too small")
    return list
  }
  for (list = "inline"; count > 1; count--) {
    list = list " " extent()
    if ((size -= span) <= 0) reject("the extents are longer than the file")
  }
  return list " " extent(size)
}
function entry(path,   type, mode, uid, gid, mtime, group, target, size, content) {
  context = path
  if (("2f" path "2f") ~ /^(..)*(00|2f(2e|2e2e)?2f)/) reject("the path is not allowed")
  type = u8()
  if (type < 1 || type > 3) reject("unknown type of entry")
  fields = between(0, 511, "the set of fields")
  if (type != 1 && (has(16) || has(32))) reject("only a file has a hash or a link group")
  mode = has(1) ? sprintf("%04o", between(0, 4095, "the mode")) : "-"
  uid = has(2) ? between(0, 4294967295, "the uid") : "-"
  gid = has(2) ? between(0, 4294967295, "the gid") : "-"
  mtime = has(4) ? time() : "- -"
  if (has(8)) { time(); skip(8) }
  group = has(32) ? positive("the link group") : "-"
  if (has(64)) text(positive("the length of the MIME type"))
  if (has(128)) between(1, 4294967295, "the set of flags")
  if (has(256) && !attributes()) reject("the attributes are empty")
  target = type == 3 ? take(within(room(positive("the length of the target")), 65536, "pathLength")) : "-"
  if (target ~ /^(..)*00/) reject("the target holds a NUL")
  size = type == 1 ? varint() : 0
  content = size ? extents(size) : "inline"
  return path " " (type == 1 ? "file" : type == 2 ? "directory" : "symlink") " " size " " mode " " uid " " gid \
    " " mtime " " group " " (has(16) ? take(32) : "-") " " target " " content
}
function be64(key,   n, i) {
  if (length(key) != 17 || key >= "x0020") reject("a key is not an offset")
  for (i = 2; i < 17; i += 2) n = n * 256 + BYTE[substr(key, i, 2)]
  return n
}
function next_key(before,   shared, suffix, key) {
  shared = 2 * varint() + 1
  if (shared > length(before)) reject("a key shares too much")
  suffix = room(varint())
  within(key_bytes += within((shared - 1) / 2 + suffix, 65536, "pathLength"), 16777216, "pageSize")
  key = substr(before, 1, shared) take(suffix)
  if (substr(key, shared + 1, 2) == substr(before, shared + 1, 2)) reject("a key is empty, repeated or shares too little")
  if (key <= before || key >= bound) reject("the keys are out of order")
  return key
}
function value(key,   line) {
  if (level) {
    line = root()
    if (!records) reject("a child is empty")
    return line
  }
  if (table == "entries") return entry(substr(key, 2))
  if (table == "extents") return be64(key) " " extent()
  span = positive("the length of a block")
  return be64(key) " " span " " reference()
}
function wanted(from, to,   i) {
  for (i = 1; i <= ranges; i++) if (from < high[i] && to > low[i]) return 1
  return !ranges
}
BEGIN {
  NONE = "y"
  table = $2; table_end = $3; expected = $4; parent_level = $5; first = $6 ""; bound = $7 ""
  file = ENVIRON["tmp"] "/" table ".wanted"
  while ((getline < file) > 0) { low[++ranges] = $1 ""; high[ranges] = $2 "" }

  if (u8() != (table == "entries" ? 1 : table == "blocks" ? 2 : 5)) reject("it belongs to another table")
  level = within(u8() + 1, 32, "treeDepth") - 1
  if (first != NONE && level != parent_level - 1) reject("it has the wrong level")
  count = positive("the count of records")
  keys[0] = "x"
  for (r = 1; r <= count; r++) {
    keys[r] = next_key(keys[r - 1])
    if (table != "entries") be64(keys[r])
    page_limit = limit
    limit = room(varint()); limit += at
    values[r] = value(keys[r])
    finish()
    limit = page_limit; context = ""; spans[r] = span; total += level ? records : 1
  }
  finish()
  keys[count + 1] = bound
  if (total != expected) reject("its count of records is wrong")
  if (first != NONE && keys[1] != first) reject("it starts at the wrong key")
  if (table != "entries") {
    if (first == NONE && be64(keys[1])) reject("the table does not start at 0")
    for (r = 1; r <= count && !level; r++)
      if (be64(keys[r]) + spans[r] != (keys[r + 1] == NONE ? table_end : be64(keys[r + 1])))
        reject("the table has a gap or an overlap")
  }

  for (r = 1; r <= count; r++) {
    if (!wanted(keys[r], table == "entries" && !level ? keys[r] "00" : keys[r + 1])) continue
    if (level) print "branch", values[r], level, keys[r], keys[r + 1]
    else print values[r]
  }
}'

# walk TABLE END COUNT [OFFSET LENGTH HASH [LEVEL FIRST BOUND]]: appends to $tmp/TABLE the records
# under a root that lie in the key ranges of $tmp/TABLE.wanted, or all if it has none. END is where
# the table must stop tiling. A bad page is reported and passed over, and makes the status nonzero.
walk() (
  [ "$3" != 0 ] || exit 0
  subject="the page of $1 at offset $4"
  load_frame $PAGE "$4" "$5" "$6"
  open_block $(($5 - 20)) 0 "$tmp/page"
  parse "$AWK_PAGE" "$tmp/page" "$content_size" "$1" "$2" "$3" "${7-0}" "${8-y}" "${9-y}"
  case $parsed in
    branch*) status=0 ;;
    '') exit 0 ;;
    *) printf '%s\n' "$parsed" >>"$tmp/$1" && exit || no_room ;;
  esac
  while read -r _ count offset length hash level first bound; do
    walk "$1" "$2" "$count" "$offset" "$length" "$hash" "$level" "$first" "$bound" || status=1
  done <<EOF
$parsed
EOF
  exit "$status"
)

# select_entries PATH...: fills $tmp/entries with those entries and, except for cat, all below them.
select_entries() {
  : >"$tmp/entries" && : >"$tmp/paths" || no_room
  everything=
  for path; do
    while :; do
      case $path in
        ./?*) path=${path#./} ;;
        ?*/) path=${path%/} ;;
        *) break ;;
      esac
    done
    if [ "$path" = . ] && [ "$action" != cat ]; then
      everything=yes
      continue
    fi
    key=x$(printf %s "$path" | to_hex)
    echo "$key" >>"$tmp/paths" && echo "$key ${key}00" || no_room
    [ "$action" = cat ] || echo "${key}2f ${key}30" || no_room
  done >"$tmp/entries.wanted"
  [ -z "$everything" ] || : >"$tmp/entries.wanted"

  # shellcheck disable=SC2086 # a root is several words
  if ! walk entries 0 $entries_root; then
    [ -s "$tmp/entries" ] || exit 2
    warn "the entries on the pages above are left out"
  fi
  [ -s "$tmp/paths" ] || return 0
  save missing awk "$AWK_TEXT"'
    FILENAME ~ /paths$/ { missing[$1]; next }
    { for (key in missing) if (index("x" $1 "2f", key "2f") == 1) delete missing[key] }
    END { for (key in missing) print printable(substr(key, 2)) }
  ' "$tmp/paths" "$tmp/entries"
  while IFS= read -r name; do
    warn "$name: no such entry; \"list\" shows what there is (ERR_NOT_FOUND)"
  done <"$tmp/missing"
  [ -s "$tmp/entries" ] || [ ! -s "$tmp/missing" ] || exit 2
}

# ---- Content (§9, §10) ---------------------------------------------------------------------------

# Numbers the entries, giving the members of a link group one number if their content agrees. Prints
# one part of the plan: the entries with their names escaped, or the files' hashes, extent tables or
# inline extents.
AWK_PLAN=$AWK_TEXT'
{ id = NR }
$9 != "-" {
  group = $9 " " $3 " " $10
  if ($10 == "-") for (i = 12; i <= NF; i++) group = group " " $i
  if (group in first) id = first[group]
  else first[group] = id
}
part == "plan" {
  print id "\t" $2 "\t" $4 "\t" $7 "\t" $9 "\t" printable($1) "\t" ($11 == "-" ? "-" : printable($11))
}
$2 != "file" || id != NR { next }
part == "hashes" && $10 != "-" { print $10 "  " id }
part == "tables" && $12 == "table" { print id, $3, $13, $14, $15, $16 }
part == "all-extents" && $12 == "inline" {
  at = 0
  for (i = 13; i < NF; i += 3) {
    print id, at, $i, $(i + 1), $(i + 2)
    at += $(i + 2)
  }
}'

# Prints the key ranges to read of the block table. Near ones are joined, to keep them few.
# shellcheck disable=SC2317 # called through save
block_ranges() {
  sort -k4,4n "$tmp/all-extents" | awk '
    function key(n,   hex) {
      for (hex = ""; length(hex) < 16; n = int(n / 256)) hex = sprintf("%02x", n % 256) hex
      return "x" hex
    }
    $3 != 1 { next }
    !to { from = $4 }
    to && $4 > to + 67108864 { print key(from), key(to); from = $4 }
    $4 + $5 > to { to = $4 + $5 }
    END { if (to) print key(from), key(to) }'
}

# Cuts extents into pieces that lie in one block each: KIND POSITION ID AT LENGTH SKIP, then the
# block record. A "hole" has no block, and any other kind than "data" says why there is none.
AWK_PIECES='
BEGIN {
  CONVFMT = OFMT = "%.0f"
  while ((getline < (ENVIRON["tmp"] "/blocks")) > 0) {
    start[++blocks] = $1 + 0; stop[blocks] = $1 + $2; record[blocks] = $2 " " $3 " " $4 " " $5
  }
}
function find(offset,   low, high, middle) {
  low = 0
  for (high = blocks; low < high;) {
    middle = int((low + high + 1) / 2)
    if (start[middle] <= offset) low = middle
    else high = middle - 1
  }
  return low
}
$3 == 0 { print "hole", -1, $1, $2, $5; next }
$3 > 1 && volumes > 0 { print "thin", -2, $1; next }
$3 > 1 || $4 + $5 > content { print "outside", -2, $1; next }
{
  offset = $4 + 0; end = $4 + $5
  for (b = find(offset); offset < end; offset = stop[b++]) {
    if (b < 1 || b > blocks || start[b] > offset || stop[b] <= offset) { print "lost", -2, $1; next }
    print "data", start[b], $1, $2 + offset - $4, (end < stop[b] ? end : stop[b]) - offset, offset - start[b], record[b]
  }
}'

# From $tmp/entries, makes $tmp/plan, $tmp/hashes and $tmp/pieces. A file's pieces are in order.
plan_content() {
  awk '{ total += $3 } END { exit total > 1125899906842624 }' "$tmp/entries" || fail ERR_LIMIT "past the totalSize limit"
  for part in plan hashes tables all-extents; do
    save $part awk -v part=$part "$AWK_PLAN" "$tmp/entries"
  done
  while read -r id size count offset length hash; do
    : >"$tmp/extents"
    if walk extents "$size" "$count" "$offset" "$length" "$hash"; then
      save all-extents sed "s/^/$id /" "$tmp/extents"
    else
      save pieces echo "lost -2 $id"
    fi
  done <"$tmp/tables"
  save blocks.wanted block_ranges
  : >"$tmp/blocks"
  # A bad page shows later, as "lost" pieces of the files that needed it.
  # shellcheck disable=SC2086 # a root is several words
  [ ! -s "$tmp/blocks.wanted" ] || walk blocks "$content_length" $blocks_root || : >"$tmp/warned"
  save pieces awk -v content="$content_length" -v volumes="$volume_count" "$AWK_PIECES" "$tmp/all-extents"
}

# explain KIND: sets $reason to why a file with such a piece cannot be read.
explain() {
  case $1 in
    thin) reason="thin archives are not supported, and its content is in another volume; use the full tuckbox command (ERR_UNSUPPORTED)" ;;
    outside) reason="an extent lies outside the content (ERR_FORMAT)" ;;
    hash) reason="its content has the wrong SHA-256 (ERR_CHECKSUM)" ;;
    write) reason="it could not be written; is the disk full?" ;;
    *) reason="a page or block that it needs could not be read" ;;
  esac
}

# load_block POSITION SIZE OFFSET LENGTH HASH: sets $block to a file with the content of that block.
# Recent blocks are kept, and so is the memory of a bad one.
load_block() {
  block=$tmp/cache/$1
  [ ! -e "$block" ] || return 0
  [ "$1" != "$bad_block" ] || return 1
  if [ $((cached += $2)) -gt $CACHE_SIZE ]; then
    rm -rf "$tmp/cache" && mkdir "$tmp/cache" || no_room
    cached=$2
  fi
  (
    subject="${subject:+$subject: }the block at offset $3"
    load_frame $DATA "$3" "$4" "$5"
    open_block $(($4 - 20)) "$1" "$block"
    [ "$content_size" -eq "$2" ] || fail ERR_FORMAT "its length is not the one in the block table"
  ) && return
  rm -f "$block"
  bad_block=$1
  return 1
}

# ---- list ----------------------------------------------------------------------------------------

list() {
  select_entries "$@"
  lines=$(awk -v style="$style" "$AWK_TEXT"'
    style == "hex" { print $1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11; next }
    style == "long" {
      date = $7 == "-" || $7 < -2147483648 || $7 > 253402300799 ? $7 : strftime("%Y-%m-%d %H:%M:%S", $7)
      printf "%-9s %4s %12s %19s ", $2, $4, $3, date
    }
    { print printable($1) (style == "long" && $2 == "symlink" ? " -> " printable($11) : "") }
  ' "$tmp/entries") && { [ -z "$lines" ] || printf '%s\n' "$lines"; } || die "cannot write the list"
}

# ---- cat -----------------------------------------------------------------------------------------

print_pieces() {
  while read -r kind position _ _ length skip size offset frame hash; do
    case $kind in
      hole) slice /dev/zero 0 "$length" ;;
      data) load_block "$position" "$size" "$offset" "$frame" "$hash" && slice "$block" "$skip" "$length" ;;
      *) explain "$kind" && die "$subject: $reason" ;;
    esac || return
  done <"$tmp/pieces"
}

# Passes standard input on, escaped if it is going to a terminal.
print_safely() {
  if [ -t 1 ]; then
    xxd -p -c 256 | awk "$AWK_TEXT"'
      {
        hex = held $0
        held = match(substr(hex, length(hex) - 5), /[c-f].([89ab].)*$/) && RSTART % 2 ? substr(hex, length(hex) - RLENGTH + 1) : ""
        printf "%s", printable(substr(hex, 1, length(hex) - length(held)), 1)
      }
      END { printf "%s", printable(held, 1) }'
  else
    cat
  fi
}

print_file() {
  select_entries "$1"
  plan_content
  IFS=$TAB read -r _ type _ _ _ subject _ <"$tmp/plan"
  [ "$type" = file ] || die "$subject is a $type, and cat prints only files"
  mkfifo "$tmp/copy" || no_room
  sha256sum <"$tmp/copy" >"$tmp/sum" &
  { print_pieces && : >"$tmp/printed"; } | { tee "$tmp/copy" || : >"$tmp/broken"; } | print_safely || exit 2
  wait
  [ -e "$tmp/printed" ] && [ ! -e "$tmp/broken" ] || exit 2
  read -r expected _ <"$tmp/hashes" || return 0
  read -r actual _ <"$tmp/sum"
  [ "$actual" = "$expected" ] || fail ERR_CHECKSUM "its content has the wrong SHA-256"
}

# ---- extract -------------------------------------------------------------------------------------
# Files are put together under their numbers in $stage, a private directory in the target, going
# through the blocks in order so that each is decoded once. A file gets its name only when it is
# whole and has the right hash.

exists() { [ -e "$1" ] || [ -L "$1" ]; }

stage_files() {
  while IFS=$TAB read -r id type _ _ _ name _; do
    unescape "$name"
    [ "$type" != file ] || exists "$target/$raw" || true >"$stage/$id" || die "cannot write in $(show "$target")"
  done <"$tmp/plan"
}

# discard ID KIND: gives up on a staged file, and notes why.
discard() {
  rm -f "$stage/$1" || die "cannot write in $(show "$target")"
  echo "$2" >"$tmp/discarded.$1"
}

fill_files() {
  # Holes come first and in ascending order, so that truncate only ever makes a file longer.
  sort -k2,2n -k4,4n "$tmp/pieces" >"$tmp/sorted" || no_room
  while read -r kind position id at length skip size offset frame hash; do
    [ -e "$stage/$id" ] || continue
    if [ "$kind" = hole ]; then
      truncate -s $((at + length)) "$stage/$id" || discard "$id" write
    elif [ "$kind" = data ] && load_block "$position" "$size" "$offset" "$frame" "$hash"; then
      dd if="$block" of="$stage/$id" bs=256k iflag=skip_bytes,count_bytes oflag=seek_bytes conv=notrunc \
        skip="$skip" seek="$at" count="$length" status=none 2>/dev/null || discard "$id" write
    else
      discard "$id" "$kind"
    fi
  done <"$tmp/sorted"
}

check_files() {
  (cd "$stage" && sha256sum -c "$tmp/hashes" 2>/dev/null) >"$tmp/checked"
  save wrong awk 'FILENAME ~ /checked$/ { right[$0]; next } !(($2 ": OK") in right) { print $2 }' \
    "$tmp/checked" "$tmp/hashes"
  while read -r id; do
    [ ! -e "$stage/$id" ] || discard "$id" hash
  done <"$tmp/wrong"
}

# try COMMAND...: on failure, sets $reason to the end of its message, without the unescaped name.
try() {
  "$@" 2>"$tmp/error" && return
  reason=$(cat "$tmp/error")
  reason=$(show "${reason##*: }")
  return 1
}

# enter NAME: goes to the directory that is to hold the entry, one step at a time and never through
# a symlink, making what is missing. Sets $leaf to the entry's name there.
enter() {
  unescape "$1"
  leaf=./${raw##*/} rest=${raw%"${raw##*/}"}
  [ "$rest" != "$entered" ] || return 0
  parent=$rest entered=/
  try cd -P "$target" || return
  while [ -n "$rest" ]; do
    step=./${rest%%/*} rest=${rest#*/}
    reason="a symlink is in its way"
    [ ! -L "$step" ] && { [ -d "$step" ] || try mkdir "$step"; } && try cd -P "$step" || return
  done
  entered=$parent
}

# set_metadata FILE: gives it $mode and $seconds. A failure costs a warning, not the file.
set_metadata() {
  [ "$mode" = - ] || try chmod "$mode" "$1" || warn "$name: its mode was not set: $reason"
  [ "$seconds" = - ] || try touch -c -h -d "@$seconds" "$1" || warn "$name: its time was not set: $reason"
}

place_file() {
  staged=$stage/$id
  if [ ! -e "$staged" ]; then
    kind=lost
    [ ! -e "$tmp/discarded.$id" ] || read -r kind <"$tmp/discarded.$id"
    explain "$kind"
    return 1
  fi
  # Owners are not restored, so set-user-ID and set-group-ID would lend the wrong rights.
  case $mode in
    "$new_file_mode") [ "$group" != - ] || mode=- ;;
    [246]???) mode=0${mode#?} ;;
    [357]???) mode=1${mode#?} ;;
  esac
  set_metadata "$staged"
  # ln never replaces a file. mv is for file systems without hard links.
  ln -T "$staged" "$leaf" 2>/dev/null && return
  if [ "$group" != - ]; then
    try cp -p "$staged" "$stage/copy" || return
    staged=$stage/copy
  fi
  reason="it exists already"
  ! exists "$leaf" && try mv -nT "$staged" "$leaf" && [ ! -e "$staged" ]
}

place_entry() {
  enter "$name" || return
  if exists "$leaf"; then
    reason="it exists already; move it away, or extract elsewhere"
    [ "$type" = directory ] && [ -d "$leaf" ] && [ ! -L "$leaf" ]
    return
  fi
  case $type in
    file) place_file ;;
    symlink)
      unescape "$link"
      mode=-
      try ln -sT -- "$raw" "$leaf" && set_metadata "$leaf"
      ;;
    directory)
      if [ "$mode" = - ]; then try mkdir "$leaf"; else try mkdir -m 700 "$leaf"; fi || return
      printf '%s\t%s\t%s\n' "$mode" "$seconds" "$name" >>"$tmp/directories" || no_room
      ;;
  esac
}

extract() {
  select_entries "$@"
  plan_content
  try mkdir -p "$target" && stage=$(mktemp -d "$target/.tuckbox.XXXXXX" 2>/dev/null) ||
    die "cannot write in $(show "$target"); choose another directory with -o"
  stage_files
  fill_files
  check_files

  new_file_mode=$(printf %04o $((0666 & ~$(umask)))) entered=/
  : >"$tmp/directories"
  while IFS=$TAB read -r id type mode seconds group name link; do
    place_entry || warn "$name: not extracted: $reason"
  done <"$tmp/plan"
  # Last and deepest first, since filling a directory changes its time and may need its permissions.
  tac "$tmp/directories" >"$tmp/sorted" || no_room
  while IFS=$TAB read -r mode seconds name; do
    if enter "$name" && [ ! -L "$leaf" ]; then
      set_metadata "$leaf"
    else
      warn "$name: it was moved during the extraction"
    fi
  done <"$tmp/sorted"
}

# ---- Command line --------------------------------------------------------------------------------

misuse() {
  archive=
  die "$1; see tuckbox.sh --help"
}

need() {
  for tool; do
    command -v "$tool" >/dev/null || die "the $tool command is needed, and is not on PATH"
  done
}

# set_option NAME VALUE
set_option() {
  [ -n "$2" ] || misuse "$1 needs a value"
  case $1 in
    -o | --output) target=$2 ;;
    *)
      [ -z "$credential" ] || misuse "give one key file or one password file"
      credential=${1#--} credential=${credential%-file} credential_file=$2
      ;;
  esac
}

# shellcheck disable=SC2317 # called by a trap
clean_up() {
  [ -z "$terminal" ] || stty "$terminal"
  rm -rf "$tmp" ${stage:+"$stage"}
}

main() {
  # Unset first: a variable of the same name from the environment would export its new value.
  unset secret prk keys raw rest parent parsed lines key path name link
  archive='' subject='' credential='' target='' style='' stage='' terminal='' bad_block='' cached=0
  need awk xxd od dd tr

  # Options may come anywhere. The other words go round to the end of "$@".
  words=$# options=yes
  while [ $((words -= 1)) -ge 0 ]; do
    case $options:$1 in
      yes:--) options=no ;;
      yes:-h | yes:--help) usage && exit ;;
      yes:--long | yes:--hex) style=${1#--} ;;
      yes:--output=* | yes:--key-file=* | yes:--password-file=*) set_option "${1%%=*}" "${1#*=}" ;;
      yes:-o | yes:--output | yes:--key-file | yes:--password-file)
        [ $((words -= 1)) -ge 0 ] || misuse "$1 needs a value"
        set_option "$1" "$2"
        shift
        ;;
      yes:-?*) misuse "the option $(show "${1%%=*}") is not supported" ;;
      *) set -- "$@" "$1" ;;
    esac
    shift
  done
  [ $# -ge 2 ] || misuse "give a command and an archive"
  action=$1 archive=$2
  shift 2
  case $action in
    list | ls) action=list ;;
    extract | unpack | x) action=extract ;;
    cat) [ $# -eq 1 ] || misuse "cat takes one path" ;;
    *) misuse "the command $(show "$action") is not supported" ;;
  esac
  [ -z "$target" ] || [ "$action" = extract ] || misuse "-o goes with extract"
  [ -z "$style" ] || [ "$action" = list ] || misuse "--$style goes with list"
  case $target in /*) ;; *) target=$PWD/$target ;; esac

  need openssl sha256sum gzip
  [ -f "$archive" ] && [ -r "$archive" ] || die "the archive must be a regular file that you can read"
  archive_size=$(stat -L -c %s -- "$archive") || exit 2
  tmp=$(mktemp -d) || die "cannot make a temporary directory; set TMPDIR to a place with room"
  case $tmp in /*) ;; *) tmp=$PWD/$tmp ;; esac
  export tmp
  trap clean_up EXIT
  trap 'exit 2' HUP INT PIPE TERM
  mkdir "$tmp/cache" || no_room

  read_credential
  read_header
  unlock
  read_commit
  case $action in
    list) list "$@" ;;
    extract) extract "$@" ;;
    cat) print_file "$1" ;;
  esac
  [ ! -e "$tmp/warned" ] || exit 1
  exit 0
}

main "$@"
