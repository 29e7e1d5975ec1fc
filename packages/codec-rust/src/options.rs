//! How to open an archive.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use unicode_normalization::UnicodeNormalization;
use zeroize::Zeroizing;

use crate::archive::Archive;
use crate::error::{Error, Result};
use crate::limits::Limits;
use crate::slots::Credentials;
use crate::source::{Bytes, Source, open_file};
use crate::volumes::Candidate;

/// Credentials and other choices for opening an archive, in the manner of [`std::fs::OpenOptions`].
///
/// Credentials, signers and volumes add up: give as many as you have. With any credential, an unencrypted archive is
/// refused. An archive keeps the credentials for its volumes, and wipes them when it is dropped.
#[derive(Clone)]
pub struct OpenOptions {
    pub(crate) credentials: Credentials,
    pub(crate) commit: Option<u64>,
    pub(crate) expected_commit: Option<[u8; 32]>,
    pub(crate) signers: Vec<[u8; 32]>,
    pub(crate) volumes: Vec<Candidate>,
    pub(crate) limits: Limits,
    pub(crate) cache_size: usize,
}

impl Default for OpenOptions {
    fn default() -> Self {
        Self {
            credentials: Credentials::default(),
            commit: None,
            expected_commit: None,
            signers: vec![],
            volumes: vec![],
            limits: Limits::default(),
            cache_size: 32 << 20,
        }
    }
}

impl OpenOptions {
    /// No credentials, the newest commit and the default limits.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a raw key.
    pub fn key(&mut self, key: [u8; 32]) -> &mut Self {
        self.credentials.keys.push(Zeroizing::new(key));
        self
    }

    /// Adds a password, as typed: composed and decomposed accents are the same.
    pub fn password(&mut self, password: &str) -> &mut Self {
        // NFC at most triples the length, and a string that never grows leaves no copy behind.
        let mut normalized = Zeroizing::new(String::with_capacity(password.len() * 3));
        normalized.extend(password.nfc());
        self.credentials.passwords.push(normalized);
        self
    }

    /// Adds one age identity, `AGE-SECRET-KEY-1…` or `AGE-SECRET-KEY-PQ-1…`. Opening fails if it is malformed, or if
    /// the cargo feature `age` is off.
    pub fn identity(&mut self, identity: &str) -> &mut Self {
        self.credentials.identities.push(Zeroizing::new(identity.trim().to_owned()));
        self
    }

    /// Opens the commit with this number, counting from 1, in place of the newest.
    pub fn commit(&mut self, number: u64) -> &mut Self {
        self.commit = Some(number);
        self
    }

    /// Fails unless the commit that is opened has this [hash](crate::Commit::hash), which rules out a rollback.
    pub fn expect_commit(&mut self, hash: [u8; 32]) -> &mut Self {
        self.expected_commit = Some(hash);
        self
    }

    /// Adds a trusted Ed25519 public key. If there are any, one of them must have signed the commit that is opened.
    pub fn signer(&mut self, public_key: [u8; 32]) -> &mut Self {
        self.signers.push(public_key);
        self
    }

    /// Adds a file that may be a volume of a thin archive. It is not opened until a volume is needed.
    pub fn volume(&mut self, path: impl Into<PathBuf>) -> &mut Self {
        self.volumes.push(Candidate::File(path.into()));
        self
    }

    /// Adds a source that may be a volume of a thin archive.
    pub fn volume_source(&mut self, source: impl Source + 'static) -> &mut Self {
        self.volumes.push(Candidate::Source(Arc::new(source)));
        self
    }

    /// Adds a directory in which to look for volumes: under the name that the archive remembers, then among `*.tuck`.
    pub fn volume_directory(&mut self, path: impl Into<PathBuf>) -> &mut Self {
        self.volumes.push(Candidate::Directory(path.into()));
        self
    }

    /// Replaces the limits.
    pub fn limits(&mut self, limits: Limits) -> &mut Self {
        self.limits = limits;
        self
    }

    /// Sets how many bytes of decoded pages (a quarter) and blocks (the rest) are kept; 32 MiB by default.
    /// The latest page and the latest block are kept even if they are larger.
    pub fn cache_size(&mut self, bytes: usize) -> &mut Self {
        self.cache_size = bytes;
        self
    }

    /// Opens a file. Its directory is the last place to look for volumes.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Archive> {
        let path = path.as_ref();
        let open = || {
            let source = open_file(path)?;
            let mut options = self.clone();
            options
                .volumes
                .extend(std::path::absolute(path)?.parent().map(|parent| Candidate::Directory(parent.into())));
            Archive::load(source, options)
        };
        open().map_err(|error: Error| error.within(format_args!("{path:?}")))
    }

    /// Opens bytes in memory, such as a `Vec<u8>`, the result of `include_bytes!` or a memory map, without copying them.
    pub fn open_bytes(&self, bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Archive> {
        self.open_source(Bytes(bytes))
    }

    /// Opens any source.
    pub fn open_source(&self, source: impl Source + 'static) -> Result<Archive> {
        Archive::load(Arc::new(source), self.clone())
    }
}

impl fmt::Debug for OpenOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OpenOptions")
            .field("commit", &self.commit)
            .field("limits", &self.limits)
            .field("cache_size", &self.cache_size)
            .finish_non_exhaustive()
    }
}
