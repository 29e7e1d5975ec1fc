#!/bin/sh
# Runs each test_* function of test/*.test.sh, or those whose name holds $1, in an empty directory.
# shellcheck disable=SC2317 # the tests call these functions
set -u
package=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=test/rescue-path.sh
. "$package/test/rescue-path.sh"
PATH=$package/../../node_modules/.bin:$PATH
unset TUCKBOX_PASSWORD
umask 022

# The key of the golden vectors that the tests use.
echo 000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f >"$work/key"
ln -s "$package/../../golden-vectors" "$work/vectors"

# exits STATUS ARGUMENT...: runs the script, into the files "stdout" and "stderr".
exits() {
  expected=$1 status=0
  shift
  (set +x && rescue "$@" </dev/null >stdout 2>stderr) || status=$?
  cat stderr >&2
  [ $status = "$expected" ]
  [ "$expected" != 0 ] || [ ! -s stderr ]
  [ -z "$(ls -A "$work/tmp")" ]
}

says() { grep -qF -- "$1" stderr; }
prints() { printf '%s\n' "$@" | cmp - stdout; }

# pack DIRECTORY OPTION...: makes a.tuck of what is in it.
pack() {
  directory=$1
  shift
  tuckbox pack -q -C "$directory" . -o a.tuck "$@"
}

# noise SEED LENGTH: bytes that do not compress.
noise() { head -c "$2" /dev/zero | openssl enc -aes-128-ctr -K "$(printf %032x "$1")" -iv "$(printf %032d 0)"; }

# flip OFFSET: damages a byte of a.tuck.
flip() {
  byte=$(od -An -tu1 -j "$1" -N 1 a.tuck)
  printf %02x $((byte ^ 1)) | busybox xxd -r -p | dd of=a.tuck bs=1 seek="$1" conv=notrunc status=none
}

# on_terminal COMMAND: runs it on a pseudo-terminal with the rescue PATH.
on_terminal() { SHELL=/bin/sh script -qec "PATH='$work/bin'; $1" /dev/null; }

passed=0 failed=0
for suite in "$package"/test/*.test.sh; do
  # shellcheck source=/dev/null
  . "$suite"
  names=$(sed -n 's/^\(test_[a-z0-9_]*\)().*/\1/p' "$suite" | grep -e "${1-}")
  for name in $names; do
    mkdir "$work/$name"
    # Not the condition of the "if", where set -e would have no effect.
    (
      set -ex
      cd "$work/$name"
      "$name"
    ) >"$work/log" 2>&1
    result=$?
    if [ $result = 0 ]; then
      passed=$((passed + 1))
      echo "ok    $name"
    else
      failed=$((failed + 1))
      echo "FAIL  $name"
      tail -n 20 "$work/log" | cat -v
    fi
  done
done
echo "$passed passed, $failed failed"
[ $failed = 0 ] && [ $passed -gt 0 ]
