//! Errors and their codes (§15).

use std::{fmt, io};

/// The result of everything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong. All but `Io` and `InvalidInput` are error codes of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Not an archive, or a structure breaks a rule.
    Format,
    /// Another version of the format.
    Version,
    /// An unknown required flag, cipher or codec, or one whose cargo feature is off.
    Unsupported,
    /// The file is cut short, or has a tail.
    Truncated,
    /// A CRC or SHA-256 does not match.
    Checksum,
    /// A block does not decode to its length.
    Compression,
    /// The archive is encrypted and no credential was given.
    KeyRequired,
    /// A credential was given and the archive is not encrypted.
    NotEncrypted,
    /// A wrong credential, or tampered key material.
    Encryption,
    /// A commit's MAC or a block's tag is wrong.
    Authentication,
    /// No valid signature by a trusted key.
    Signature,
    /// The commit asked for or expected is not there.
    Commit,
    /// A volume is missing or is not the pinned one.
    Volume,
    /// No such entry.
    NotFound,
    /// Past one of the [`Limits`](crate::Limits).
    Limit,
    /// The source failed. The [`io::Error`] is the error's `source()`.
    Io,
    /// The call itself is wrong, such as reading a directory.
    InvalidInput,
}

impl ErrorKind {
    /// The code as the specification writes it, such as `ERR_CHECKSUM`.
    pub fn code(self) -> &'static str {
        match self {
            Self::Format => "ERR_FORMAT",
            Self::Version => "ERR_VERSION",
            Self::Unsupported => "ERR_UNSUPPORTED",
            Self::Truncated => "ERR_TRUNCATED",
            Self::Checksum => "ERR_CHECKSUM",
            Self::Compression => "ERR_COMPRESSION",
            Self::KeyRequired => "ERR_KEY_REQUIRED",
            Self::NotEncrypted => "ERR_NOT_ENCRYPTED",
            Self::Encryption => "ERR_ENCRYPTION",
            Self::Authentication => "ERR_AUTHENTICATION",
            Self::Signature => "ERR_SIGNATURE",
            Self::Commit => "ERR_COMMIT",
            Self::Volume => "ERR_VOLUME",
            Self::NotFound => "ERR_NOT_FOUND",
            Self::Limit => "ERR_LIMIT",
            Self::Io => "ERR_IO",
            Self::InvalidInput => "ERR_INVALID_INPUT",
        }
    }

    fn advice(self) -> Option<&'static str> {
        Some(match self {
            Self::Format | Self::Checksum | Self::Compression | Self::Authentication => {
                "if it is a damaged archive, repair it or use another copy"
            }
            Self::Version => "use a newer reader",
            Self::Unsupported => "use a reader that supports it",
            Self::Truncated => "check that it was written and copied to the end",
            Self::KeyRequired => "give a key, a password or an age identity",
            Self::NotEncrypted => "open it without one only if you expect an unencrypted archive",
            Self::Encryption => "check the key, password or identity",
            Self::Signature => "check the signer's key and where the archive came from",
            Self::Volume => "put its file beside the archive, or name it as a volume when opening",
            Self::Limit => "raise the limit if you trust the archive",
            Self::Commit | Self::NotFound | Self::Io | Self::InvalidInput => return None,
        })
    }
}

/// A failure: its [`ErrorKind`] for programs, and a message for people.
///
/// [`EntryReader`](crate::EntryReader) wraps it in an [`io::Error`], and `Error::from` unwraps it again.
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    source: Option<io::Error>,
}

impl Error {
    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: String) -> Self {
        Self { kind, message, source: None }
    }

    /// The message without the advice.
    pub(crate) fn reason(&self) -> &str {
        &self.message
    }

    /// Says where it happened.
    pub(crate) fn within(mut self, place: impl fmt::Display) -> Self {
        self.message = format!("{place}: {}", self.message);
        self
    }

    pub(crate) fn at_path(self, path: &[u8]) -> Self {
        self.within(quote(path))
    }
}

/// Quotes a name from an archive so that it cannot control a terminal.
pub(crate) fn quote(name: &[u8]) -> String {
    match str::from_utf8(name) {
        Ok(text) => format!("{text:?}"),
        Err(_) => format!("\"{}\"", name.escape_ascii()),
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        self.kind.advice().map_or(Ok(()), |advice| write!(f, "; {advice}"))
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.source.as_ref().map(|error| error as _)
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(|error| Self {
            kind: ErrorKind::Io,
            message: error.to_string(),
            source: Some(error),
        })
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match error.kind {
            ErrorKind::Io => error.source.as_ref().map_or(io::ErrorKind::Other, io::Error::kind),
            ErrorKind::NotFound => io::ErrorKind::NotFound,
            ErrorKind::InvalidInput => io::ErrorKind::InvalidInput,
            ErrorKind::Unsupported | ErrorKind::Version => io::ErrorKind::Unsupported,
            _ => io::ErrorKind::InvalidData,
        };
        Self::new(kind, error)
    }
}

/// An [`Error`] of the named kind, with a formatted message.
macro_rules! error {
    ($kind:ident, $($message:tt)+) => {
        $crate::Error::new($crate::ErrorKind::$kind, format!($($message)+))
    };
}

/// Returns such an error unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($error:tt)+) => {
        if !$condition {
            return Err($crate::error::error!($($error)+));
        }
    };
}

pub(crate) use {ensure, error};
