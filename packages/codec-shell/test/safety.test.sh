# shellcheck shell=sh disable=SC2154 # run.sh sets $package and $work

test_writes_nothing_of_a_damaged_file_and_saves_the_others() {
  mkdir in
  noise 1 8192 >in/bad
  noise 2 5000 >in/good
  pack in --key-file ../key --block-size 4K
  flip 6000
  exits 1 extract a.tuck --key-file ../key -o out
  says 'bad: not extracted'
  [ "$(ls -A out)" = good ]
  cmp in/good out/good
  exits 2 cat a.tuck --key-file ../key bad
  head -c 4096 in/bad | cmp - stdout
}

test_writes_no_file_whose_hash_is_wrong() {
  exits 1 extract ../vectors/invalid/sha256-wrong-blocks.tuck --key-file ../key -o out
  says 'wrong SHA-256'
  [ -z "$(ls -A out)" ]
}

test_follows_no_symlink_from_an_archive_or_on_disk() {
  mkdir -p links outside in/away/deep in/up
  ln -s "$PWD/outside" links/away
  pack links --no-encrypt
  exits 0 extract a.tuck -o out
  rm a.tuck
  ln -s ../outside out/up
  ln -s ../outside/new out/file
  for file in away/deep/file up/file file; do echo hello >in/$file; done
  chmod 700 in/away in/up
  pack in --no-encrypt
  exits 1 extract a.tuck -o out
  says 'away/deep/file: not extracted: a symlink is in its way'
  [ -z "$(ls -A outside)" ]
  [ "$(stat -c %a outside)" = 755 ]
}

test_refuses_a_path_that_leaves_the_target() {
  exits 2 extract ../vectors/invalid/path-dot-dot-first.tuck --key-file ../key -o out/inner
  says 'the path is not allowed'
  [ ! -e out ]
}

test_replaces_nothing_and_still_extracts_the_rest() {
  mkdir -p out/b
  echo mine >out/a
  exits 1 extract ../vectors/valid/hard-links.tuck --key-file ../key -o out
  says 'a: not extracted: it exists already'
  [ "$(cat out/a)" = mine ]
  [ -z "$(ls -A out/b)" ]
  [ "$(stat -c %s out/c out/d | xargs)" = '7 7' ]
}

test_copies_where_the_file_system_has_no_hard_links() {
  mkdir fat
  printf '#!/bin/sh\nexit 1\n' >fat/ln
  chmod +x fat/ln
  PATH=$PWD/fat:$work/bin sh "$package/tuckbox.sh" extract ../vectors/valid/hard-links.tuck --key-file ../key -o out
  [ "$(stat -c %s:%h out/* | xargs)" = '7:1 7:1 7:1 7:1' ]
  cmp out/a out/c
}

test_drops_set_id_bits() {
  exits 0 extract ../vectors/valid/entry-extremes.tuck --key-file ../key -o out
  [ "$(stat -c %a out/least out/most | xargs)" = '0 1777' ]
}

test_escapes_control_characters_in_names_and_on_a_terminal() {
  mkdir in
  file=$(printf 'é\033[2J\302\233')
  printf '%0255d€\t\033]0;x\007\n' 0 >"in/$file"
  pack in --no-encrypt
  exits 0 list a.tuck
  prints 'é\033[2J\302\233'
  exits 1 extract a.tuck -o in
  says 'é\033[2J\302\233: not extracted'
  on_terminal "sh '$package/tuckbox.sh' cat a.tuck '$file'" </dev/null >screen
  printf '%0255d€\t\\033]0;x\\007\r\n' 0 | cmp - screen
  exits 0 cat a.tuck "$file"
  cmp "in/$file" stdout
}

test_fails_when_the_output_cannot_be_written() {
  for command in list cat; do
    status=0
    rescue $command ../vectors/valid/hard-links.tuck a --key-file ../key >/dev/full || status=$?
    [ $status = 2 ]
  done
}

test_never_exits_0_when_temporary_files_do_not_fit() {
  status=0
  (
    set +x
    trap '' XFSZ
    ulimit -f 16
    rescue list ../vectors/valid/tree-wide.tuck --key-file ../key 2>stderr >/dev/null
  ) || status=$?
  [ $status != 0 ]
  says 'set TMPDIR to a place with room'
}
