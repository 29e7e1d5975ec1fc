//! Sources that the C caller owns.

use std::ffi::{c_int, c_void};
use std::{io, slice};

/// Fills `buffer` with exactly `length` bytes from `offset` and returns 0, or returns any other number, such as an
/// errno. It runs on whichever threads use the archive, and must neither throw nor longjmp.
pub type TuckboxReadAt =
    Option<unsafe extern "C" fn(context: *mut c_void, buffer: *mut c_void, length: usize, offset: u64) -> c_int>;

pub struct Callback {
    pub read_at: unsafe extern "C" fn(*mut c_void, *mut c_void, usize, u64) -> c_int,
    pub context: *mut c_void,
    pub size: u64,
}

// SAFETY: the header requires the callback to bear being called from the threads that use the archive.
unsafe impl Send for Callback {}
// SAFETY: as above.
unsafe impl Sync for Callback {}

impl reader::Source for Callback {
    fn size(&self) -> io::Result<u64> {
        Ok(self.size)
    }

    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        // SAFETY: the buffer has that length, and the context is valid until the archive is closed.
        match unsafe { (self.read_at)(self.context, buffer.as_mut_ptr().cast(), buffer.len(), offset) } {
            0 => Ok(()),
            code => Err(io::Error::other(format!("the read callback returned {code} at byte {offset}"))),
        }
    }
}

pub struct Memory {
    pub data: *const u8,
    pub length: usize,
}

// SAFETY: the header requires the bytes to stay as they are until the archive is closed.
unsafe impl Send for Memory {}
// SAFETY: as above.
unsafe impl Sync for Memory {}

impl AsRef<[u8]> for Memory {
    fn as_ref(&self) -> &[u8] {
        // SAFETY: as above; the pointer was checked unless the length is 0.
        if self.length == 0 { &[] } else { unsafe { slice::from_raw_parts(self.data, self.length) } }
    }
}
