//! Trees of pages, loaded on demand, with the rules that tie a page to its place (§8, §10).

use std::collections::HashSet;
use std::sync::Arc;

use crate::block;
use crate::cache::{Caches, Place};
use crate::encoding::{Fields, Root};
use crate::error::{Result, ensure, error};
use crate::frame::{Frame, Kind, check_bounds};
use crate::log::Log;
use crate::page::{Page, Table};

/// A file as one of its commits sees it.
#[derive(Clone)]
pub(crate) struct View {
    pub log: Arc<Log>,
    pub caches: Arc<Caches>,
    /// The file's number as a volume of the open archive.
    pub volume: u64,
    /// Where the commit starts.
    pub horizon: u64,
}

#[derive(Clone)]
pub(crate) struct Tree {
    pub view: View,
    table: Table,
    root: Root,
    /// The end of the range that the table must tile.
    tiles: Option<u64>,
}

/// What a page's place in a tree demands of it. A top page has no level, first key or bound to meet.
#[derive(PartialEq, Eq, Hash)]
pub(crate) struct Demands<K> {
    table: Table,
    root: Root,
    level: Option<u8>,
    first: Option<K>,
    bound: Option<K>,
    tiles_to: Option<u64>,
}

/// The subtrees that walks have been through. One that is met again under the same demands holds nothing new.
pub(crate) type Walked = HashSet<Demands<Vec<u8>>>;

/// Takes the key and the value of a leaf record.
type Visit<'a> = dyn FnMut(&[u8], &[u8]) -> Result<()> + 'a;

impl Tree {
    pub fn new(view: &View, table: Table, root: Root, tiles: Option<u64>) -> Self {
        Self { view: view.clone(), table, root, tiles }
    }

    pub fn len(&self) -> u64 {
        self.root.count
    }

    /// A cursor at the last record whose key is not above `key`, or else at the first; none if the tree is empty.
    pub fn seek_key(&self, key: &[u8]) -> Result<Option<Cursor>> {
        self.seek(|page| page.index_of_key(key))
    }

    /// A cursor at the record with exactly this key.
    pub fn find(&self, key: &[u8]) -> Result<Option<Cursor>> {
        Ok(self.seek_key(key)?.filter(|cursor| cursor.key() == key))
    }

    /// A cursor at the record that has `rank` others before it.
    pub fn seek_rank(&self, mut rank: u64) -> Result<Option<Cursor>> {
        if rank >= self.len() {
            return Ok(None);
        }
        self.seek(|page| {
            let index = page.index_of_rank(rank);
            rank -= page.count_before(index);
            index
        })
    }

    /// In a table that tiles, a cursor at the record that covers `offset`.
    pub fn covering(&self, offset: u64) -> Result<Cursor> {
        self.seek_key(&offset.to_be_bytes())?.ok_or_else(|| error!(Format, "an empty table should cover {offset}"))
    }

    /// Moves a cursor of this tree to the next record, if there is one.
    pub fn advance(&self, mut cursor: Cursor) -> Result<Option<Cursor>> {
        while let Some((page, index)) = cursor.path.pop() {
            if index + 1 < page.len() {
                cursor.path.push((page, index + 1));
                return self.descend(cursor, |_| 0).map(Some);
            }
        }
        Ok(None)
    }

    /// Visits the key and value of each record that is not in a subtree already walked.
    pub fn walk(&self, walked: &mut Walked, visit: &mut Visit) -> Result<()> {
        if self.len() == 0 { Ok(()) } else { self.walk_below(&mut Cursor { path: vec![] }, walked, visit) }
    }

    fn walk_below(&self, cursor: &mut Cursor, walked: &mut Walked, visit: &mut Visit) -> Result<()> {
        let demands = self.demands_below(cursor)?;
        let Demands { table, root, level, first, bound, tiles_to } = demands;
        let (first, bound) = (first.map(<[u8]>::to_vec), bound.map(<[u8]>::to_vec));
        if !walked.insert(Demands { table, root, level, first, bound, tiles_to }) {
            return Ok(());
        }
        let page = self.load(&demands)?;
        for index in 0..page.len() {
            if page.level == 0 {
                visit(page.key(index), page.value(index))?;
            } else {
                cursor.path.push((page.clone(), index));
                self.walk_below(cursor, walked, visit)?;
                cursor.path.pop();
            }
        }
        Ok(())
    }

