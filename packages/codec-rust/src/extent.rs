//! Where a file's bytes lie (§9).

use crate::encoding::Fields;
use crate::error::{Result, ensure};
use crate::page::Table;
use crate::tree::{Tree, View};

const MAX_INLINE: u64 = 32;

#[derive(Clone, Copy)]
pub(crate) struct Extent {
    /// The offset in the file.
    pub start: u64,
    pub length: u64,
    /// The volume and the content offset there; none for a hole.
    pub stored: Option<(u64, u64)>,
}

impl Extent {
    /// A record of an extent table.
    pub fn parse(key: &[u8], value: &[u8]) -> Result<Self> {
        let start = Fields(key).be64()?;
        Fields::whole(value, |fields| Self::read(fields, start, None))
    }

    fn read(fields: &mut Fields, start: u64, implied_length: Option<u64>) -> Result<Self> {
        let source = fields.varint()?;
        let stored = fields.when(source > 0, |fields| Ok((source - 1, fields.varint()?)))?;
        let length = implied_length.map_or_else(|| fields.varint(), Ok)?;
        ensure!(length > 0, Format, "the extent at {start} has no bytes left to hold");
        Ok(Self { start, length, stored })
    }
}

#[derive(Clone)]
pub(crate) enum Extents {
    Inline(Vec<Extent>),
    Table(Tree),
}

impl Extents {
    pub fn read(fields: &mut Fields, size: u64, view: &View) -> Result<Self> {
        if size == 0 {
            return Ok(Self::Inline(vec![]));
        }
        let count = fields.varint()?;
        ensure!(count <= MAX_INLINE, Format, "{count} extents are too many to stand inline");
        if count == 0 {
            let root = fields.root()?;
            ensure!(root.count > MAX_INLINE, Format, "{} extents are too few for a table", root.count);
            return Ok(Self::Table(Tree::new(view, Table::Extents, root, Some(size))));
        }
        let mut extents = Vec::with_capacity(count as usize);
        let mut start = 0;
        for number in 1..=count {
            let extent = Extent::read(fields, start, (number == count).then(|| size.saturating_sub(start)))?;
            start += extent.length;
            extents.push(extent);
        }
        Ok(Self::Inline(extents))
    }

    /// The extent that holds the byte at `offset`, which is below the file's size.
    pub fn covering(&self, offset: u64) -> Result<Extent> {
        match self {
            Self::Inline(extents) => Ok(extents[extents.partition_point(|extent| extent.start <= offset) - 1]),
            Self::Table(tree) => tree.covering(offset).and_then(|cursor| Extent::parse(cursor.key(), cursor.value())),
        }
    }
}
