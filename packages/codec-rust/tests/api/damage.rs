use tuckbox::{ErrorKind, OpenOptions};

use crate::forge::{Forge, frame_header, leaf};
use crate::{bytes, with_key};

#[test]
fn no_flipped_bit_is_misread_or_passes_verification() {
    for (name, options, path) in
        [("valid/example", with_key(), "hello.txt"), ("valid/canonical-plain", OpenOptions::new(), "docs/a.txt")]
    {
        let sound = bytes(name);
        let expected = options.open_bytes(sound.clone()).unwrap().read(path).unwrap();
        for at in 0..sound.len() {
            let mut file = sound.clone();
            file[at] ^= 1 << (at % 8);
            let Ok(archive) = options.open_bytes(file) else { continue };
            assert!(archive.read(path).ok().is_none_or(|content| content == expected), "{name} at {at}");
            assert!(archive.verify().is_err(), "{name} at {at}");
        }
    }
}

#[test]
fn authentic_but_mangled_pages_give_errors_or_files_of_their_size() {
    // A file with a mode, an mtime and an attribute, and 20 bytes in three extents.
    let page = leaf(1, b"d/f", &[1, 0x85, 2, 7, 2, 0, 1, 1, b'k', 3, 1, 20, 3, 1, 0, 5, 0, 5, 1, 6]);
    let (mut random, mut read, mut refused) = (fastrand::Rng::with_seed(2), 0, 0);
    for _ in 0..5000 {
        let mut page = page.clone();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..page.len());
            page[at] = if random.bool() { random.u8(..) } else { random.u8(..4) };
        }
        let mut forge = Forge::new();
        let (blocks, entries) = (forge.content(0, b"0123456789abcdef", 16), forge.page(&page));
        forge.commit(16, &entries, &blocks);
        let archive = forge.open().unwrap();
        match archive.entry_by_id(0).and_then(|entry| Ok((entry.read()?, entry.size()))) {
            Ok((content, size)) => {
                assert_eq!(content.len() as u64, size);
                archive.verify().unwrap();
                read += 1;
            }
            Err(_) => refused += 1,
        }
    }
    assert!(read > 100 && refused > 100, "{read} read, {refused} refused");
}

#[test]
fn noise_in_place_of_a_compressed_body_is_an_error() {
    let mut random = fastrand::Rng::with_seed(3);
    for codec in (1..=5).cycle().take(2000) {
        let body: Vec<u8> = (0..random.usize(1..40)).map(|_| random.u8(..)).collect();
        let mut forge = Forge::new();
        let (blocks, entries) = (forge.content(codec, &body, 100), forge.page(&leaf(1, b"f", &[1, 0, 100, 1, 1, 0])));
        forge.commit(100, &entries, &blocks);
        let kind = forge.open().unwrap().read("f").unwrap_err().kind();
        assert!(matches!(kind, ErrorKind::Compression | ErrorKind::Unsupported), "{kind:?}");
    }
}

#[test]
fn verification_holds_older_commits_to_their_volume_tables() {
    let mut forge = Forge::new();
    let entries = forge.page(&leaf(1, b"f", &[1, 0, 9, 1, 2, 0]));
    forge.commit(0, &entries, &[0]);
    forge.commit(0, &[0], &[0]);
    let message = forge.open().unwrap().verify().unwrap_err().to_string();
    assert!(message.starts_with("commit 1: \"f\": volume 1 is not in the table"), "{message}");
}

#[test]
fn overlapping_false_commits_end_the_search_early() {
    const COUNT: usize = 2000;
    let mut forge = Forge::new();
    for index in 0..COUNT {
        forge.log.extend(frame_header(3, 0, (COUNT - index) * 16 + (index + 1) * 72 - 20));
    }
    for index in 0..COUNT as u64 {
        forge
            .log
            .extend([&forge.header[20..36], &(index * 16).to_le_bytes(), &[0; 36], b"\xf7TKCMIT\n", &[0; 4]].concat());
    }
    assert_eq!(forge.open().unwrap_err().kind(), ErrorKind::Limit);
}
