//! Opening, reading and closing.

use std::ffi::{c_char, c_void};
use std::{ptr, slice};

use reader::{Archive, OpenOptions};

use crate::arguments::{bytes, check_buffer, file_name, invalid, output, shared};
use crate::options::TuckboxOptions;
use crate::source::{Callback, Memory, TuckboxReadAt};
use crate::status::{Result, TuckboxStatus, guard};

/// An archive, open at one commit.
pub struct TuckboxArchive {
    pub(crate) inner: Archive,
}

unsafe fn open(
    options: *const TuckboxOptions,
    archive: *mut *mut TuckboxArchive,
    load: impl FnOnce(&OpenOptions) -> Result<Archive>,
) -> TuckboxStatus {
    guard(|| {
        // SAFETY: the caller's.
        let (archive, options) = unsafe { (output(archive, "archive", ptr::null_mut())?, options.as_ref()) };
        let inner = load(&options.unwrap_or(&TuckboxOptions::default()).open)?;
        *archive = Box::into_raw(Box::new(TuckboxArchive { inner }));
        Ok(())
    })
}

/// Opens a file, whose name is UTF-8 on Windows. Volumes are also looked for beside it.
/// `options` may be NULL. On failure `*archive` is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tuckbox_open_file(
    file: *const c_char,
    options: *const TuckboxOptions,
    archive: *mut *mut TuckboxArchive,
) -> TuckboxStatus {
    // SAFETY: the header's rules for pointers.
    unsafe { open(options, archive, |options| Ok(options.open(file_name(file, "file")?)?)) }
}

/// Opens bytes in memory. They are not copied, and must stay as they are until the archive is closed.
/// `options` may be NULL. On failure `*archive` is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tuckbox_open_memory(
    data: *const c_void,
    length: usize,
    options: *const TuckboxOptions,
    archive: *mut *mut TuckboxArchive,
) -> TuckboxStatus {
    let load = |options: &OpenOptions| {
        check_buffer(data.is_null(), length, "data")?;
        Ok(options.open_bytes(Memory { data: data.cast(), length })?)
    };
    // SAFETY: the header's rules for pointers.
    unsafe { open(options, archive, load) }
}

/// Opens `size` bytes that `read_at` supplies. `context` is passed to it until the archive is closed.
/// `context` and `options` may be NULL. On failure `*archive` is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tuckbox_open_source(
    read_at: TuckboxReadAt,
    context: *mut c_void,
    size: u64,
    options: *const TuckboxOptions,
    archive: *mut *mut TuckboxArchive,
) -> TuckboxStatus {
    let load = |options: &OpenOptions| {
        let read_at = read_at.ok_or_else(|| invalid("read_at", "is NULL"))?;
        Ok(options.open_source(Callback { read_at, context, size })?)
    };
    // SAFETY: the header's rules for pointers.
    unsafe { open(options, archive, load) }
}

/// Closes an archive, which no other call may be using. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tuckbox_close(archive: *mut TuckboxArchive) {
    if !archive.is_null() {
        guard(|| {
            // SAFETY: it came from `open`, and the caller is done with it.
            drop(unsafe { Box::from_raw(archive) });
            Ok(())
        });
    }
}

/// The number of entries; 0 for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tuckbox_entry_count(archive: *const TuckboxArchive) -> u64 {
    // SAFETY: the header's rules for pointers.
    unsafe { archive.as_ref() }.map_or(0, |archive| archive.inner.len())
}

/// How many bytes follow the newest whole commit; 0 for NULL. Above 0, a write or a copy was cut short.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tuckbox_tail_length(archive: *const TuckboxArchive) -> u64 {
    // SAFETY: the header's rules for pointers.
    unsafe { archive.as_ref() }.map_or(0, |archive| archive.inner.tail_length())
}

/// Gives the size of the entry at `path`, which is 0 unless it is a file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tuckbox_size(
    archive: *const TuckboxArchive,
    path: *const c_char,
    size: *mut u64,
) -> TuckboxStatus {
    guard(|| {
        // SAFETY: the header's rules for pointers.
        let (size, archive, path) =
            unsafe { (output(size, "size", 0)?, shared(archive, "archive")?, bytes(path, "path")?) };
        *size = archive.inner.entry(path)?.size();
        Ok(())
    })
}

/// Reads up to `length` bytes at `offset` of the file at `path`. `*count` is less than `length` only at the end of the
/// file. Every byte is authenticated, and a read of a whole file also checks its SHA-256.
/// On failure `*count` is 0 and the buffer holds nothing of use. `buffer` may be NULL if `length` is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tuckbox_read(
    archive: *const TuckboxArchive,
    path: *const c_char,
    offset: u64,
    buffer: *mut c_void,
    length: usize,
    count: *mut usize,
) -> TuckboxStatus {
    guard(|| {
        // SAFETY: the header's rules for pointers.
        let (count, archive, path) =
            unsafe { (output(count, "count", 0)?, shared(archive, "archive")?, bytes(path, "path")?) };
        check_buffer(buffer.is_null(), length, "buffer")?;
        let entry = archive.inner.entry(path)?;
        let buffer = match entry.size().saturating_sub(offset).min(length as u64) as usize {
            0 => &mut [],
            // SAFETY: the buffer has at least this length, and is initialized before it becomes a slice.
            length => unsafe {
                buffer.cast::<u8>().write_bytes(0, length);
                slice::from_raw_parts_mut(buffer.cast(), length)
            },
        };
        *count = entry.read_at(buffer, offset)?;
        Ok(())
    })
}

/// Checks every frame, every commit and every file of the newest commit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tuckbox_verify(archive: *const TuckboxArchive) -> TuckboxStatus {
    // SAFETY: the header's rules for pointers.
    guard(|| Ok(unsafe { shared(archive, "archive") }?.inner.verify()?))
}
