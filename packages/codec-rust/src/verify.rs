//! The verifier (§12).

use std::collections::HashSet;
use std::io::BufRead;
use std::sync::Arc;

use sha2::{Digest, Sha256};

use crate::archive::Version;
use crate::cache::Caches;
use crate::commit::CommitRecord;
use crate::content::BlockRecord;
use crate::encoding::Fields;
use crate::entry::{Entry, EntryKind, EntryRecord};
use crate::error::{Result, ensure};
use crate::extent::{Extent, Extents};
use crate::frame::{self, FrameHeader};
use crate::limits::enforce;
use crate::log::Log;
use crate::options::OpenOptions;
use crate::page::Table;
use crate::tree::{Tree, Walked};
use crate::volumes::VolumeRecord;

pub(crate) fn verify(log: &Arc<Log>, options: &Arc<OpenOptions>) -> Result<()> {
    let newest = CommitRecord::newest(log)?;
    ensure!(newest.end() == log.length, Truncated, "{} bytes follow the newest commit", log.length - newest.end());
    let caches = Caches::new(options.cache_size);
    let newest = Version::new(log, newest, &caches, options);
    newest.enforce_counts()?;
    enforce_total_size(&newest)?;

    let mut frames = vec![newest.commit.frame];
    let mut earlier = newest.commit.previous(log)?;
    while let Some(commit) = earlier {
        frames.push(commit.frame);
        earlier = commit.previous(log)?;
    }
    // Oldest first: what ends before one commit (F1) ends before all later ones, and need not be checked again.
    let mut checked = Checked::default();
    let mut start = 0;
    for frame in frames.iter().rev() {
        let version = Version::new(log, CommitRecord::follow(log, frame, log.length)?, &caches, options);
        check_log(log, start, &version.commit)
            .and_then(|()| checked.check_tables(&version))
            .map_err(|error| error.within(format_args!("commit {}", version.commit.info.number)))?;
        start = version.commit.end();
    }
    for entry in newest.entries_under(b"") {
        check_file(&entry?)?;
    }
    check_chunk_hashes(&newest)
}

fn enforce_total_size(version: &Arc<Version>) -> Result<()> {
    let mut total = 0u64;
    for entry in version.entries_under(b"") {
        total = total.saturating_add(entry?.size());
    }
    enforce("totalSize", total, version.log().limits.total_size)
}

/// V2 to V4, from `start` to the end of a commit.
fn check_log(log: &Log, mut offset: u64, commit: &CommitRecord) -> Result<()> {
    if let Some((length, hash)) = commit.skipped {
        ensure!(offset + length <= commit.frame.offset, Checksum, "the skipped bytes run into the commit");
        let mut hasher = Sha256::new();
        log.stream(offset, length, |bytes| hasher.update(bytes))?;
        ensure!(hasher.finalize() == hash, Checksum, "the skipped bytes at offset {offset} have a wrong SHA-256");
        offset += length;
    }
    while offset < commit.frame.offset {
        offset = check_frame(log, offset, commit.frame.offset)?;
    }
    check_frame(log, offset, commit.end()).map(drop)
}

/// Gives the end of the frame at `offset`, which must not be past `limit`.
fn check_frame(log: &Log, offset: u64, limit: u64) -> Result<u64> {
    let header = FrameHeader::parse(&log.read(offset, frame::HEADER_LENGTH as u64)?)?;
    let end = (offset + frame::OVERHEAD).saturating_add(header.length);
    ensure!(header.has_sync && end <= limit, Checksum, "there is no whole frame at offset {offset}");
    let crc_offset = end - frame::CRC_LENGTH as u64;
    let mut crc = crc32fast::Hasher::new();
    log.stream(offset, crc_offset - offset, |bytes| crc.update(bytes))?;
    let stored = Fields(&log.read(crc_offset, frame::CRC_LENGTH as u64)?).u32()?;
    ensure!(crc.finalize() == stored, Checksum, "the frame at offset {offset} has a wrong CRC");
    Ok(end)
}

