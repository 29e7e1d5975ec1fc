//! The original files, and zips of them.

use std::io::{BufWriter, Write};
use std::path::Path;

use tempfile::NamedTempFile;
use tuckbox::{Archive, EntryKind};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::Result;

pub struct Corpus {
    pub files: Vec<(String, Vec<u8>)>,
    /// Where each file would end, were they joined.
    ends: Vec<usize>,
    pub size: usize,
}

impl Corpus {
    pub fn load(archive: &Archive, directory: &Path) -> Result<Self> {
        let mut corpus = Self { files: vec![], ends: vec![], size: 0 };
        for entry in archive.entries() {
            let entry = entry?;
            if entry.kind() == EntryKind::File {
                let path =
                    entry.path_str().ok_or_else(|| format!("a zip needs UTF-8 paths, unlike that of {entry:?}"))?;
                let original = directory.join(path);
                let content = std::fs::read(&original).map_err(|error| format!("{original:?}: {error}"))?;
                corpus.size += content.len();
                corpus.ends.push(corpus.size);
                corpus.files.push((path.to_owned(), content));
            }
        }
        if corpus.size == 0 { Err("the archive has no content to read".into()) } else { Ok(corpus) }
    }

    /// The file that holds the corpus's nth byte, and its offset there.
    pub fn locate(&self, byte: usize) -> (usize, usize) {
        let file = self.ends.partition_point(|&end| end <= byte);
        (file, self.files[file].1.len() - (self.ends[file] - byte))
    }

    pub fn zip(&self, method: CompressionMethod) -> Result<NamedTempFile> {
        let file = NamedTempFile::new()?;
        let mut writer = ZipWriter::new(BufWriter::new(file.reopen()?));
        for (path, content) in &self.files {
            let options = SimpleFileOptions::default().compression_method(method).large_file(content.len() >= 1 << 31);
            writer.start_file(path, options)?;
            writer.write_all(content)?;
        }
        writer.finish()?.flush()?;
        Ok(file)
    }
}
