//! Entries (§9).

use std::fmt;
use std::sync::Arc;

use sha2::{Digest, Sha256};

use crate::archive::Version;
use crate::content::Piece;
use crate::encoding::{Attributes, Fields, Time};
use crate::error::{Result, ensure, error, quote};
use crate::extent::Extents;
use crate::limits::{Limits, allocate, enforce};
use crate::reader::EntryReader;
use crate::tree::View;

/// The type of an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum EntryKind {
    /// A file, the only kind that has content.
    File,
    /// A directory. The directories above an entry need not have entries.
    Directory,
    /// A symbolic link, which this crate never follows.
    Symlink,
}

/// The fields that an entry may have.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Metadata {
    /// POSIX permission bits.
    pub mode: Option<u32>,
    /// The owning user.
    pub uid: Option<u32>,
    /// The owning group.
    pub gid: Option<u32>,
    /// When the content was last changed.
    pub mtime: Option<Time>,
    /// With `inode`, the change stamp by which a writer skips unchanged files.
    pub ctime: Option<Time>,
    /// See `ctime`.
    pub inode: Option<u64>,
    /// Files with the same number are hard links of one another. Each has the whole content.
    pub link_group: Option<u64>,
    /// The media type.
    pub mime_type: Option<String>,
    /// The user's flag bits.
    pub flags: Option<u32>,
    /// The user's attributes.
    pub attributes: Attributes,
    /// Of a file's whole content.
    pub sha256: Option<[u8; 32]>,
}

#[derive(Clone)]
pub(crate) struct EntryRecord {
    path: Vec<u8>,
    kind: EntryKind,
    metadata: Metadata,
    target: Option<Vec<u8>>,
    size: u64,
    pub extents: Extents,
}

impl EntryRecord {
    pub fn parse(path: &[u8], value: &[u8], view: &View) -> Result<Self> {
        Fields::whole(value, |fields| Self::read(fields, path, view)).map_err(|error| error.at_path(path))
    }

    fn read(fields: &mut Fields, path: &[u8], view: &View) -> Result<Self> {
        let limits = &view.log.limits;
        let kind = match fields.u8()? {
            1 => EntryKind::File,
            2 => EntryKind::Directory,
            3 => EntryKind::Symlink,
            other => return Err(error!(Format, "the entry has the unknown type {other}")),
        };
        let present = fields.varint()?;
        ensure!(present < 512, Format, "the entry has the unknown fields {present:#x}");
        let mut metadata = read_metadata(fields, present, limits)?;
        let target = fields.when(kind == EntryKind::Symlink, |fields| {
            let target = fields.blob()?;
            enforce("pathLength", target.len() as u64, limits.path_length)?;
            ensure!(!target.is_empty() && !target.contains(&0), Format, "the target is empty or holds a NUL");
            Ok(target.to_vec())
        })?;
        let size = fields.when(kind == EntryKind::File, Fields::varint)?.unwrap_or(0);
        let extents = Extents::read(fields, size, view)?;
        metadata.sha256 = fields.when(present & 16 != 0, Fields::array)?;
        let needs_file = metadata.sha256.is_some() || metadata.link_group.is_some();
        ensure!(kind == EntryKind::File || !needs_file, Format, "only a file can have a hash or a link group");
        Ok(Self { path: path.to_vec(), kind, metadata, target, size, extents })
    }
}

/// N1.
pub(crate) fn check_path(path: &[u8]) -> Result<()> {
    let is_valid =
        !path.contains(&0) && !path.split(|&byte| byte == b'/').any(|name| matches!(name, b"" | b"." | b".."));
    ensure!(is_valid, Format, "the path {} has a NUL, or a component that is empty, . or ..", quote(path));
    Ok(())
}

/// The optional fields but for `sha256`, which stands last in the record.
fn read_metadata(fields: &mut Fields, present: u64, limits: &Limits) -> Result<Metadata> {
    let has = |bit: u64| present & bit != 0;
    let small = |fields: &mut Fields| {
        u32::try_from(fields.varint()?).map_err(|_| error!(Format, "a mode, an owner or the flags are above 2^32 - 1"))
    };
    let metadata = Metadata {
        mode: fields.when(has(1), small)?,
        uid: fields.when(has(2), small)?,
        gid: fields.when(has(2), small)?,
        mtime: fields.when(has(4), Fields::time)?,
        ctime: fields.when(has(8), Fields::time)?,
        inode: fields.when(has(8), Fields::u64)?,
        link_group: fields.when(has(32), Fields::varint)?,
        mime_type: fields.when(has(64), Fields::text)?.map(str::to_owned),
        flags: fields.when(has(128), small)?,
        attributes: fields.when(has(256), |fields| fields.attributes(limits))?.unwrap_or_default(),
        sha256: None,
    };
    ensure!(metadata.mode <= Some(0o7777), Format, "the mode is above 0o7777");
    let has_empty_field = metadata.link_group == Some(0)
        || metadata.mime_type.as_deref() == Some("")
        || metadata.flags == Some(0)
        || (has(256) && metadata.attributes.is_empty());
    ensure!(!has_empty_field, Format, "an optional field is present but 0 or empty");
    Ok(metadata)
}

