use std::fs;
use std::time::{Duration, SystemTime};

use tuckbox::{Archive, ErrorKind, OpenOptions, Time};

use crate::{bytes, open, vector, with_key};

#[test]
fn files_bytes_and_sources_give_the_same_archive() {
    let name = "valid/example";
    let borrowed: &'static [u8] = include_bytes!("../../../../golden-vectors/valid/example.tuck");
    for archive in [open(name), with_key().open_bytes(borrowed).unwrap(), with_key().open_source(bytes(name)).unwrap()]
    {
        assert_eq!(archive.read("hello.txt").unwrap(), b"Hello, world!\n");
        assert_eq!(archive.id(), borrowed[20..36]);
    }
}

#[test]
fn an_error_names_the_file_and_says_what_to_do() {
    let message = Archive::open(vector("valid/example")).unwrap_err().to_string();
    assert!(message.contains("example.tuck") && message.contains("give a key"), "{message}");
    assert_eq!(std::io::Error::from(Archive::open("absent.tuck").unwrap_err()).kind(), std::io::ErrorKind::NotFound);
    assert_eq!(Archive::open("src").unwrap_err().kind(), ErrorKind::Io);
}

#[test]
fn messages_hold_no_control_characters_or_credentials() {
    let message = open("valid/example").entry("\x1b[2J\n").unwrap_err().to_string();
    assert!(!message.contains(char::is_control), "{message:?}");
    assert!(!format!("{:?}", OpenOptions::new().password("hunter2")).contains("hunter2"));
}

#[cfg(feature = "age")]
#[test]
fn a_malformed_identity_is_refused_without_being_repeated() {
    let error = OpenOptions::new().identity("AGE-SECRET-KEY-1TYPO").open(vector("valid/age-x25519")).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidInput);
    assert!(!error.to_string().contains("TYPO"));
}

#[test]
fn history_goes_back_from_the_open_commit() {
    let numbers = |archive: Archive| archive.history().map(|commit| commit.unwrap().number).collect::<Vec<_>>();
    let name = "valid/history-newest";
    assert_eq!(numbers(open(name)), [3, 2, 1]);
    assert_eq!(numbers(with_key().commit(2).open(vector(name)).unwrap()), [2, 1]);
    assert_eq!(with_key().commit(0).open(vector(name)).unwrap_err().kind(), ErrorKind::Commit);
    let broken: Vec<_> = open("invalid/previous-hash").history().map(|commit| commit.is_ok()).collect();
    assert_eq!(broken, [true, false]);
}

#[test]
fn a_commit_is_found_behind_a_tail_that_ends_near_a_search_window() {
    for length in (0..80).chain((1 << 18) - 80..(1 << 18) + 10) {
        let file = [bytes("valid/example"), vec![0; length]].concat();
        assert_eq!(with_key().open_bytes(file).unwrap().tail_length(), length as u64);
    }
}

#[test]
fn a_volume_is_found_beside_the_archive_under_any_name_once_it_is_there() {
    let expected =
        with_key().volume_source(bytes("volumes/parent")).open(vector("valid/thin")).unwrap().read("shared").unwrap();
    for name in ["parent.tuck", "renamed.tuck"] {
        let directory =
            std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{}-{name}", std::process::id()));
        fs::create_dir(&directory).unwrap();
        fs::copy(vector("valid/thin"), directory.join("thin.tuck")).unwrap();
        let archive = with_key().open(directory.join("thin.tuck")).unwrap();
        let error = archive.read("shared").unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Volume);
        assert!(error.to_string().contains("parent.tuck"), "{error}");
        fs::copy(vector("volumes/parent"), directory.join(name)).unwrap();
        assert_eq!(archive.read("shared").unwrap(), expected);
        drop(archive);
        fs::remove_dir_all(directory).unwrap();
    }
}

#[test]
fn a_volume_that_does_not_open_says_why() {
    let archive = with_key().volume(vector("volumes/parent-bad-header")).open(vector("valid/thin")).unwrap();
    let message = archive.read("shared").unwrap_err().to_string();
    assert!(message.contains("parent-bad-header.tuck") && message.contains("CRC"), "{message}");
}

#[test]
fn times_before_1970_convert() {
    let time = Time { seconds: -1, nanoseconds: 750_000_000 };
    assert_eq!(time.to_system_time(), Some(SystemTime::UNIX_EPOCH - Duration::from_millis(250)));
}
