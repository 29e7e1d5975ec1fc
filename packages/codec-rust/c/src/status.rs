//! How errors and panics become a status and a message.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use reader::ErrorKind;

/// How a call went. 1 to 15 are the error codes of the format. Later versions may add values.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TuckboxStatus {
    /// It succeeded.
    Ok = 0,
    /// Not an archive, or a structure breaks a rule.
    Format = 1,
    /// Another version of the format.
    Version = 2,
    /// An unknown required flag, cipher or codec, or one that this library was built without.
    Unsupported = 3,
    /// The file is cut short, or has a tail.
    Truncated = 4,
    /// A CRC or SHA-256 does not match.
    Checksum = 5,
    /// A block does not decode to its length.
    Compression = 6,
    /// The archive is encrypted and no credential was given.
    KeyRequired = 7,
    /// A credential was given and the archive is not encrypted.
    NotEncrypted = 8,
    /// A wrong credential, or tampered key material.
    Encryption = 9,
    /// A commit's MAC or a block's tag is wrong.
    Authentication = 10,
    /// No valid signature by a trusted key.
    Signature = 11,
    /// The commit asked for or expected is not there.
    Commit = 12,
    /// A volume is missing or is not the pinned one.
    Volume = 13,
    /// No such entry.
    NotFound = 14,
    /// Past a limit.
    Limit = 15,
    /// The file or the read callback failed, or memory ran out.
    Io = 100,
    /// The call itself is wrong, such as passing NULL or reading a directory.
    InvalidInput = 101,
    /// A bug in the library.
    Internal = 102,
}

pub struct Failure(pub TuckboxStatus, pub String);

pub type Result<T> = std::result::Result<T, Failure>;

impl From<reader::Error> for Failure {
    fn from(error: reader::Error) -> Self {
        let status = match error.kind() {
            ErrorKind::Format => TuckboxStatus::Format,
            ErrorKind::Version => TuckboxStatus::Version,
            ErrorKind::Unsupported => TuckboxStatus::Unsupported,
            ErrorKind::Truncated => TuckboxStatus::Truncated,
            ErrorKind::Checksum => TuckboxStatus::Checksum,
            ErrorKind::Compression => TuckboxStatus::Compression,
            ErrorKind::KeyRequired => TuckboxStatus::KeyRequired,
            ErrorKind::NotEncrypted => TuckboxStatus::NotEncrypted,
            ErrorKind::Encryption => TuckboxStatus::Encryption,
            ErrorKind::Authentication => TuckboxStatus::Authentication,
            ErrorKind::Signature => TuckboxStatus::Signature,
            ErrorKind::Commit => TuckboxStatus::Commit,
            ErrorKind::Volume => TuckboxStatus::Volume,
            ErrorKind::NotFound => TuckboxStatus::NotFound,
            ErrorKind::Limit => TuckboxStatus::Limit,
            ErrorKind::Io => TuckboxStatus::Io,
            ErrorKind::InvalidInput => TuckboxStatus::InvalidInput,
            _ => TuckboxStatus::Internal,
        };
        Self(status, error.to_string())
    }
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// Runs the body of an exported function, so that no panic leaves it.
pub fn guard(body: impl FnOnce() -> Result<()>) -> TuckboxStatus {
    let Failure(status, message) = match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => return TuckboxStatus::Ok,
        Ok(Err(failure)) => failure,
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str).or_else(|| panic.downcast_ref().copied());
            Failure(
                TuckboxStatus::Internal,
                format!("a bug in Tuckbox, please report it: {}", text.unwrap_or("a panic")),
            )
        }
    };
    let message = CString::new(message.replace('\0', "\\0")).unwrap_or_default();
    // While the thread is ending there may be nowhere to keep the message.
    let _ = LAST_ERROR.try_with(|last| last.replace(message));
    status
}

/// The UTF-8 message of this thread's latest failure, or "" if there was none. Never NULL.
/// It is valid until the thread's next failure, or its end.
#[unsafe(no_mangle)]
pub extern "C" fn tuckbox_last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_and_a_message() {
        assert_eq!(guard(|| panic!("out of {}", String::from("tea"))), TuckboxStatus::Internal);
        assert!(LAST_ERROR.with_borrow(|message| message.to_bytes().ends_with(b"out of tea")));
    }
}
