# shellcheck shell=sh
# Sourced, with $package set. Makes the scratch directory $work, and in it a PATH that holds only
# busybox, openssl, zstd and argon2.

work=$(mktemp -d) || exit 2
trap 'chmod -R u+rwx "$work"; rm -rf "$work"' EXIT
trap 'exit 2' HUP INT TERM
mkdir "$work/bin" "$work/tmp"
for tool in busybox openssl zstd argon2; do
  found=$(command -v $tool) || {
    echo "install $tool first" >&2
    exit 2
  }
  ln -s "$found" "$work/bin/$tool"
done
busybox --install -s "$work/bin"

# rescue ARGUMENT...: runs the script under busybox, with nothing else in its environment.
rescue() {
  env -i PATH="$work/bin" TMPDIR="$work/tmp" "$work/bin/sh" "${package:?}/tuckbox.sh" "$@"
}
