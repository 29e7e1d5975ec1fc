//! The data lines that the adapter writes.

use hex::encode as hex;
use tuckbox::{Attributes, Commit, Entry, EntryKind, Time, Value};

use crate::Result;

pub fn content(size: u64, sha256: &[u8]) -> String {
    format!("content size={size} sha256={}", hex(sha256))
}

pub fn commit(commit: &Commit) -> Result<String> {
    let Commit { number, hash, message, metadata, .. } = commit;
    let (hash, time, message) = (hex(hash), time(commit.time), hex(message));
    Ok(format!("commit number={number} hash={hash} time={time} message={message}{}", attributes(metadata)?))
}

pub fn entry(entry: &Entry) -> Result<String> {
    let kind = match entry.kind() {
        EntryKind::File => "file",
        EntryKind::Directory => "directory",
        EntryKind::Symlink => "symlink",
        other => return Err(format!("the protocol has no word for {other:?}").into()),
    };
    let metadata = entry.metadata();
    let optional = [
        ("target", entry.target().map(hex)),
        ("mode", metadata.mode.map(number)),
        ("uid", metadata.uid.map(number)),
        ("gid", metadata.gid.map(number)),
        ("mtime", metadata.mtime.map(time)),
        ("ctime", metadata.ctime.map(time)),
        ("inode", metadata.inode.map(number)),
        ("linkGroup", metadata.link_group.map(number)),
        ("flags", metadata.flags.map(number)),
        ("mimeType", metadata.mime_type.as_ref().map(hex)),
        ("sha256", metadata.sha256.map(hex)),
    ];
    let optional: String =
        optional.into_iter().filter_map(|(name, value)| Some(format!(" {name}={}", value?))).collect();
    let attributes = attributes(&metadata.attributes)?;
    Ok(format!("entry path={} type={kind} size={}{optional}{attributes}", hex(entry.path()), entry.size()))
}

fn number(number: impl Into<u64>) -> String {
    number.into().to_string()
}

fn time(time: Time) -> String {
    format!("{}:{}", time.seconds, time.nanoseconds)
}

fn attributes(attributes: &Attributes) -> Result<String> {
    let word = |(name, value): (&String, &Value)| {
        let value = match value {
            Value::String(text) => format!("string:{}", hex(text)),
            Value::Integer(integer) => format!("integer:{integer}"),
            Value::Boolean(boolean) => format!("boolean:{}", u8::from(*boolean)),
            Value::Bytes(bytes) => format!("bytes:{}", hex(bytes)),
            other => return Err(format!("the protocol has no word for {other:?}").into()),
        };
        Ok(format!(" attribute={}:{value}", hex(name)))
    };
    attributes.iter().map(word).collect()
}
