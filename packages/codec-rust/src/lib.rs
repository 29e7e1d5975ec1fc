#![doc = include_str!("../README.md")]

mod archive;
mod block;
mod cache;
mod codec;
mod commit;
mod content;
mod encoding;
mod entry;
mod error;
mod extent;
mod frame;
mod header;
mod keys;
mod limits;
mod log;
mod options;
mod page;
mod reader;
mod slots;
mod source;
mod tree;
mod verify;
mod volumes;

pub use archive::{Archive, Entries};
pub use commit::Commit;
pub use encoding::{Attributes, Time, Value};
pub use entry::{Entry, EntryKind, Metadata};
pub use error::{Error, ErrorKind, Result};
pub use limits::Limits;
pub use options::OpenOptions;
pub use reader::EntryReader;
pub use source::Source;
