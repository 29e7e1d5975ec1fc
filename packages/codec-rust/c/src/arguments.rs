//! Pointers from C, checked for NULL. Each function is safe to call with NULL or a pointer that is valid for `'a`.

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;
use std::path::Path;

use crate::status::{Failure, Result, TuckboxStatus};

pub fn invalid(name: &str, fault: &str) -> Failure {
    Failure(TuckboxStatus::InvalidInput, format!("the argument `{name}` {fault}"))
}

pub unsafe fn shared<'a, T>(pointer: *const T, name: &str) -> Result<&'a T> {
    // SAFETY: the caller's.
    unsafe { pointer.as_ref() }.ok_or_else(|| invalid(name, "is NULL"))
}

pub unsafe fn exclusive<'a, T>(pointer: *mut T, name: &str) -> Result<&'a mut T> {
    // SAFETY: the caller's.
    unsafe { pointer.as_mut() }.ok_or_else(|| invalid(name, "is NULL"))
}

/// A place for a result, which holds `initial` if the call goes on to fail.
pub unsafe fn output<'a, T>(pointer: *mut T, name: &str, initial: T) -> Result<&'a mut T> {
    // SAFETY: the caller's; the place need not be initialized.
    Ok(unsafe { exclusive(pointer.cast::<MaybeUninit<T>>(), name) }?.write(initial))
}

pub unsafe fn bytes<'a>(pointer: *const c_char, name: &str) -> Result<&'a [u8]> {
    if pointer.is_null() {
        return Err(invalid(name, "is NULL"));
    }
    // SAFETY: the caller's, who also promises the NUL.
    Ok(unsafe { CStr::from_ptr(pointer) }.to_bytes())
}

pub unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Result<&'a str> {
    // SAFETY: the caller's.
    str::from_utf8(unsafe { bytes(pointer, name) }?).map_err(|_| invalid(name, "is not UTF-8"))
}

pub unsafe fn file_name<'a>(pointer: *const c_char, name: &str) -> Result<&'a Path> {
    #[cfg(unix)]
    // SAFETY: the caller's.
    let name: &std::ffi::OsStr = std::os::unix::ffi::OsStrExt::from_bytes(unsafe { bytes(pointer, name) }?);
    #[cfg(not(unix))]
    // SAFETY: the caller's.
    let name = unsafe { text(pointer, name) }?;
    Ok(Path::new(name))
}

pub fn check_buffer(is_null: bool, length: usize, name: &str) -> Result<()> {
    match length {
        1.. if is_null => Err(invalid(name, "is NULL")),
        _ if isize::try_from(length).is_err() => Err(invalid(name, "cannot be that long")),
        _ => Ok(()),
    }
}
