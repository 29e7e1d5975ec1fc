//! What the conformance runner cannot see through its protocol.

mod damage;
mod forge;
mod opening;
mod reading;

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use tuckbox::{Archive, OpenOptions, Source};

fn vector(name: &str) -> PathBuf {
    format!("../../golden-vectors/{name}.tuck").into()
}

fn bytes(name: &str) -> Vec<u8> {
    std::fs::read(vector(name)).unwrap()
}

fn with_key() -> OpenOptions {
    OpenOptions::new().key(std::array::from_fn(|i| i as u8)).clone()
}

fn open(name: &str) -> Archive {
    with_key().open(vector(name)).unwrap()
}

/// A source that counts its reads, and can be unplugged.
#[derive(Default)]
struct Watched {
    bytes: Vec<u8>,
    reads: AtomicUsize,
    unplugged: AtomicBool,
}

impl Watched {
    fn new(name: &str) -> Arc<Self> {
        Arc::new(Self { bytes: bytes(name), ..Self::default() })
    }

    fn reads_during<T>(&self, action: impl FnOnce() -> T) -> usize {
        let before = self.reads.load(Relaxed);
        action();
        self.reads.load(Relaxed) - before
    }
}

impl Source for Watched {
    fn size(&self) -> io::Result<u64> {
        self.bytes.size()
    }

    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        self.reads.fetch_add(1, Relaxed);
        if self.unplugged.load(Relaxed) {
            Err(io::ErrorKind::TimedOut.into())
        } else {
            self.bytes.read_exact_at(buffer, offset)
        }
    }
}