/// A file, directory or symlink. It keeps its archive open.
#[derive(Clone)]
pub struct Entry {
    version: Arc<Version>,
    id: u64,
    record: EntryRecord,
}

impl Entry {
    pub(crate) fn new(version: &Arc<Version>, id: u64, record: EntryRecord) -> Self {
        Self { version: version.clone(), id, record }
    }

    /// The entry's position in path order, from 0.
    pub fn id(&self) -> u64 {
        self.id
    }

    /// The path as stored: normally UTF-8, with `/` between components, none of them empty, `.` or `..`.
    pub fn path(&self) -> &[u8] {
        &self.record.path
    }

    /// The path, if it is UTF-8.
    pub fn path_str(&self) -> Option<&str> {
        str::from_utf8(self.path()).ok()
    }

    /// Whether it is a file, a directory or a symlink.
    pub fn kind(&self) -> EntryKind {
        self.record.kind
    }

    /// The length of a file's content; 0 for other kinds.
    pub fn size(&self) -> u64 {
        self.record.size
    }

    /// A symlink's text, which may point anywhere.
    pub fn target(&self) -> Option<&[u8]> {
        self.record.target.as_deref()
    }

    /// The optional fields.
    pub fn metadata(&self) -> &Metadata {
        &self.record.metadata
    }

    /// A `Read + BufRead + Seek` over a file's content. Fails if the file is past [`Limits::total_size`].
    pub fn reader(&self) -> Result<EntryReader> {
        self.check_readable(self.size())?;
        Ok(EntryReader::new(self.clone()))
    }

    /// A file's whole content. A tiny archive can hold a huge file: check [`size`](Self::size) first, or lower
    /// [`Limits::total_size`], if it is a stranger's.
    pub fn read(&self) -> Result<Vec<u8>> {
        self.check_readable(self.size())?;
        let mut content = allocate(self.size()).map_err(|error| error.at_path(self.path()))?;
        self.read_at(&mut content, 0)?;
        Ok(content)
    }

    /// Reads a range of a file and gives its length, which is short of the buffer's only at the end of the file.
    ///
    /// Every byte is authenticated. If the range is the whole file, it is also checked against the entry's `sha256`.
    pub fn read_at(&self, buffer: &mut [u8], offset: u64) -> Result<usize> {
        let length = self.size().saturating_sub(offset).min(buffer.len() as u64) as usize;
        let whole = length as u64 == self.size();
        self.check_readable(length as u64)?;
        let mut filled = 0;
        while filled < length {
            let piece = self.piece(offset + filled as u64)?;
            let count = piece.len().min((length - filled) as u64) as usize;
            let part = &mut buffer[filled..filled + count];
            match piece {
                Piece::Hole(_) => part.fill(0),
                Piece::Stored(..) => part.copy_from_slice(&piece.bytes(0)[..count]),
            }
            filled += count;
        }
        if whole && self.metadata().sha256.is_some() {
            self.check_hash(Sha256::digest(&buffer[..length]).into())?;
        }
        Ok(length)
    }

    fn check_readable(&self, length: u64) -> Result<()> {
        ensure!(
            self.kind() == EntryKind::File,
            InvalidInput,
            "{} is not a file, so it has no content",
            quote(self.path())
        );
        enforce("totalSize", length, self.version.log().limits.total_size).map_err(|error| error.at_path(self.path()))
    }

    /// N12.
    pub(crate) fn check_hash(&self, hash: [u8; 32]) -> Result<()> {
        let matches = self.metadata().sha256.is_none_or(|expected| expected == hash);
        ensure!(matches, Checksum, "{}: the content does not have the entry's SHA-256", quote(self.path()));
        Ok(())
    }

    /// The content from `offset`, which is below the size, up to the end of its extent or block.
    pub(crate) fn piece(&self, offset: u64) -> Result<Piece> {
        let read = || {
            let extent = self.record.extents.covering(offset)?;
            let skip = offset - extent.start;
            let Some((volume, start)) = extent.stored else { return Ok(Piece::Hole(extent.length - skip)) };
            let content = self.version.content(volume)?;
            content.check_range(start, extent.length)?;
            let piece = content.piece(start + skip, extent.length - skip);
            piece.map_err(|error| if volume == 0 { error } else { error.within(format_args!("volume {volume}")) })
        };
        read().map_err(|error| error.at_path(self.path()))
    }
}

impl fmt::Debug for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Entry")
            .field("path", &format_args!("{}", quote(self.path())))
            .field("kind", &self.kind())
            .field("size", &self.size())
            .finish_non_exhaustive()
    }
}
