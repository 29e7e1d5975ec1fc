//! The header (§3).

use crate::encoding::{Fields, has_right_crc};
use crate::error::{Result, ensure, error};
use crate::limits::{Limits, allocate, enforce};
use crate::slots::Slot;
use crate::source::Source;

const MAGIC: &[u8] = b"\x89TKB\r\n\x1a\n";
const CORE_LENGTH: usize = 68;
const FIXED_LENGTH: usize = 76;
const TRAILER_LENGTH: usize = 36;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cipher {
    None,
    Aes256Gcm,
    ChaCha20Poly1305,
}

/// A header that is well-formed, and not yet authenticated.
pub(crate) struct Header {
    bytes: Vec<u8>,
    pub cipher: Cipher,
    pub archive_id: [u8; 16],
    pub commitment: [u8; 32],
    pub slots: Vec<Slot>,
}

impl Header {
    pub fn read(source: &dyn Source, size: u64, limits: &Limits) -> Result<Self> {
        let mut bytes = allocate(size.min(FIXED_LENGTH as u64))?;
        source.read_exact_at(&mut bytes, 0)?;
        ensure!(bytes.starts_with(MAGIC), Format, "the file does not start as a Tuckbox archive does");
        if let Ok(version) = Fields(&bytes[MAGIC.len()..]).u16() {
            ensure!(version == 1, Version, "the archive has version {version} of the format, not 1");
        }
        ensure!(bytes.len() == FIXED_LENGTH, Truncated, "the file ends inside the header");
        let length = u64::from(Fields(&bytes[CORE_LENGTH..]).u32()?);
        ensure!(length >= (FIXED_LENGTH + TRAILER_LENGTH) as u64, Format, "the header claims only {length} bytes");
        enforce("headerSize", length, limits.header_size)?;
        ensure!(length <= size, Truncated, "the file ends inside the header");

        let mut whole = allocate(length)?;
        whole[..FIXED_LENGTH].copy_from_slice(&bytes);
        source.read_exact_at(&mut whole[FIXED_LENGTH..], FIXED_LENGTH as u64)?;
        ensure!(has_right_crc(&whole), Checksum, "the header has a wrong CRC");
        Self::parse(whole, limits)
    }

    fn parse(bytes: Vec<u8>, limits: &Limits) -> Result<Self> {
        let mut fields = Fields(&bytes[MAGIC.len() + 2..bytes.len() - TRAILER_LENGTH]);
        let (cipher, reserved, required, _optional) = (fields.u8()?, fields.u8()?, fields.u32()?, fields.u32()?);
        let (archive_id, commitment) = (fields.array()?, fields.array()?);
        let (_length, slot_count) = (fields.u32()?, fields.u32()?);
        ensure!(required == 0, Unsupported, "the archive requires the unknown flags {required:#x}");
        let cipher = match cipher {
            0 => Cipher::None,
            1 => Cipher::Aes256Gcm,
            2 => Cipher::ChaCha20Poly1305,
            _ => return Err(error!(Unsupported, "the archive has the unknown cipher {cipher}")),
        };
        ensure!(reserved == 0, Format, "the header's reserved byte is not 0");
        enforce("slots", slot_count.into(), limits.slots)?;
        let slots: Vec<Slot> = Fields::whole(fields.0, |fields| (0..slot_count).map(|_| Slot::read(fields)).collect())
            .map_err(|error| error.within("the header's slots"))?;
        ensure!(slots.is_empty() == (cipher == Cipher::None), Format, "the header's slots do not suit its cipher");
        Ok(Self { bytes, cipher, archive_id, commitment, slots })
    }

    pub fn length(&self) -> u64 {
        self.bytes.len() as u64
    }

    pub fn core(&self) -> &[u8] {
        &self.bytes[..CORE_LENGTH]
    }

    /// The bytes that the MAC covers, and the MAC.
    pub fn authenticated(&self) -> (&[u8], &[u8]) {
        let (covered, trailer) = self.bytes.split_at(self.bytes.len() - TRAILER_LENGTH);
        (covered, &trailer[..32])
    }
}
