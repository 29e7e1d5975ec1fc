//! What a reader spends on a stranger's file (§13).

use crate::error::{Result, ensure, error};

/// The most that an archive may ask for. A value equal to its limit is allowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// Bytes of header. Default: 1 MiB.
    pub header_size: u64,
    /// Key slots. Default: 256.
    pub slots: u64,
    /// Bytes of memory for one Argon2id slot. Default: 1 GiB.
    pub kdf_memory: u64,
    /// The sum over the slots of Argon2id's KiB × passes and of PBKDF2's rounds. Default: 2^24.
    pub kdf_cost: u64,
    /// Bytes of content in a data block. Default: 64 MiB.
    pub block_size: u64,
    /// Bytes in a page or a commit, and in all the keys of a page. Default: 16 MiB.
    pub page_size: u64,
    /// A block's length divided by that of its frame. Default: 65,536.
    pub expansion: u64,
    /// Levels in a tree. Default: 32.
    pub tree_depth: u64,
    /// Bytes in a path or a symlink's target. Default: 65,536.
    pub path_length: u64,
    /// Encoded bytes in one set of attributes. Default: 1 MiB.
    pub attribute_size: u64,
    /// Volumes of the open commit. Default: 65,536.
    pub volumes: u64,
    /// Entries of the open commit. Default: 2^32.
    pub entries: u64,
    /// Bytes of files that one read, one reader or one verification asks for. Default: 2^50.
    pub total_size: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            header_size: 1 << 20,
            slots: 256,
            kdf_memory: 1 << 30,
            kdf_cost: 1 << 24,
            block_size: 1 << 26,
            page_size: 1 << 24,
            expansion: 1 << 16,
            tree_depth: 32,
            path_length: 1 << 16,
            attribute_size: 1 << 20,
            volumes: 1 << 16,
            entries: 1 << 32,
            total_size: 1 << 50,
        }
    }
}

impl Limits {
    /// Sets a limit by the name that the specification and error messages use, such as `blockSize`.
    pub fn set(&mut self, name: &str, value: u64) -> Result<()> {
        *match name {
            "headerSize" => &mut self.header_size,
            "slots" => &mut self.slots,
            "kdfMemory" => &mut self.kdf_memory,
            "kdfCost" => &mut self.kdf_cost,
            "blockSize" => &mut self.block_size,
            "pageSize" => &mut self.page_size,
            "expansion" => &mut self.expansion,
            "treeDepth" => &mut self.tree_depth,
            "pathLength" => &mut self.path_length,
            "attributeSize" => &mut self.attribute_size,
            "volumes" => &mut self.volumes,
            "entries" => &mut self.entries,
            "totalSize" => &mut self.total_size,
            _ => return Err(error!(InvalidInput, "there is no limit {name:?}; names are in camel case, as blockSize")),
        } = value;
        Ok(())
    }
}

pub(crate) fn enforce(name: &str, value: u64, limit: u64) -> Result<()> {
    ensure!(value <= limit, Limit, "{value} is past the {name} limit of {limit}");
    Ok(())
}

/// A buffer whose length an archive chose: if there is no room for it, that is an error and not an abort.
pub(crate) fn allocate(length: u64) -> Result<Vec<u8>> {
    let mut buffer = Vec::new();
    match usize::try_from(length) {
        Ok(length) if buffer.try_reserve_exact(length).is_ok() => buffer.resize(length, 0),
        _ => {
            let message = format!("there is no memory for {length} bytes");
            return Err(std::io::Error::new(std::io::ErrorKind::OutOfMemory, message).into());
        }
    }
    Ok(buffer)
}
