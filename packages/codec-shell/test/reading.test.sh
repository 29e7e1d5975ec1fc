# shellcheck shell=sh disable=SC2154 # run.sh sets $package and $work

describe() { (cd "$1" && find . -mindepth 1 -printf '%p %y %m %n %Ts %l\n' | LC_ALL=C sort); }

test_extracts_a_tree_with_any_names_links_modes_and_times() {
  mkdir -p in/locked/inner in/empty "$(printf 'in/line\nbreak')"
  # shellcheck disable=SC2016 # a name that looks like shell syntax
  for file in -rf - ' a  b ' '*' '$(id)`id`' "it's" '%s\n\0101' 1e1 10 'ā€😀' "$(printf 'a\377\201\001\tb')"; do
    printf %s "$file" >"in/$file"
  done
  echo last >'in/ends in a line feed
'
  noise 1 30000 >in/locked/inner/noise
  cat in/locked/inner/noise >in/twin
  seq 5000 >in/text
  : >in/nothing
  ln in/text in/locked/hard
  ln -s -- '-n ../\dangling' in/link
  chmod 751 in/text
  chmod 400 in/twin
  touch -h -d @1000000000 in/link in/text in/locked/inner
  touch -d @4000000000 in/nothing
  touch -d @-86400 in/twin
  chmod 1500 in/locked
  pack in --key-file ../key --block-size 16K --pad --parity 5%
  exits 0 extract a.tuck --key-file ../key -o out
  diff -r --no-dereference in out
  describe in >expected
  describe out | diff expected -
}

test_extracts_only_the_paths_asked_for_at_the_newest_commit() {
  mkdir -p in/a/b in/a-b
  for file in a/b/c a/gone a-b/d ab; do echo $file >in/$file; done
  pack in --no-encrypt
  echo new >in/a/b/c
  tuckbox add -q a.tuck -C in a/b/c
  tuckbox remove -q a.tuck a/gone
  exits 1 extract a.tuck ./a/ missing -o out
  says 'missing: no such entry'
  [ "$(find out -type f)" = out/a/b/c ]
  cmp in/a/b/c out/a/b/c
  exits 0 list a.tuck ab a-b
  prints a-b a-b/d ab
  exits 2 cat a.tuck a
  says 'is a directory'
}

test_decodes_each_block_once_however_files_share_them() {
  mkdir in counting
  for seed in 1 2 3; do noise $seed 3000 | od -An -tx1 >in/a$seed; done
  for seed in 1 2 3; do cp in/a$seed in/b$((4 - seed)); done
  pack in --no-encrypt --block-size 4K
  cat >counting/zstd <<EOF
#!/bin/sh
tee body | "$work/bin/zstd" "\$@"
sha256sum <body >>decoded
EOF
  chmod +x counting/zstd
  PATH=$PWD/counting:$work/bin sh "$package/tuckbox.sh" extract a.tuck -o out
  diff -r in out
  [ "$(wc -l <decoded)" -ge 7 ]
  [ -z "$(sort decoded | uniq -d)" ]
}

test_keeps_a_hole_of_over_4_gib_sparse() {
  exits 0 extract ../vectors/valid/hole-over-4-gib.tuck --key-file ../key -o out
  [ "$(stat -c %s out/sparse)" = 5368709320 ]
  [ "$(stat -c %b out/sparse)" -lt 1000 ]
}

test_lists_details_with_long() {
  mkdir in
  echo hello >in/file
  ln -s file in/link
  touch -h -d @1000000000 in/file in/link
  pack in --no-encrypt
  exits 0 list --long a.tuck
  prints 'file      0644            6 2001-09-09 01:46:40 file' \
    'symlink      -            0 2001-09-09 01:46:40 link -> file'
}

test_reads_the_last_whole_commit_before_a_tail_and_exits_1() {
  exits 1 extract ../vectors/valid/tail-torn-frame.tuck --key-file ../key -o out
  says 'reading commit 3, the last whole one'
  [ "$(find out -type f | wc -l)" = 3 ]
}

test_refuses_other_settings_by_name() {
  for refusal in cipher-chacha20:chacha20-poly1305 codec-lz4:lz4 codec-brotli:brotli \
    slot-pbkdf2:pbkdf2 age-x25519:'age slot'; do
    exits 2 list "../vectors/valid/${refusal%:*}.tuck" --key-file ../key
    sed 's/.*\.tuck: //' stderr | grep "${refusal#*:}.* not supported"
  done
  exits 2 list ../vectors/valid/history-newest.tuck --commit 1
  says '--commit is not supported'
  exits 1 extract ../vectors/valid/thin.tuck --key-file ../key -o out
  says 'shared: not extracted: thin archives are not supported'
  [ "$(ls -A out)" = own ]
}

test_the_readme_example_runs() {
  # shellcheck disable=SC2016 # Markdown fences
  sed -n '/^```sh$/,/^```$/{/^```/!p;}' "$package/README.md" >example
  cp "$package/tuckbox.sh" .
  sh -e example >stdout
  prints notes notes/todo.txt 'buy milk'
  diff -r notes rescued/notes
}
