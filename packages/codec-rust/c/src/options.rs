//! Options for opening.

use std::ffi::c_char;

use reader::{Limits, OpenOptions};

use crate::arguments::{exclusive, file_name, shared, text};
use crate::status::{Result, TuckboxStatus, guard};

/// Credentials and other choices for opening. They serve any number of archives, and may be freed while those are open.
#[derive(Default)]
pub struct TuckboxOptions {
    pub(crate) open: OpenOptions,
    limits: Limits,
}

unsafe fn change(
    options: *mut TuckboxOptions,
    apply: impl FnOnce(&mut OpenOptions) -> Result<&mut OpenOptions>,
) -> TuckboxStatus {
    // SAFETY: the caller's.
    guard(|| apply(&mut unsafe { exclusive(options, "options") }?.open).map(drop))
}

/// Makes options with no credentials, the newest commit and the default limits. Never NULL.
#[unsafe(no_mangle)]
pub extern "C" fn tuckbox_options_new() -> *mut TuckboxOptions {
    Box::into_raw(Box::default())
}

/// Frees options and wipes their credentials. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tuckbox_options_free(options: *mut TuckboxOptions) {
    if !options.is_null() {
        guard(|| {
            // SAFETY: it came from `tuckbox_options_new`, and the caller is done with it.
            drop(unsafe { Box::from_raw(options) });
            Ok(())
        });
    }
}

/// Adds a raw key of 32 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tuckbox_options_add_key(options: *mut TuckboxOptions, key: *const u8) -> TuckboxStatus {
    // SAFETY: the header's rules for pointers.
    unsafe { change(options, |open| Ok(open.key(*shared(key.cast(), "key")?))) }
}

/// Adds a password in UTF-8.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tuckbox_options_add_password(
    options: *mut TuckboxOptions,
    password: *const c_char,
) -> TuckboxStatus {
    // SAFETY: the header's rules for pointers.
    unsafe { change(options, |open| Ok(open.password(text(password, "password")?))) }
}

/// Adds one age identity, "AGE-SECRET-KEY-...". If it is malformed, opening fails.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tuckbox_options_add_identity(
    options: *mut TuckboxOptions,
    identity: *const c_char,
) -> TuckboxStatus {
    // SAFETY: the header's rules for pointers.
    unsafe { change(options, |open| Ok(open.identity(text(identity, "identity")?))) }
}

/// Adds a trusted Ed25519 public key of 32 bytes. If there are any, one must have signed the commit that is opened.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tuckbox_options_add_signer(
    options: *mut TuckboxOptions,
    public_key: *const u8,
) -> TuckboxStatus {
    // SAFETY: the header's rules for pointers.
    unsafe { change(options, |open| Ok(open.signer(*shared(public_key.cast(), "public_key")?))) }
}

/// Adds a file that may be a volume of a thin archive.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tuckbox_options_add_volume(
    options: *mut TuckboxOptions,
    file: *const c_char,
) -> TuckboxStatus {
    // SAFETY: the header's rules for pointers.
    unsafe { change(options, |open| Ok(open.volume(file_name(file, "file")?))) }
}

/// Opens the commit with this number, counting from 1, in place of the newest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tuckbox_options_set_commit(options: *mut TuckboxOptions, number: u64) -> TuckboxStatus {
    // SAFETY: the header's rules for pointers.
    unsafe { change(options, |open| Ok(open.commit(number))) }
}

/// Makes opening fail unless the commit has this hash of 32 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tuckbox_options_expect_commit(options: *mut TuckboxOptions, hash: *const u8) -> TuckboxStatus {
    // SAFETY: the header's rules for pointers.
    unsafe { change(options, |open| Ok(open.expect_commit(*shared(hash.cast(), "hash")?))) }
}

/// Sets how many bytes of decoded pages and blocks an archive keeps; 32 MiB by default.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tuckbox_options_set_cache_size(options: *mut TuckboxOptions, bytes: usize) -> TuckboxStatus {
    // SAFETY: the header's rules for pointers.
    unsafe { change(options, |open| Ok(open.cache_size(bytes))) }
}

/// Sets one of the format's limits by its name, such as "blockSize".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tuckbox_options_set_limit(
    options: *mut TuckboxOptions,
    name: *const c_char,
    value: u64,
) -> TuckboxStatus {
    guard(|| {
        // SAFETY: the header's rules for pointers.
        let (options, name) = unsafe { (exclusive(options, "options")?, text(name, "name")?) };
        options.limits.set(name, value)?;
        options.open.limits(options.limits);
        Ok(())
    })
}
