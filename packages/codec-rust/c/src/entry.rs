//! Listing.

use std::ffi::{c_char, c_void};
use std::ptr;

use reader::EntryKind;

use crate::archive::TuckboxArchive;
use crate::arguments::{bytes, invalid, shared};
use crate::status::{TuckboxStatus, guard};

/// The type of an entry.
#[repr(C)]
pub enum TuckboxEntryType {
    /// A type that a later version of the format added.
    Other = 0,
    /// A file, the only type that has content.
    File = 1,
    /// A directory. The directories above an entry need not have entries.
    Directory = 2,
    /// A symbolic link, which this library never follows.
    Symlink = 3,
}

/// One entry. It and its strings are valid only until the callback returns. Later versions may add fields at the end.
#[repr(C)]
pub struct TuckboxEntry {
    /// Normally UTF-8, with slashes between its components.
    pub path: *const c_char,
    /// A symlink's text, which may point anywhere; otherwise NULL.
    pub target: *const c_char,
    /// 0 unless it is a file.
    pub size: u64,
    /// Since 1970, rounded down.
    pub mtime_seconds: i64,
    /// Added to that.
    pub mtime_nanoseconds: u32,
    /// POSIX permission bits.
    pub mode: u32,
    /// Whether it is a file, a directory or a symlink.
    pub r#type: TuckboxEntryType,
    /// If false, the mtime is 0.
    pub has_mtime: bool,
    /// If false, the mode is 0.
    pub has_mode: bool,
}

/// Takes one entry, and returns whether to go on. It may read from the archive, and must neither throw nor longjmp.
pub type TuckboxVisit = Option<unsafe extern "C" fn(context: *mut c_void, entry: *const TuckboxEntry) -> bool>;

/// Calls `visit` for each entry whose path starts with `prefix`, in byte order; "" gives them all.
/// `context` is passed on, and may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tuckbox_list(
    archive: *const TuckboxArchive,
    prefix: *const c_char,
    visit: TuckboxVisit,
    context: *mut c_void,
) -> TuckboxStatus {
    guard(|| {
        // SAFETY: the header's rules for pointers.
        let (archive, prefix) = unsafe { (shared(archive, "archive")?, bytes(prefix, "prefix")?) };
        let visit = visit.ok_or_else(|| invalid("visit", "is NULL"))?;
        for entry in archive.inner.entries_with_prefix(prefix) {
            let entry = entry?;
            // The format allows no NUL in either.
            let (path, target) =
                ([entry.path(), b"\0"].concat(), entry.target().map(|target| [target, b"\0"].concat()));
            let (mode, mtime) = (entry.metadata().mode, entry.metadata().mtime);
            let entry = TuckboxEntry {
                path: path.as_ptr().cast(),
                target: target.as_ref().map_or(ptr::null(), |target| target.as_ptr().cast()),
                size: entry.size(),
                mtime_seconds: mtime.map_or(0, |time| time.seconds),
                mtime_nanoseconds: mtime.map_or(0, |time| time.nanoseconds),
                mode: mode.unwrap_or(0),
                r#type: match entry.kind() {
                    EntryKind::File => TuckboxEntryType::File,
                    EntryKind::Directory => TuckboxEntryType::Directory,
                    EntryKind::Symlink => TuckboxEntryType::Symlink,
                    _ => TuckboxEntryType::Other,
                },
                has_mtime: mtime.is_some(),
                has_mode: mode.is_some(),
            };
            // SAFETY: the entry and its strings outlive the call.
            if !unsafe { visit(context, &entry) } {
                break;
            }
        }
        Ok(())
    })
}
