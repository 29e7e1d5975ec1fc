//! The encodings that all structures are made of (§2).

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use crate::error::{Result, ensure, error};
use crate::limits::{Limits, enforce};

const MAX_INTEGER: u64 = (1 << 53) - 1;

/// A moment, as stored: half a second before 1970 is −1 seconds and 500,000,000 nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time {
    /// Since 1970-01-01 UTC, rounded down.
    pub seconds: i64,
    /// Added to that.
    pub nanoseconds: u32,
}

impl Time {
    /// The same moment, unless this platform cannot hold it.
    pub fn to_system_time(self) -> Option<SystemTime> {
        let seconds = Duration::from_secs(self.seconds.unsigned_abs());
        let whole = match self.seconds {
            0.. => SystemTime::UNIX_EPOCH.checked_add(seconds),
            _ => SystemTime::UNIX_EPOCH.checked_sub(seconds),
        };
        whole?.checked_add(Duration::from_nanos(self.nanoseconds.into()))
    }
}

/// The value of an attribute.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value {
    /// Text.
    String(String),
    /// A signed integer.
    Integer(i64),
    /// True or false.
    Boolean(bool),
    /// Any bytes.
    Bytes(Vec<u8>),
}

/// The user's attributes of an entry or a commit, by name.
pub type Attributes = BTreeMap<String, Value>;

/// Names a frame and vouches for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Reference {
    pub offset: u64,
    pub length: u64,
    pub hash: [u8; 32],
}

/// Names a tree or a subtree. It has a page unless the count is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Root {
    pub count: u64,
    pub page: Option<Reference>,
}

/// The fields of a structure that are still to be read.
pub(crate) struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    /// Reads a structure that must take up all of `bytes` (E4).
    pub fn whole<T>(bytes: &'a [u8], read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let mut fields = Self(bytes);
        let value = read(&mut fields)?;
        ensure!(fields.0.is_empty(), Format, "{} bytes are left over after the last field", fields.0.len());
        Ok(value)
    }

    pub fn bytes(&mut self, length: u64) -> Result<&'a [u8]> {
        ensure!(length <= self.0.len() as u64, Format, "a field runs past the end of its structure");
        let (bytes, rest) = self.0.split_at(length as usize);
        self.0 = rest;
        Ok(bytes)
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut array = [0; N];
        array.copy_from_slice(self.bytes(N as u64)?);
        Ok(array)
    }

    pub fn u8(&mut self) -> Result<u8> {
        self.array().map(u8::from_le_bytes)
    }

    pub fn u16(&mut self) -> Result<u16> {
        self.array().map(u16::from_le_bytes)
    }

    pub fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    pub fn u64(&mut self) -> Result<u64> {
        self.array().map(u64::from_le_bytes)
    }

    pub fn be64(&mut self) -> Result<u64> {
        let value = u64::from_be_bytes(self.array()?);
        ensure!(value <= MAX_INTEGER, Format, "a key is above 2^53 - 1");
        Ok(value)
    }

    pub fn varint(&mut self) -> Result<u64> {
        let mut value = 0;
        for shift in (0..56).step_by(7) {
            let byte = self.u8()?;
            value |= u64::from(byte & 0x7f) << shift;
            ensure!(value <= MAX_INTEGER, Format, "a varint is above 2^53 - 1");
            if byte < 0x80 {
                ensure!(byte != 0 || shift == 0, Format, "a varint is longer than it needs to be");
                return Ok(value);
            }
        }
        Err(error!(Format, "a varint is longer than eight bytes"))
    }

    pub fn svarint(&mut self) -> Result<i64> {
        let value = self.varint()? as i64;
        Ok((value >> 1) ^ -(value & 1))
    }

    pub fn blob(&mut self) -> Result<&'a [u8]> {
        let length = self.varint()?;
        self.bytes(length)
    }

    pub fn text(&mut self) -> Result<&'a str> {
        str::from_utf8(self.blob()?).map_err(|_| error!(Format, "a text is not UTF-8"))
    }

    /// Reads a field that is absent unless its condition holds.
    pub fn when<T>(&mut self, present: bool, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        present.then(|| read(self)).transpose()
    }

    pub fn time(&mut self) -> Result<Time> {
        let (seconds, nanoseconds) = (self.svarint()?, self.varint()?);
        ensure!(nanoseconds < 1_000_000_000, Format, "a time has {nanoseconds} nanoseconds");
        Ok(Time { seconds, nanoseconds: nanoseconds as u32 })
    }

    pub fn reference(&mut self) -> Result<Reference> {
        Ok(Reference { offset: self.varint()?, length: self.varint()?, hash: self.array()? })
    }

    pub fn root(&mut self) -> Result<Root> {
        let count = self.varint()?;
        Ok(Root { count, page: self.when(count > 0, Self::reference)? })
    }

    pub fn attributes(&mut self, limits: &Limits) -> Result<Attributes> {
        let start = self.0.len();
        let within_limit = |rest: &Self| enforce("attributeSize", (start - rest.0.len()) as u64, limits.attribute_size);
        let mut attributes = Attributes::new();
        let mut previous = "";
        for _ in 0..self.varint()? {
            let name = self.text()?;
            ensure!(name > previous, Format, "an attribute's name is empty or out of order");
            previous = name;
            let value = self.value()?;
            within_limit(self)?;
            attributes.insert(name.to_owned(), value);
        }
        within_limit(self)?;
        Ok(attributes)
    }

    fn value(&mut self) -> Result<Value> {
        Ok(match self.u8()? {
            1 => Value::String(self.text()?.to_owned()),
            2 => Value::Integer(i64::from_le_bytes(self.array()?)),
            3 => match self.u8()? {
                byte @ (0 | 1) => Value::Boolean(byte == 1),
                byte => return Err(error!(Format, "a boolean attribute is {byte}")),
            },
            4 => Value::Bytes(self.blob()?.to_vec()),
            other => return Err(error!(Format, "an attribute has the unknown type {other}")),
        })
    }
}

/// Whether `bytes` ends with the CRC-32 of the rest, as a header and a frame do.
pub(crate) fn has_right_crc(bytes: &[u8]) -> bool {
    bytes.split_last_chunk().is_some_and(|(body, crc)| crc32fast::hash(body) == u32::from_le_bytes(*crc))
}
