//! One unlocked file: its header, its keys and the bytes that follow.

use std::sync::Arc;

use crate::error::{Result, ensure};
use crate::header::Header;
use crate::keys::Keys;
use crate::limits::{Limits, allocate};
use crate::slots::Credentials;
use crate::source::Source;

pub(crate) struct Log {
    source: Arc<dyn Source>,
    /// Of the log, which is the file without its header.
    pub length: u64,
    pub header: Header,
    pub keys: Keys,
    pub limits: Limits,
}

impl Log {
    /// Opens a file, if `accept` has nothing against its header.
    pub fn open(
        source: Arc<dyn Source>,
        credentials: &Credentials,
        limits: Limits,
        accept: impl FnOnce(&Header) -> Result<()>,
    ) -> Result<Self> {
        let size = source.size()?;
        let header = Header::read(&*source, size, &limits)?;
        accept(&header)?;
        let keys = Keys::unlock(&header, credentials, &limits)?;
        Ok(Self { source, length: size - header.length(), header, keys, limits })
    }

    pub fn read(&self, offset: u64, length: u64) -> Result<Vec<u8>> {
        ensure!(
            offset.saturating_add(length) <= self.length,
            Truncated,
            "the file ends before offset {offset} + {length}"
        );
        let mut bytes = allocate(length)?;
        self.source.read_exact_at(&mut bytes, self.header.length() + offset)?;
        Ok(bytes)
    }

    /// Passes a stretch of any length to `take`, piece by piece.
    pub fn stream(&self, offset: u64, length: u64, mut take: impl FnMut(&[u8])) -> Result<()> {
        const PIECE: usize = 1 << 20;
        for done in (0..length).step_by(PIECE) {
            take(&self.read(offset + done, (length - done).min(PIECE as u64))?);
        }
        Ok(())
    }
}
