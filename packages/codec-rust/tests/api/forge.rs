//! Builds unencrypted archives whose hashes and MACs are right whatever their pages hold.

use hkdf::Hkdf;
use hmac::{Hmac, KeyInit, Mac};
use sha2::{Digest, Sha256};

pub fn varint(value: usize) -> Vec<u8> {
    if value < 128 { vec![value as u8] } else { [vec![value as u8 | 128], varint(value >> 7)].concat() }
}

pub fn leaf(table: u8, key: &[u8], value: &[u8]) -> Vec<u8> {
    [&[table, 0, 1, 0], &varint(key.len())[..], key, &varint(value.len()), value].concat()
}

pub fn frame_header(kind: u8, codec: u8, length: usize) -> Vec<u8> {
    [&b"\xf7TKF"[..], &[kind, codec, 0, 0], &(length as u64).to_le_bytes()].concat()
}

fn block(body: &[u8], length: usize) -> Vec<u8> {
    [&[0; 8][..], &(length as u32).to_le_bytes(), &(body.len() as u32).to_le_bytes(), body].concat()
}

pub struct Forge {
    pub header: Vec<u8>,
    pub log: Vec<u8>,
    commits: usize,
    previous: Vec<u8>,
}

impl Forge {
    pub fn new() -> Self {
        Self {
            header: crate::bytes("valid/canonical-plain")[..112].to_vec(),
            log: vec![],
            commits: 0,
            previous: vec![],
        }
    }

    /// Appends a frame, and gives its reference.
    fn append(&mut self, mut frame: Vec<u8>) -> Vec<u8> {
        frame.extend(crc32fast::hash(&frame).to_le_bytes());
        let reference = [varint(self.log.len()), varint(frame.len()), Sha256::digest(&frame).to_vec()].concat();
        self.log.extend(frame);
        reference
    }

    /// Appends a page of one record, and gives its root.
    pub fn page(&mut self, page: &[u8]) -> Vec<u8> {
        [vec![1], self.append([frame_header(2, 0, page.len() + 16), block(page, page.len())].concat())].concat()
    }

    /// Appends a content stream of one block, and gives the root of its table.
    pub fn content(&mut self, codec: u8, body: &[u8], length: usize) -> Vec<u8> {
        let frame = self.append([frame_header(1, codec, body.len() + 16), block(body, length)].concat());
        self.page(&leaf(2, &[0; 8], &[varint(length), frame].concat()))
    }

    pub fn commit(&mut self, content_length: usize, entries: &[u8], blocks: &[u8]) {
        self.commits += 1;
        let start = [&varint(self.commits)[..], &[0, 0], &self.previous, &[0], &varint(content_length)].concat();
        let record = [&start, entries, blocks, &[0; 13]].concat();
        let (id, offset) = (&self.header[20..36], (self.log.len() as u64).to_le_bytes());
        let frame =
            [&frame_header(3, 0, record.len() + 84), &block(&record, record.len()), id, &offset, &[0; 4]].concat();
        let mut key = [0; 32];
        Hkdf::<Sha256>::new(Some(id), &[0; 32]).expand(b"tuckbox v1 commit", &mut key).unwrap();
        let mac = Hmac::<Sha256>::new_from_slice(&key).unwrap().chain_update(&self.header[..68]).chain_update(&frame);
        self.previous = self.append([&frame, &mac.finalize().into_bytes()[..], b"\xf7TKCMIT\n"].concat());
    }

    pub fn open(self) -> tuckbox::Result<tuckbox::Archive> {
        tuckbox::OpenOptions::new().open_bytes([self.header, self.log].concat())
    }
}
