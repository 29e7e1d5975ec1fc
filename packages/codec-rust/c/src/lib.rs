//! The C API of the `tuckbox` crate. Its doc comments become those of `include/tuckbox.h`.

#![expect(clippy::missing_safety_doc, reason = "the top of the header states the rules for all pointers")]

mod archive;
mod arguments;
mod entry;
mod options;
mod source;
mod status;

pub use archive::{
    TuckboxArchive, tuckbox_close, tuckbox_entry_count, tuckbox_open_file, tuckbox_open_memory, tuckbox_open_source,
    tuckbox_read, tuckbox_size, tuckbox_tail_length, tuckbox_verify,
};
pub use entry::{TuckboxEntry, TuckboxEntryType, TuckboxVisit, tuckbox_list};
pub use options::{
    TuckboxOptions, tuckbox_options_add_identity, tuckbox_options_add_key, tuckbox_options_add_password,
    tuckbox_options_add_signer, tuckbox_options_add_volume, tuckbox_options_expect_commit, tuckbox_options_free,
    tuckbox_options_new, tuckbox_options_set_cache_size, tuckbox_options_set_commit, tuckbox_options_set_limit,
};
pub use source::TuckboxReadAt;
pub use status::{TuckboxStatus, tuckbox_last_error};

#[cfg(test)]
mod tests {
    #[test]
    fn the_checked_in_header_is_the_generated_one() {
        let generated = include_str!(concat!(env!("OUT_DIR"), "/tuckbox.h"));
        if std::env::var_os("TUCKBOX_RENEW_HEADER").is_some() {
            std::fs::write("include/tuckbox.h", generated).unwrap();
        }
        assert!(std::fs::read_to_string("include/tuckbox.h").unwrap() == generated, "run ./check --fix");
    }
}
