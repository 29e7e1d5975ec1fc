//! Commits: finding, authenticating and reading them (§7).

use ed25519_dalek::{Signature, Verifier, VerifyingKey};
use sha2::{Digest, Sha256};

use crate::block;
use crate::encoding::{Attributes, Fields, Reference, Root, Time, has_right_crc};
use crate::error::{Result, ensure, error};
use crate::frame::{self, Frame, FrameHeader, Kind};
use crate::keys::has_right_mac;
use crate::log::Log;

const FOOTER_MAGIC: [u8; 8] = *b"\xf7TKCMIT\n";
const FOOTER_LENGTH: usize = 68;
/// The footer and the frame's CRC.
const ENDING_LENGTH: usize = FOOTER_LENGTH + frame::CRC_LENGTH;
/// How far the MAC starts before the end of the frame.
const MAC_FROM_END: usize = 32 + FOOTER_MAGIC.len() + frame::CRC_LENGTH;
const SIGNATURE_LENGTH: usize = 96;
const MAX_SIGNATURES: usize = 64;

/// One version of an archive.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Commit {
    /// Counts from 1.
    pub number: u64,
    /// The SHA-256 of the commit's frame, which pins everything in this version.
    pub hash: [u8; 32],
    /// When it was written.
    pub time: Time,
    /// The writer's message; may be empty.
    pub message: String,
    /// The user's attributes of the whole archive.
    pub metadata: Attributes,
}

/// A commit with all that a reader needs of it.
#[derive(Clone)]
pub(crate) struct CommitRecord {
    pub info: Commit,
    pub frame: Reference,
    previous: Option<Reference>,
    /// The length and hash of the torn bytes after the previous commit.
    pub skipped: Option<(u64, [u8; 32])>,
    pub content_length: u64,
    pub entries: Root,
    pub blocks: Root,
    pub chunks: Root,
    pub volumes: Root,
    /// The SHA-256 of the frame header and the block, which signatures cover.
    block_hash: [u8; 32],
    signatures: Vec<u8>,
}

struct Footer {
    /// Whether it has the magic and this archive's id.
    belongs: bool,
    offset: u64,
    signature_count: u32,
    mac: [u8; 32],
}

impl Footer {
    fn parse(log: &Log, bytes: &[u8]) -> Result<Self> {
        let mut fields = Fields(bytes);
        let (id, offset, signature_count, mac) = (fields.array()?, fields.u64()?, fields.u32()?, fields.array()?);
        Ok(Self {
            belongs: id == log.header.archive_id && fields.array()? == FOOTER_MAGIC,
            offset,
            signature_count,
            mac,
        })
    }
}

impl CommitRecord {
    /// The whole commit that ends last.
    pub fn newest(log: &Log) -> Result<Self> {
        const MAGIC_AT: usize = FOOTER_LENGTH - FOOTER_MAGIC.len();
        let mut end = log.length;
        // As a rule the first window, which is one ending long, is enough.
        let mut window_length = ENDING_LENGTH as u64;
        // Forged footers can overlap, and each costs a CRC of its whole frame.
        let mut budget = (log.header.length() + log.length).saturating_add(log.limits.page_size);
        while end >= ENDING_LENGTH as u64 {
            let start = end.saturating_sub(window_length);
            let window = log.read(start, end - start)?;
            for at in memchr::memmem::rfind_iter(&window[MAGIC_AT..window.len() - frame::CRC_LENGTH], &FOOTER_MAGIC) {
                let footer = Footer::parse(log, &window[at..])?;
                if let Some(bytes) = whole_commit(log, &footer, start + (at + ENDING_LENGTH) as u64, &mut budget)? {
                    let hash = Sha256::digest(&bytes).into();
                    let reference = Reference { offset: footer.offset, length: bytes.len() as u64, hash };
                    return Frame::parse(bytes, Kind::Commit)
                        .and_then(|frame| Self::open(log, frame, reference))
                        .map_err(|error| error.within("the newest commit"));
                }
            }
            end = start + ENDING_LENGTH as u64 - 1;
            window_length = 1 << 18;
        }
        Err(error!(Truncated, "the archive has no whole commit"))
    }

    pub fn follow(log: &Log, reference: &Reference, horizon: u64) -> Result<Self> {
        Frame::follow(log, reference, Kind::Commit, horizon)
            .and_then(|frame| Self::open(log, frame, *reference))
            .map_err(|error| error.within(format_args!("the commit at offset {}", reference.offset)))
    }

