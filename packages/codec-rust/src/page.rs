//! One page of a tree, with the rules that it can be held to on its own (§8).

use crate::content::BlockRecord;
use crate::encoding::{Fields, Root};
use crate::entry::check_path;
use crate::error::{Result, ensure};
use crate::extent::Extent;
use crate::limits::{Limits, enforce};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Table {
    Entries = 1,
    Blocks = 2,
    Chunks = 3,
    Volumes = 4,
    Extents = 5,
}

impl Table {
    fn check_key(self, key: &[u8]) -> Result<()> {
        match self {
            Self::Entries => check_path(key),
            Self::Blocks | Self::Extents => Fields::whole(key, Fields::be64).map(drop),
            Self::Chunks => Fields::whole(key, |key| key.be64().and(key.be64())).map(drop),
            Self::Volumes => {
                ensure!(Fields::whole(key, Fields::be64)? > 0, Format, "the volume table has a volume 0");
                Ok(())
            }
        }
    }
}

struct Record {
    /// In `keys`, where it starts at the end of the one before.
    key_end: usize,
    /// In `content`, whose length is a `u32`.
    value: std::ops::Range<u32>,
}

pub(crate) struct Page {
    pub table: Table,
    pub level: u8,
    /// Leaf records in or below the page.
    pub count: u64,
    /// In a leaf of a table that tiles, where the last record ends.
    pub tiles_to: Option<u64>,
    content: Vec<u8>,
    keys: Vec<u8>,
    records: Vec<Record>,
    /// In a branch, the leaf records below the children before each.
    counts_before: Vec<u64>,
}

impl Page {
    pub fn parse(content: Vec<u8>, table: Table, limits: &Limits) -> Result<Self> {
        let (mut keys, mut records) = (Vec::new(), Vec::new());
        let level = Fields::whole(&content, |fields| {
            let (stated_table, level, count) = (fields.u8()?, fields.u8()?, fields.varint()?);
            ensure!(stated_table == table as u8, Format, "the page is of table {stated_table}, not {}", table as u8);
            enforce("treeDepth", u64::from(level) + 1, limits.tree_depth)?;
            ensure!(count > 0, Format, "the page has no records");
            let mut previous = None;
            for _ in 0..count {
                let start = keys.len();
                read_key(fields, &mut keys, previous, table, limits)?;
                previous = Some(start);
                let length = fields.blob()?.len() as u32;
                let end = (content.len() - fields.0.len()) as u32;
                records.push(Record { key_end: keys.len(), value: end - length..end });
            }
            Ok(level)
        })?;
        keys.shrink_to_fit();
        records.shrink_to_fit();
        let mut page = Self { table, level, count: 0, tiles_to: None, content, keys, records, counts_before: vec![] };
        if level == 0 {
            page.check_leaf()?
        } else {
            page.check_branch()?
        }
        Ok(page)
    }

    fn check_branch(&mut self) -> Result<()> {
        for index in 0..self.len() {
            let count = self.child(index)?.count;
            ensure!(count > 0, Format, "a branch has an empty child");
            self.counts_before.push(self.count);
            self.count = self.count.saturating_add(count);
        }
        Ok(())
    }

    /// The values of tables that do not tile are left to be checked as they are used.
    fn check_leaf(&mut self) -> Result<()> {
        self.count = self.len() as u64;
        for index in 0..self.len() {
            let (key, value) = (self.key(index), self.value(index));
            let length = match self.table {
                Table::Entries | Table::Chunks | Table::Volumes => break,
                Table::Blocks => BlockRecord::parse(key, value)?.length,
                Table::Extents => Extent::parse(key, value)?.length,
            };
            let start = Fields(key).be64()?;
            let tiles = length > 0 && self.tiles_to.is_none_or(|end| end == start);
            ensure!(tiles, Format, "the table has a gap, an overlap or an empty record at {start}");
            self.tiles_to = Some(start + length);
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.records.len()
    }

    pub fn key(&self, index: usize) -> &[u8] {
        let start = index.checked_sub(1).map_or(0, |before| self.records[before].key_end);
        &self.keys[start..self.records[index].key_end]
    }

    pub fn value(&self, index: usize) -> &[u8] {
        let range = &self.records[index].value;
        &self.content[range.start as usize..range.end as usize]
    }

    pub fn child(&self, index: usize) -> Result<Root> {
        Fields::whole(self.value(index), Fields::root)
    }

    /// The last record whose key is not above `key`, or else the first.
    pub fn index_of_key(&self, key: &[u8]) -> usize {
        let (mut low, mut high) = (0, self.len());
        while high - low > 1 {
            let middle = low.midpoint(high);
            if self.key(middle) <= key { low = middle } else { high = middle }
        }
        low
    }

    /// The record that is, or lies above, the leaf record with so many before it in this subtree.
    pub fn index_of_rank(&self, rank: u64) -> usize {
        if self.level == 0 { rank as usize } else { self.counts_before.partition_point(|&count| count <= rank) - 1 }
    }

    pub fn count_before(&self, index: usize) -> u64 {
        if self.level == 0 { index as u64 } else { self.counts_before[index] }
    }

    pub fn memory(&self) -> usize {
        self.content.capacity()
            + self.keys.capacity()
            + self.records.capacity() * size_of::<Record>()
            + self.counts_before.capacity() * size_of::<u64>()
    }
}

/// Appends a record's full key to `keys`, which ends with the key that starts at `previous`.
fn read_key(
    fields: &mut Fields,
    keys: &mut Vec<u8>,
    previous: Option<usize>,
    table: Table,
    limits: &Limits,
) -> Result<()> {
    let (shared, suffix) = (fields.varint()?, fields.blob()?);
    let (start, previous_start) = (keys.len(), previous.unwrap_or(0));
    let before = &keys[previous_start..];
    ensure!(shared <= before.len() as u64, Format, "a key shares more than the one before it has");
    // T3 and T4 together: the first byte after the shared ones differs, and is the greater.
    let ascends = previous.is_none() || suffix.first() > before.get(shared as usize);
    ensure!(ascends, Format, "a key is out of order, or does not share all that it could");
    let length = shared + suffix.len() as u64;
    enforce("pathLength", length, limits.path_length)?;
    enforce("pageSize", start as u64 + length, limits.page_size)?;
    keys.extend_from_within(previous_start..previous_start + shared as usize);
    keys.extend_from_slice(suffix);
    table.check_key(&keys[start..])
}
