//! Frames (§5).

use sha2::{Digest, Sha256};

use crate::encoding::{Fields, Reference};
use crate::error::{Result, ensure};
use crate::limits::Limits;
use crate::log::Log;

const SYNC_MARKER: [u8; 4] = *b"\xf7TKF";
pub(crate) const HEADER_LENGTH: usize = 16;
pub(crate) const CRC_LENGTH: usize = 4;
/// What a frame adds to its payload.
pub(crate) const OVERHEAD: u64 = (HEADER_LENGTH + CRC_LENGTH) as u64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Data = 1,
    Page = 2,
    Commit = 3,
}

impl Kind {
    /// The name and value of the limit on a block of this kind.
    pub fn limit(self, limits: &Limits) -> (&'static str, u64) {
        if self == Self::Data { ("blockSize", limits.block_size) } else { ("pageSize", limits.page_size) }
    }

    /// L4.
    pub fn enforce_frame_length(self, length: u64, limits: &Limits) -> Result<()> {
        let (name, limit) = self.limit(limits);
        let most = limit.saturating_add(limit / 8).saturating_add(65_536);
        ensure!(length <= most, Limit, "a frame of {length} bytes is too long for the {name} limit of {limit}");
        Ok(())
    }
}

pub(crate) struct FrameHeader {
    pub has_sync: bool,
    pub kind: u8,
    pub codec: u8,
    reserved: u16,
    pub length: u64,
}

impl FrameHeader {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let mut fields = Fields(bytes);
        let has_sync = fields.array()? == SYNC_MARKER;
        Ok(Self { has_sync, kind: fields.u8()?, codec: fields.u8()?, reserved: fields.u16()?, length: fields.u64()? })
    }
}

/// A whole frame with a sound header.
pub(crate) struct Frame {
    pub kind: Kind,
    pub codec: u8,
    pub bytes: Vec<u8>,
}

impl Frame {
    pub fn parse(bytes: Vec<u8>, kind: Kind) -> Result<Self> {
        let header = FrameHeader::parse(&bytes)?;
        ensure!(header.has_sync && header.reserved == 0, Format, "the frame has a wrong sync marker or reserved field");
        ensure!(header.kind == kind as u8, Format, "the frame is of kind {}, not {}", header.kind, kind as u8);
        let right_length = header.length.checked_add(OVERHEAD) == Some(bytes.len() as u64);
        ensure!(right_length, Format, "the frame's length is not its reference's");
        Ok(Self { kind, codec: header.codec, bytes })
    }

    /// Follows a reference, which must end by `horizon`: the start of the commit that it was reached from.
    pub fn follow(log: &Log, reference: &Reference, kind: Kind, horizon: u64) -> Result<Self> {
        check_bounds(reference, horizon)?;
        kind.enforce_frame_length(reference.length, &log.limits)?;
        let bytes = log.read(reference.offset, reference.length)?;
        ensure!(Sha256::digest(&bytes) == reference.hash, Checksum, "the frame does not have its reference's SHA-256");
        Self::parse(bytes, kind)
    }

    pub fn payload_length(&self) -> usize {
        self.bytes.len() - HEADER_LENGTH - CRC_LENGTH
    }
}

/// F1.
pub(crate) fn check_bounds(reference: &Reference, horizon: u64) -> Result<()> {
    ensure!(reference.length >= OVERHEAD, Format, "the reference is shorter than any frame");
    ensure!(reference.offset + reference.length <= horizon, Format, "the reference ends past offset {horizon}");
    Ok(())
}