    pub fn previous(&self, log: &Log) -> Result<Option<Self>> {
        let Some(reference) = &self.previous else { return Ok(None) };
        let previous = Self::follow(log, reference, self.frame.offset)?;
        let (number, before) = (self.info.number, previous.info.number);
        ensure!(before + 1 == number, Format, "commit {number} follows commit {before}");
        Ok(Some(previous))
    }

    /// Where the frame ends.
    pub fn end(&self) -> u64 {
        self.frame.offset + self.frame.length
    }

    pub fn is_signed_by_any(&self, log: &Log, trusted: &[[u8; 32]]) -> bool {
        let offset = self.frame.offset.to_le_bytes();
        let signed = [b"tuckbox v1 signature", log.header.core(), &offset, &self.block_hash].concat();
        self.signatures.chunks_exact(SIGNATURE_LENGTH).filter_map(<[u8]>::split_first_chunk).any(|(key, signature)| {
            let verify = || VerifyingKey::from_bytes(key)?.verify(&signed, &Signature::from_slice(signature)?);
            trusted.contains(key) && verify().is_ok()
        })
    }

    fn open(log: &Log, frame: Frame, reference: Reference) -> Result<Self> {
        let bytes = &frame.bytes;
        ensure!(frame.payload_length() >= FOOTER_LENGTH, Format, "the frame is too short for a footer");
        let footer = Footer::parse(log, &bytes[bytes.len() - ENDING_LENGTH..])?;
        ensure!(
            footer.belongs && footer.offset == reference.offset,
            Format,
            "the footer has a wrong magic, id or offset"
        );
        let covered = [log.header.core(), &bytes[..bytes.len() - MAC_FROM_END]];
        ensure!(has_right_mac(&log.keys.commit, &covered, &footer.mac), Authentication, "the MAC is wrong");

        let (count, room) = (footer.signature_count as usize, frame.payload_length() - FOOTER_LENGTH);
        ensure!(count <= MAX_SIGNATURES.min(room / SIGNATURE_LENGTH), Format, "there cannot be {count} signatures");
        let block_length = room - count * SIGNATURE_LENGTH;
        let (signed, signatures) = bytes[..frame::HEADER_LENGTH + room].split_at(frame::HEADER_LENGTH + block_length);
        let (block_hash, signatures) = (Sha256::digest(signed).into(), signatures.to_vec());

        Fields::whole(&block::open(log, frame, block_length, None)?, |fields| {
            let (number, time) = (fields.varint()?, fields.time()?);
            ensure!(number > 0, Format, "the number is 0");
            let previous = fields.when(number > 1, Fields::reference)?;
            let skipped_length = fields.varint()?;
            let skipped = fields.when(skipped_length > 0, |fields| Ok((skipped_length, fields.array()?)))?;
            let content_length = fields.varint()?;
            let (entries, blocks, chunks, volumes) = (fields.root()?, fields.root()?, fields.root()?, fields.root()?);
            ensure!((blocks.count == 0) == (content_length == 0), Format, "the blocks do not suit the content length");
            let _counts = (fields.varint()?, fields.varint()?, fields.varint()?);
            let _settings = (fields.varint()?, fields.u8()?, fields.svarint()?, fields.u8()?, fields.varint()?);
            let (message, metadata) = (fields.text()?.to_owned(), fields.attributes(&log.limits)?);
            let _extensions = fields.attributes(&log.limits)?;
            Ok(Self {
                info: Commit { number, hash: reference.hash, time, message, metadata },
                frame: reference,
                previous,
                skipped,
                content_length,
                entries,
                blocks,
                chunks,
                volumes,
                block_hash,
                signatures,
            })
        })
    }
}

/// The frame of the whole commit that has this footer and ends at `end`, if there is one.
fn whole_commit(log: &Log, footer: &Footer, end: u64, budget: &mut u64) -> Result<Option<Vec<u8>>> {
    let length = end.saturating_sub(footer.offset);
    if !footer.belongs || length < frame::OVERHEAD + FOOTER_LENGTH as u64 {
        return Ok(None);
    }
    let header = FrameHeader::parse(&log.read(footer.offset, frame::HEADER_LENGTH as u64)?)?;
    if !header.has_sync || header.kind != Kind::Commit as u8 || header.length != length - frame::OVERHEAD {
        return Ok(None);
    }
    Kind::Commit.enforce_frame_length(length, &log.limits)?;
    let bytes = log.read(footer.offset, length)?;
    if has_right_crc(&bytes) {
        return Ok(Some(bytes));
    }
    ensure!(length <= *budget, Limit, "the false commits add up to more than the file and the pageSize limit");
    *budget -= length;
    Ok(None)
}