    fn seek(&self, choose: impl FnMut(&Page) -> usize) -> Result<Option<Cursor>> {
        (self.len() > 0).then(|| self.descend(Cursor { path: vec![] }, choose)).transpose()
    }

    fn descend(&self, mut cursor: Cursor, mut choose: impl FnMut(&Page) -> usize) -> Result<Cursor> {
        while cursor.path.last().is_none_or(|(page, _)| page.level > 0) {
            let page = self.load(&self.demands_below(&cursor)?)?;
            let index = choose(&page);
            cursor.path.push((page, index));
        }
        Ok(cursor)
    }

    fn demands_below<'a>(&self, cursor: &'a Cursor) -> Result<Demands<&'a [u8]>> {
        let bound = cursor.path.iter().rev().find(|(page, index)| index + 1 < page.len());
        let bound = bound.map(|(page, index)| page.key(index + 1));
        let tiles_to = self.tiles.map(|end| bound.map_or(Ok(end), |key| Fields(key).be64())).transpose()?;
        let (root, level, first) = match cursor.path.last() {
            Some((parent, index)) => (parent.child(*index)?, Some(parent.level - 1), Some(parent.key(*index))),
            None => (self.root, None, self.tiles.map(|_| &[0; 8][..])),
        };
        Ok(Demands { table: self.table, root, level, first, bound, tiles_to })
    }

    /// The demands are checked on every use: the cache may have the page from another place.
    fn load(&self, demands: &Demands<&[u8]>) -> Result<Arc<Page>> {
        let frame = demands.root.page.ok_or_else(|| error!(Format, "an empty tree has no page"))?;
        let View { log, caches, volume, horizon } = &self.view;
        let load = || {
            check_bounds(&frame, *horizon)?;
            let page = caches.pages.get_or_load(Place { volume: *volume, frame, listed: None }, || {
                let frame = Frame::follow(log, &frame, Kind::Page, *horizon)?;
                let length = frame.payload_length();
                Page::parse(block::open(log, frame, length, None)?, self.table, &log.limits)
            })?;
            demands.check(&page)?;
            Ok(page)
        };
        load().map_err(|error: crate::Error| error.within(format_args!("the page at offset {}", frame.offset)))
    }
}

impl Demands<&[u8]> {
    fn check(&self, page: &Page) -> Result<()> {
        ensure!(page.table == self.table, Format, "the page is of another table");
        ensure!(self.level.is_none_or(|level| level == page.level), Format, "the level is not one below the parent's");
        ensure!(self.first.is_none_or(|first| first == page.key(0)), Format, "the first key is not the one due here");
        let last = page.key(page.len() - 1);
        ensure!(self.bound.is_none_or(|bound| last < bound), Format, "a key is not below the page's bound");
        ensure!(page.count == self.root.count, Format, "it holds {} records, not {}", page.count, self.root.count);
        ensure!(page.level > 0 || page.tiles_to == self.tiles_to, Format, "the last record ends too early or too late");
        Ok(())
    }
}

/// A leaf record, and the way down to it.
pub(crate) struct Cursor {
    path: Vec<(Arc<Page>, usize)>,
}

impl Cursor {
    pub fn key(&self) -> &[u8] {
        self.path.last().map_or(&[], |(leaf, index)| leaf.key(*index))
    }

    pub fn value(&self) -> &[u8] {
        self.path.last().map_or(&[], |(leaf, index)| leaf.value(*index))
    }

    /// How many records of the tree come before this one.
    pub fn rank(&self) -> u64 {
        self.path.iter().map(|(page, index)| page.count_before(*index)).sum()
    }
}
