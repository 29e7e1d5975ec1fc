//! An archive, open at one commit.

use std::fmt;
use std::iter::FusedIterator;
use std::path::Path;
use std::sync::Arc;

use crate::cache::Caches;
use crate::commit::{Commit, CommitRecord};
use crate::content::Content;
use crate::entry::{Entry, EntryRecord};
use crate::error::{Result, ensure, error, quote};
use crate::header::Cipher;
use crate::limits::enforce;
use crate::log::Log;
use crate::options::OpenOptions;
use crate::page::Table;
use crate::source::Source;
use crate::tree::{Cursor, Tree, View};
use crate::verify;
use crate::volumes::Volumes;

/// The tables of one commit.
pub(crate) struct Version {
    pub commit: CommitRecord,
    pub entries: Tree,
    pub own_content: Arc<Content>,
    pub volumes: Volumes,
}

impl Version {
    pub fn new(log: &Arc<Log>, commit: CommitRecord, caches: &Arc<Caches>, options: &Arc<OpenOptions>) -> Arc<Self> {
        let view = View { log: log.clone(), caches: caches.clone(), volume: 0, horizon: commit.frame.offset };
        Arc::new(Self {
            entries: Tree::new(&view, Table::Entries, commit.entries, None),
            own_content: Arc::new(Content::new(&view, &commit)),
            volumes: Volumes::new(Tree::new(&view, Table::Volumes, commit.volumes, None), options.clone()),
            commit,
        })
    }

    pub fn log(&self) -> &Arc<Log> {
        &self.entries.view.log
    }

    /// L11.
    pub fn enforce_counts(&self) -> Result<()> {
        enforce("entries", self.commit.entries.count, self.log().limits.entries)?;
        enforce("volumes", self.commit.volumes.count, self.log().limits.volumes)
    }

    pub fn content(&self, volume: u64) -> Result<Arc<Content>> {
        if volume == 0 { Ok(self.own_content.clone()) } else { self.volumes.content(volume) }
    }

    pub fn entries_under(self: &Arc<Self>, prefix: &[u8]) -> Entries {
        Entries { version: self.clone(), prefix: prefix.to_vec(), progress: Progress::Before }
    }

    fn entry_at(self: &Arc<Self>, cursor: &Cursor) -> Result<Entry> {
        Ok(Entry::new(self, cursor.rank(), EntryRecord::parse(cursor.key(), cursor.value(), &self.entries.view)?))
    }
}

/// An archive, open at one commit. It is `Send + Sync`, and its clones share one source and one cache.
///
/// Opening reads the header and the commit. Pages and blocks are read as they are needed.
#[derive(Clone)]
pub struct Archive {
    version: Arc<Version>,
    options: Arc<OpenOptions>,
    tail_length: u64,
}

