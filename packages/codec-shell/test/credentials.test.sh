# shellcheck shell=sh disable=SC2154 # run.sh sets $package and $work

# saved_forms TEXT: writes form.* as various editors would save it.
saved_forms() {
  printf %s "$1" >form.bare
  printf '\357\273\277%s\r\n\r\n' "$1" >form.notepad
  iconv -f UTF-8 -t UTF-16LE form.notepad >form.utf16le
  iconv -f UTF-8 -t UTF-16BE form.notepad >form.utf16be
}

test_takes_key_files_as_editors_save_them() {
  saved_forms " $(tr a-f A-F <../key) "
  busybox xxd -r -p ../key >form.raw
  for form in form.*; do
    exits 0 list ../vectors/valid/slot-second-key.tuck --key-file "$form"
    prints a.txt
  done
  cut -c 2- ../key >short
  exits 2 list ../vectors/valid/slot-second-key.tuck --key-file short
  says 'short must hold a key'
}

test_takes_password_files_as_editors_save_them() {
  mkdir in
  echo hello >in/file
  saved_forms ' pä€😀 \n '
  pack in --password-file form.bare
  for form in form.*; do
    exits 0 list a.tuck --password-file "$form"
    prints file
  done
  printf 'p\344ss\n' >latin1
  exits 2 list a.tuck --password-file latin1
  says 'in UTF-8'
  printf %0128d 0 >long
  exits 2 list a.tuck --password-file long
  says 'no password above 127 bytes'
}

test_takes_a_password_from_the_environment_or_the_terminal() {
  TUCKBOX_PASSWORD='correct horse' PATH=$work/bin sh "$package/tuckbox.sh" list ../vectors/valid/slot-argon2id.tuck >stdout
  prints a.txt
  : >screen
  # shellcheck disable=SC2094 # the typist waits for the prompt
  {
    timeout 10 sh -c 'until grep -q Password screen; do sleep 0.05; done'
    echo 'correct horse'
  } | on_terminal "sh '$package/tuckbox.sh' list ../vectors/valid/slot-argon2id.tuck" >screen
  [ "$(tr -d '\r\n' <screen)" = 'Password: a.txt' ]
}