/// What earlier commits have in common with the next, so that it is checked only once.
#[derive(Default)]
struct Checked {
    trees: Walked,
    extent_tables: Walked,
    blocks: HashSet<BlockRecord>,
    content_length: u64,
    /// The volumes that the extents so far name.
    volumes: HashSet<u64>,
}

impl Checked {
    /// V5 and V6.
    fn check_tables(&mut self, version: &Version) -> Result<()> {
        let (content, view) = (&version.own_content, &version.entries.view);
        // What lay within a longer stream, or in a volume that is gone, has to be checked again.
        if content.length < self.content_length
            || self.volumes.iter().any(|&number| version.volumes.record(number).is_err())
        {
            self.trees.clear();
            self.extent_tables.clear();
            self.volumes.clear();
        }
        self.content_length = content.length;

        version.volumes.table.walk(&mut self.trees, &mut |key, value| VolumeRecord::parse(key, value).map(drop))?;
        content.blocks.walk(&mut self.trees, &mut |key, value| {
            let record = BlockRecord::parse(key, value)?;
            if self.blocks.insert(record) { content.block(&record).map(drop) } else { Ok(()) }
        })?;
        let mut check_volume = |extent: Extent| match extent.stored {
            Some((number @ 1.., _)) if self.volumes.insert(number) => version.volumes.record(number).map(drop),
            _ => Ok(()),
        };
        version.entries.walk(&mut self.trees, &mut |path, value| {
            let outcome = match EntryRecord::parse(path, value, view)?.extents {
                Extents::Inline(extents) => extents.into_iter().try_for_each(&mut check_volume),
                Extents::Table(table) => {
                    table.walk(&mut self.extent_tables, &mut |key, value| check_volume(Extent::parse(key, value)?))
                }
            };
            outcome.map_err(|error| error.at_path(path))
        })?;
        chunks(version).walk(&mut self.trees, &mut |key, value| {
            let chunk = Chunk::parse(key, value)?;
            if chunk.volume == 0 { content.check_range(chunk.offset, chunk.length) } else { Ok(()) }
        })
    }
}

fn check_file(entry: &Entry) -> Result<()> {
    if entry.kind() != EntryKind::File {
        return Ok(());
    }
    if entry.metadata().sha256.is_none() {
        // With no hash to feed, a hole of any length is one step.
        let mut offset = 0;
        while offset < entry.size() {
            offset += entry.piece(offset)?.len();
        }
        return Ok(());
    }
    let mut reader = entry.reader()?;
    while let count @ 1.. = reader.fill_buf()?.len() {
        reader.consume(count);
    }
    Ok(())
}

struct Chunk {
    volume: u64,
    offset: u64,
    length: u64,
    hash: [u8; 32],
}

impl Chunk {
    fn parse(key: &[u8], value: &[u8]) -> Result<Self> {
        let (volume, offset) = Fields::whole(key, |key| Ok((key.be64()?, key.be64()?)))?;
        let (length, hash) = Fields::whole(value, |value| Ok((value.varint()?, value.array()?)))?;
        ensure!(length > 0, Format, "the chunk at content offset {offset} is empty");
        Ok(Self { volume, offset, length, hash })
    }
}

fn chunks(version: &Version) -> Tree {
    Tree::new(&version.entries.view, Table::Chunks, version.commit.chunks, None)
}

/// V7.
fn check_chunk_hashes(version: &Version) -> Result<()> {
    chunks(version).walk(&mut Walked::new(), &mut |key, value| {
        let Chunk { volume: 0, offset, length, hash } = Chunk::parse(key, value)? else { return Ok(()) };
        let (mut hasher, mut done) = (Sha256::new(), 0);
        while done < length {
            let piece = version.own_content.piece(offset + done, length - done)?;
            hasher.update(piece.bytes(0));
            done += piece.len();
        }
        ensure!(hasher.finalize() == hash, Checksum, "the chunk at content offset {offset} has a wrong SHA-256");
        Ok(())
    })
}
