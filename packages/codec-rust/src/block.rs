//! Blocks: the sealed and encoded payloads of frames (§6).

use crate::codec;
use crate::encoding::Fields;
use crate::error::{Result, ensure, error};
use crate::frame::{self, Frame};
use crate::limits::enforce;
use crate::log::Log;

const HEADER_LENGTH: usize = 16;

/// The content of the block that fills the first `block_length` bytes of a frame's payload.
///
/// A data block is `listed` in the block table with a position and a length.
pub(crate) fn open(log: &Log, mut frame: Frame, block_length: usize, listed: Option<(u64, u64)>) -> Result<Vec<u8>> {
    let decoder = codec::decoder(frame.codec)?;
    let key = &log.keys.block;
    ensure!(block_length >= HEADER_LENGTH + key.overhead(), Format, "the block has only {block_length} bytes");
    let frame_length = frame.bytes.len() as u64;
    let (frame_header, payload) = frame.bytes.split_at_mut(frame::HEADER_LENGTH);
    let associated = [&log.header.archive_id[..], frame_header].concat();
    let plain = key.open(&mut payload[..block_length], &associated);
    let mut fields = Fields(plain.ok_or_else(|| error!(Authentication, "the block has a wrong tag"))?);

    let (position, length, stored_length) = (fields.u64()?, fields.u32()?, fields.u32()?);
    ensure!(length > 0 && stored_length > 0, Format, "the block is empty");
    let body = fields.bytes(stored_length.into())?;
    let suits_codec = if decoder.is_some() { stored_length < length } else { stored_length == length };
    ensure!(suits_codec, Format, "codec {} cannot store {length} bytes in {stored_length}", frame.codec);
    let (name, limit) = frame.kind.limit(&log.limits);
    enforce(name, length.into(), limit)?;
    enforce("expansion", u64::from(length).div_ceil(frame_length), log.limits.expansion)?;
    ensure!(fields.0.iter().all(|&byte| byte == 0), Format, "the block's padding is not all zeros");
    let as_listed = listed.map_or(position == 0, |listed| listed == (position, length.into()));
    ensure!(as_listed, Format, "the block's position {position} or length {length} is not the one due here");

    decoder.map_or_else(|| Ok(body.to_vec()), |decoder| decoder.decode(body, length))
}