impl Archive {
    /// Opens an unencrypted file. [`OpenOptions`] opens all others.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        OpenOptions::new().open(path)
    }

    pub(crate) fn load(source: Arc<dyn Source>, options: OpenOptions) -> Result<Self> {
        let log = Arc::new(Log::open(source, &options.credentials, options.limits, |header| {
            let as_expected = header.cipher != Cipher::None || options.credentials.is_empty();
            ensure!(as_expected, NotEncrypted, "a credential was given, but the archive is not encrypted");
            Ok(())
        })?);
        let mut commit = CommitRecord::newest(&log)?;
        let (tail_length, newest) = (log.length - commit.end(), commit.info.number);
        let number = options.commit.unwrap_or(newest);
        ensure!((1..=newest).contains(&number), Commit, "there is no commit {number}; choose one from 1 to {newest}");
        while commit.info.number > number
            && let Some(previous) = commit.previous(&log)?
        {
            commit = previous;
        }
        let as_expected = options.expected_commit.is_none_or(|hash| hash == commit.info.hash);
        ensure!(as_expected, Commit, "commit {number} is not the expected one; the archive was changed or rolled back");
        let trusted = options.signers.is_empty() || commit.is_signed_by_any(&log, &options.signers);
        ensure!(trusted, Signature, "commit {number} has no valid signature by a trusted key");

        let options = Arc::new(options);
        let version = Version::new(&log, commit, &Caches::new(options.cache_size), &options);
        version.enforce_counts()?;
        Ok(Self { version, options, tail_length })
    }

    /// The archive's id, by which thin archives know it.
    pub fn id(&self) -> [u8; 16] {
        self.version.log().header.archive_id
    }

    /// The commit that is open.
    pub fn commit(&self) -> &Commit {
        &self.version.commit.info
    }

    /// The open commit and those before it, newest first. It ends after an error.
    pub fn history(&self) -> impl Iterator<Item = Result<Commit>> + use<> {
        let log = self.version.log().clone();
        let first = Some(Ok(self.version.commit.clone()));
        std::iter::successors(first, move |later: &Result<CommitRecord>| {
            later.as_ref().ok()?.previous(&log).transpose()
        })
        .map(|commit| commit.map(|commit| commit.info))
    }

    /// How many bytes follow the newest whole commit. Above 0, a write or a copy was cut short, and what it would have
    /// added is missing: tell the user.
    pub fn tail_length(&self) -> u64 {
        self.tail_length
    }

    /// The number of entries.
    pub fn len(&self) -> u64 {
        self.version.entries.len()
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// All entries, in the byte order of their paths.
    pub fn entries(&self) -> Entries {
        self.entries_with_prefix("")
    }

    /// The entries whose paths start with these bytes, such as `textures/`. Other parts of the table are not read.
    pub fn entries_with_prefix(&self, prefix: impl AsRef<[u8]>) -> Entries {
        self.version.entries_under(prefix.as_ref())
    }

    /// The entry with exactly this path, if there is one.
    pub fn find(&self, path: impl AsRef<[u8]>) -> Result<Option<Entry>> {
        let path = path.as_ref();
        let cursor = self.version.entries.find(path).map_err(|error| error.at_path(path))?;
        cursor.map(|cursor| self.version.entry_at(&cursor)).transpose()
    }

    /// The entry with exactly this path, or a [`NotFound`](crate::ErrorKind::NotFound) error.
    pub fn entry(&self, path: impl AsRef<[u8]>) -> Result<Entry> {
        self.find(&path)?.ok_or_else(|| error!(NotFound, "there is no entry {}", quote(path.as_ref())))
    }

    /// The entry with this [id](Entry::id), or a [`NotFound`](crate::ErrorKind::NotFound) error.
    pub fn entry_by_id(&self, id: u64) -> Result<Entry> {
        let cursor = self.version.entries.seek_rank(id)?;
        self.version.entry_at(&cursor.ok_or_else(|| error!(NotFound, "there is no entry {id} among {}", self.len()))?)
    }

    /// The whole content of a file; see [`Entry::read`].
    pub fn read(&self, path: impl AsRef<[u8]>) -> Result<Vec<u8>> {
        self.entry(path)?.read()
    }

    /// Checks every frame, every commit and every file of the newest commit, whichever commit is open. It reads them
    /// from the source anew, and fails on a tail or a missing volume.
    pub fn verify(&self) -> Result<()> {
        verify::verify(self.version.log(), &self.options)
    }
}

impl fmt::Debug for Archive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Archive")
            .field("commit", &self.commit().number)
            .field("entries", &self.len())
            .finish_non_exhaustive()
    }
}

/// An iterator over entries in path order, which loads pages as it goes. It ends after an error.
pub struct Entries {
    version: Arc<Version>,
    prefix: Vec<u8>,
    progress: Progress,
}

enum Progress {
    Before,
    At(Cursor),
    Done,
}

impl Entries {
    fn step(&mut self) -> Result<Option<Entry>> {
        let tree = &self.version.entries;
        let cursor = match std::mem::replace(&mut self.progress, Progress::Done) {
            Progress::Before => match tree.seek_key(&self.prefix)? {
                Some(cursor) if cursor.key() < &self.prefix[..] => tree.advance(cursor)?,
                cursor => cursor,
            },
            Progress::At(cursor) => tree.advance(cursor)?,
            Progress::Done => None,
        };
        let Some(cursor) = cursor.filter(|cursor| cursor.key().starts_with(&self.prefix)) else { return Ok(None) };
        let entry = self.version.entry_at(&cursor)?;
        self.progress = Progress::At(cursor);
        Ok(Some(entry))
    }
}

impl Iterator for Entries {
    type Item = Result<Entry>;

    fn next(&mut self) -> Option<Self::Item> {
        self.step().transpose()
    }
}

impl FusedIterator for Entries {}

impl fmt::Debug for Entries {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Entries").finish_non_exhaustive()
    }
}
