//! A file's content as a stream.

use std::fmt;
use std::io::{self, BufRead, Read, Seek, SeekFrom};

use sha2::{Digest, Sha256};

use crate::content::Piece;
use crate::entry::Entry;

/// Reads one file. It holds one block at a time, so it needs no `BufReader`.
///
/// Every byte is authenticated before it is returned. A file that is read from start to end is also checked against
/// its `sha256`: if that is wrong, the read that would give the last bytes fails, and so does every read after it.
pub struct EntryReader {
    entry: Entry,
    position: u64,
    /// The piece read last, and its offset in the file.
    piece: Option<(u64, Piece)>,
    /// Of the first `hashed` bytes; none once the entry's hash is confirmed, or if it has none.
    hasher: Option<Sha256>,
    hashed: u64,
}

impl EntryReader {
    pub(crate) fn new(entry: Entry) -> Self {
        let hasher = entry.metadata().sha256.map(|_| Sha256::new());
        Self { entry, position: 0, piece: None, hasher, hashed: 0 }
    }

    /// The entry that is being read.
    pub fn entry(&self) -> &Entry {
        &self.entry
    }
}

impl BufRead for EntryReader {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let (position, size) = (self.position, self.entry.size());
        let holds = |(start, piece): &(u64, Piece)| (*start..start + piece.len()).contains(&position);
        if position < size && !self.piece.as_ref().is_some_and(holds) {
            self.piece = Some((position, self.entry.piece(position)?));
        }
        let bytes = match &self.piece {
            Some((start, piece)) if position < size => piece.bytes(position - start),
            _ => &[],
        };
        if let Some(hasher) = &mut self.hasher {
            let end = position.saturating_add(bytes.len() as u64);
            if (position..end).contains(&self.hashed) {
                hasher.update(&bytes[(self.hashed - position) as usize..]);
                self.hashed = end;
            }
            if self.hashed == size {
                self.entry.check_hash(hasher.clone().finalize().into())?;
                self.hasher = None;
            }
        }
        Ok(bytes)
    }

    fn consume(&mut self, amount: usize) {
        self.position = self.position.saturating_add(amount as u64);
    }
}

impl Read for EntryReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

impl Seek for EntryReader {
    /// As with a file, a position past the end is allowed, and reads nothing.
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
            SeekFrom::End(distance) => self.entry.size().checked_add_signed(distance),
        };
        self.position = position
            .ok_or_else(|| io::Error::new(io::ErrorKind::InvalidInput, "the position would be negative or overflow"))?;
        Ok(self.position)
    }
}

impl fmt::Debug for EntryReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EntryReader")
            .field("entry", &self.entry)
            .field("position", &self.position)
            .finish_non_exhaustive()
    }
}
