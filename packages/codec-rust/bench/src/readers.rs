//! The two libraries, each used in its fastest ordinary way.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use zip::{CompressionMethod, ZipArchive};

use crate::Result;

/// Both methods look the path up, and fill an empty buffer.
pub trait Reader {
    fn read_file(&mut self, path: &str, buffer: &mut Vec<u8>) -> Result<()>;
    fn read_range(&mut self, path: &str, offset: u64, length: usize, buffer: &mut Vec<u8>) -> Result<()>;
}

pub struct Tuckbox(pub tuckbox::Archive);

impl Reader for Tuckbox {
    fn read_file(&mut self, path: &str, buffer: &mut Vec<u8>) -> Result<()> {
        self.0.entry(path)?.reader()?.read_to_end(buffer)?;
        Ok(())
    }

    fn read_range(&mut self, path: &str, offset: u64, length: usize, buffer: &mut Vec<u8>) -> Result<()> {
        buffer.resize(length, 0);
        let count = self.0.entry(path)?.read_at(buffer, offset)?;
        buffer.truncate(count);
        Ok(())
    }
}

pub struct Zip {
    archive: ZipArchive<BufReader<File>>,
    stored: bool,
}

impl Zip {
    pub fn open(path: &Path, method: CompressionMethod) -> Result<Self> {
        let archive = ZipArchive::new(BufReader::new(File::open(path)?))?;
        Ok(Self { archive, stored: method == CompressionMethod::Stored })
    }
}

impl Reader for Zip {
    fn read_file(&mut self, path: &str, buffer: &mut Vec<u8>) -> Result<()> {
        self.archive.by_name(path)?.read_to_end(buffer)?;
        Ok(())
    }

    /// A stored file can seek, and a deflated one must be decoded from its start.
    fn read_range(&mut self, path: &str, offset: u64, length: usize, buffer: &mut Vec<u8>) -> Result<()> {
        if self.stored {
            let mut file = self.archive.by_name_seek(path)?;
            file.seek(SeekFrom::Start(offset))?;
            file.take(length as u64).read_to_end(buffer)?;
        } else {
            let mut file = self.archive.by_name(path)?;
            io::copy(&mut file.by_ref().take(offset), &mut io::sink())?;
            file.take(length as u64).read_to_end(buffer)?;
        }
        Ok(())
    }
}
