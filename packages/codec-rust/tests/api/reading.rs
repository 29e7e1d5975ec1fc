use std::io::{self, Read, Seek, SeekFrom};
use std::sync::atomic::Ordering::Relaxed;

use tuckbox::{Archive, Entries, Entry, EntryReader, Error, ErrorKind, OpenOptions};

use crate::{Watched, open, vector, with_key};

fn paths(entries: Entries) -> Vec<Vec<u8>> {
    entries.map(|entry| entry.unwrap().path().to_vec()).collect()
}

#[test]
fn handles_can_go_to_other_threads() {
    fn shareable<T: Send + Sync + 'static>() {}
    shareable::<(Archive, Entries, Entry, EntryReader, Error, OpenOptions)>();
    let mut reader = open("valid/example").entry("hello.txt").unwrap().reader().unwrap();
    assert_eq!(std::thread::spawn(move || io::read_to_string(&mut reader).unwrap()).join().unwrap(), "Hello, world!\n");
}

#[test]
fn a_reader_seeks_and_reads_as_a_cursor_over_the_content_does() {
    let mut random = fastrand::Rng::with_seed(1);
    for (name, path) in [("valid/ranges", "b"), ("valid/holes", "mixed"), ("valid/extent-table-deep", "a")] {
        let entry = open(name).entry(path).unwrap();
        let (mut reader, mut model) = (entry.reader().unwrap(), io::Cursor::new(entry.read().unwrap()));
        let size = entry.size() as i64;
        for _ in 0..500 {
            let distance = random.i64(-size - 9..size + 9);
            let to = [SeekFrom::Start(distance.unsigned_abs()), SeekFrom::Current(distance), SeekFrom::End(distance)];
            let to = to[random.usize(..3)];
            assert_eq!(reader.seek(to).ok(), model.seek(to).ok());
            let (length, mut actual, mut expected) = (random.u64(..400), vec![], vec![]);
            reader.by_ref().take(length).read_to_end(&mut actual).unwrap();
            model.by_ref().take(length).read_to_end(&mut expected).unwrap();
            assert_eq!(actual, expected);
        }
        reader.seek(SeekFrom::Start(u64::MAX)).unwrap();
        assert_eq!(reader.read(&mut [0]).unwrap(), 0);
    }
}

#[test]
fn a_wrong_hash_fails_every_way_of_reading_a_whole_file() {
    let entry = open("invalid/sha256-wrong-blocks").entry("a").unwrap();
    let mut buffer = vec![0; entry.size() as usize];
    assert_eq!(entry.read().unwrap_err().kind(), ErrorKind::Checksum);
    assert_eq!(entry.read_at(&mut buffer, 0).unwrap_err().kind(), ErrorKind::Checksum);
    let mut reader = entry.reader().unwrap();
    reader.read_exact(&mut [0]).unwrap();
    reader.rewind().unwrap();
    assert_eq!(Error::from(reader.read_exact(&mut buffer).unwrap_err()).kind(), ErrorKind::Checksum);
    assert!(reader.read(&mut buffer).is_err());
}

#[test]
fn only_files_have_content() {
    let archive = Archive::open(vector("valid/canonical-plain")).unwrap();
    for path in ["docs", "link"] {
        assert_eq!(archive.read(path).unwrap_err().kind(), ErrorKind::InvalidInput);
    }
    assert!(archive.find("docs/").unwrap().is_none());
}

#[test]
fn a_file_too_large_for_memory_is_an_error() {
    let entry = open("valid/size-at-limit").entry_by_id(0).unwrap();
    assert_eq!(io::Error::from(entry.read().unwrap_err()).kind(), io::ErrorKind::OutOfMemory);
}

#[test]
fn ids_are_positions_in_path_order() {
    let archive = open("valid/tree-five-levels");
    assert_eq!(archive.len(), 17);
    for (id, path) in (0..).zip(paths(archive.entries())) {
        assert_eq!(archive.entry_by_id(id).unwrap().path(), path);
        assert_eq!(archive.entry(path).unwrap().id(), id);
    }
    assert_eq!(archive.entry_by_id(17).unwrap_err().kind(), ErrorKind::NotFound);
}

#[test]
fn a_prefix_selects_the_paths_that_start_with_it() {
    let archive = open("valid/tree-five-levels");
    for prefix in ["", "a", "dir", "dir/", "dir/1", "dir/16", "dir/17", "dir/9", "z"] {
        let mut expected = paths(archive.entries());
        expected.retain(|path| path.starts_with(prefix.as_bytes()));
        assert_eq!(paths(archive.entries_with_prefix(prefix)), expected, "{prefix}");
    }
}

#[test]
fn a_lookup_loads_one_page_for_each_level_and_then_none() {
    let source = Watched::new("valid/tree-five-levels");
    let archive = with_key().open_source(source.clone()).unwrap();
    assert_eq!(source.reads_during(|| archive.entry("dir/12").unwrap()), 5);
    assert_eq!(source.reads_during(|| archive.entry("dir/12").unwrap()), 0);
}

#[test]
fn the_cache_keeps_blocks_only_while_they_fit() {
    let second_read = |cache_size| {
        let source = Watched::new("valid/ranges");
        let entry = with_key().cache_size(cache_size).open_source(source.clone()).unwrap().entry("b").unwrap();
        entry.read().unwrap();
        source.reads_during(|| entry.read().unwrap())
    };
    assert_eq!(second_read(1 << 20), 0);
    assert!(second_read(900) > 1);
}

#[test]
fn a_reader_goes_on_after_its_source_recovers() {
    let source = Watched::new("valid/example");
    let mut reader = with_key().open_source(source.clone()).unwrap().entry("hello.txt").unwrap().reader().unwrap();
    source.unplugged.store(true, Relaxed);
    assert_eq!(reader.read(&mut [0]).unwrap_err().kind(), io::ErrorKind::TimedOut);
    source.unplugged.store(false, Relaxed);
    assert_eq!(io::read_to_string(reader).unwrap(), "Hello, world!\n");
}

#[test]
fn threads_read_the_same_through_one_small_cache() {
    let archive = with_key().cache_size(2000).open(vector("valid/ranges")).unwrap();
    let expected = open("valid/ranges").read("b").unwrap();
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..50).for_each(|_| assert_eq!(archive.read("b").unwrap(), expected)));
        }
    });
}
