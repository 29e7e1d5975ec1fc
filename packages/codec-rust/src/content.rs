//! A content stream, read through its block table (§10).

use std::ops::Range;
use std::sync::Arc;

use crate::block;
use crate::cache::Place;
use crate::commit::CommitRecord;
use crate::encoding::{Fields, Reference};
use crate::error::{Result, ensure};
use crate::frame::{Frame, Kind};
use crate::page::Table;
use crate::tree::{Tree, View};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct BlockRecord {
    position: u64,
    pub length: u64,
    frame: Reference,
}

impl BlockRecord {
    pub fn parse(key: &[u8], value: &[u8]) -> Result<Self> {
        let position = Fields(key).be64()?;
        Fields::whole(value, |fields| Ok(Self { position, length: fields.varint()?, frame: fields.reference()? }))
    }
}

/// A stretch of content that is never empty.
pub(crate) enum Piece {
    Stored(Arc<Vec<u8>>, Range<usize>),
    Hole(u64),
}

impl Piece {
    pub fn len(&self) -> u64 {
        match self {
            Self::Stored(_, range) => range.len() as u64,
            Self::Hole(length) => *length,
        }
    }

    /// The bytes after the first `skip`: all of them, or for a long hole the next few thousand.
    pub fn bytes(&self, skip: u64) -> &[u8] {
        static ZEROS: [u8; 1 << 16] = [0; _];
        match self {
            Self::Stored(block, range) => &block[range.start + skip as usize..range.end],
            Self::Hole(length) => &ZEROS[..(length - skip).min(ZEROS.len() as u64) as usize],
        }
    }
}

pub(crate) struct Content {
    pub blocks: Tree,
    pub length: u64,
}

impl Content {
    pub fn new(view: &View, commit: &CommitRecord) -> Self {
        let length = commit.content_length;
        Self { blocks: Tree::new(view, Table::Blocks, commit.blocks, Some(length)), length }
    }

    /// N11.
    pub fn check_range(&self, offset: u64, length: u64) -> Result<()> {
        let end = offset + length;
        ensure!(
            end <= self.length,
            Format,
            "an extent or chunk ends at {end}, past the content's {} bytes",
            self.length
        );
        Ok(())
    }

    /// As much of a checked range as its first block holds.
    pub fn piece(&self, offset: u64, length: u64) -> Result<Piece> {
        let cursor = self.blocks.covering(offset)?;
        let record = BlockRecord::parse(cursor.key(), cursor.value())?;
        let start = offset - record.position;
        Ok(Piece::Stored(self.block(&record)?, start as usize..record.length.min(start + length) as usize))
    }

    pub fn block(&self, record: &BlockRecord) -> Result<Arc<Vec<u8>>> {
        let View { log, caches, volume, horizon } = &self.blocks.view;
        let BlockRecord { position, length, frame } = *record;
        let listed = Some((position, length));
        let block = caches.blocks.get_or_load(Place { volume: *volume, frame, listed }, || {
            let frame = Frame::follow(log, &frame, Kind::Data, *horizon)?;
            let length = frame.payload_length();
            block::open(log, frame, length, listed)
        });
        block.map_err(|error| error.within(format_args!("the data frame at offset {}", frame.offset)))
    }
}
