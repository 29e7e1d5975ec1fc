//! The other archives that a thin one takes bytes from, each opened on first use (§11).

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use crate::commit::CommitRecord;
use crate::content::Content;
use crate::encoding::{Fields, Reference};
use crate::error::{ErrorKind, Result, ensure, error};
use crate::header::Header;
use crate::log::Log;
use crate::options::OpenOptions;
use crate::source::{Source, open_file};
use crate::tree::{Cursor, Tree, View};

pub(crate) struct VolumeRecord<'a> {
    number: u64,
    archive_id: [u8; 16],
    commit: Reference,
    name: &'a str,
}

impl<'a> VolumeRecord<'a> {
    pub fn parse(key: &[u8], value: &'a [u8]) -> Result<Self> {
        let number = Fields(key).be64()?;
        Fields::whole(value, |fields| {
            let (archive_id, commit, name) = (fields.array()?, fields.reference()?, fields.text()?);
            let is_plain = !matches!(name, "." | "..") && !name.contains(['/', '\\', '\0']);
            ensure!(is_plain, Format, "volume {number} has the name {name:?}, which is not a file's");
            Ok(Self { number, archive_id, commit, name })
        })
    }

    /// The files of a directory that may be this volume: the one of its name, then the other `*.tuck`, which are not
    /// listed unless they are asked for. A device or a pipe is no volume, and on Windows `C:x` is no name.
    fn files_in(&self, directory: &Path) -> impl Iterator<Item = PathBuf> {
        let named = Some(directory.join(self.name)).filter(|path| path.file_name() == Some(self.name.as_ref()));
        let others = std::iter::once(directory)
            .flat_map(|directory| directory.read_dir().into_iter().flatten().flatten())
            .filter(|file| file.file_name() != self.name)
            .map(|file| file.path())
            .filter(|path| path.extension().is_some_and(|extension| extension == "tuck"));
        named.into_iter().chain(others).filter(|path| path.is_file())
    }
}

/// Something that the caller says may be a volume.
#[derive(Clone)]
pub(crate) enum Candidate {
    File(PathBuf),
    Source(Arc<dyn Source>),
    Directory(PathBuf),
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Origin {
    File(PathBuf),
    Source(usize),
}

pub(crate) struct Volumes {
    pub table: Tree,
    options: Arc<OpenOptions>,
    open: Mutex<HashMap<u64, Arc<Content>>>,
    /// Several volumes may be one file, which is unlocked only once. This lock is held while a volume is being opened.
    unlocked: Mutex<HashMap<Origin, Arc<Log>>>,
}

impl Volumes {
    pub fn new(table: Tree, options: Arc<OpenOptions>) -> Self {
        Self { table, options, open: Mutex::default(), unlocked: Mutex::default() }
    }

    /// P1.
    pub fn record(&self, number: u64) -> Result<Cursor> {
        self.table.find(&number.to_be_bytes())?.ok_or_else(|| error!(Format, "volume {number} is not in the table"))
    }

    /// A failure is not remembered: the file may be there the next time.
    pub fn content(&self, number: u64) -> Result<Arc<Content>> {
        let open = || self.open.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(content) = open().get(&number) {
            return Ok(content.clone());
        }
        let cursor = self.record(number)?;
        let content = Arc::new(self.search(&VolumeRecord::parse(cursor.key(), cursor.value())?)?);
        open().insert(number, content.clone());
        Ok(content)
    }

    fn search(&self, volume: &VolumeRecord) -> Result<Content> {
        let mut refusals = String::new();
        let mut attempt = |origin: Origin, source: &dyn Fn() -> io::Result<Arc<dyn Source>>| {
            let outcome = self.try_open(volume, &origin, source);
            match (&outcome, origin) {
                // Another archive is not worth a mention, unlike the right one that does not open.
                (Ok(_), _) => {}
                (Err(error), _) if error.kind() == ErrorKind::Volume => {}
                (Err(error), Origin::File(path)) => refusals += &format!(" ({path:?}: {})", error.reason()),
                (Err(error), Origin::Source(_)) => refusals += &format!(" (a source: {})", error.reason()),
            }
            outcome.ok()
        };
        let found = self.options.volumes.iter().enumerate().find_map(|(index, candidate)| match candidate {
            Candidate::Source(source) => attempt(Origin::Source(index), &|| Ok(source.clone())),
            Candidate::File(path) => attempt(Origin::File(path.clone()), &|| open_file(path)),
            Candidate::Directory(directory) => {
                volume.files_in(directory).find_map(|path| attempt(Origin::File(path.clone()), &|| open_file(&path)))
            }
        });
        let VolumeRecord { number, name, .. } = volume;
        let id = u128::from_be_bytes(volume.archive_id);
        found.ok_or_else(|| error!(Volume, "found no file for volume {number}, {name:?} with id {id:032x}{refusals}"))
    }

    fn try_open(
        &self,
        volume: &VolumeRecord,
        origin: &Origin,
        source: &dyn Fn() -> io::Result<Arc<dyn Source>>,
    ) -> Result<Content> {
        let check_id = |header: &Header| {
            ensure!(header.archive_id == volume.archive_id, Volume, "it is another archive");
            Ok(())
        };
        let mut unlocked = self.unlocked.lock().unwrap_or_else(PoisonError::into_inner);
        let log = match unlocked.get(origin) {
            Some(log) => check_id(&log.header).map(|()| log.clone())?,
            None => Arc::new(Log::open(source()?, &self.options.credentials, self.options.limits, check_id)?),
        };
        let commit = CommitRecord::follow(&log, &volume.commit, log.length)?;
        unlocked.insert(origin.clone(), log.clone());
        let caches = self.table.view.caches.clone();
        Ok(Content::new(&View { log, caches, volume: volume.number, horizon: commit.frame.offset }, &commit))
    }
}
