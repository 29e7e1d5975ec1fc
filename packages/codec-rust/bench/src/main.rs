//! Times reads from an archive beside reads from a zip of the same files, and prints the results as JSON.

mod corpus;
mod readers;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use hex::FromHex;
use lexopt::prelude::*;
use tuckbox::OpenOptions;
use zip::CompressionMethod;

use corpus::Corpus;
use readers::{Reader, Tuckbox, Zip};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const USAGE: &str = "Usage: tuckbox-bench [options] ARCHIVE DIRECTORY

ARCHIVE must hold files of DIRECTORY, under their paths relative to it. They are all kept in memory.

  --key HEX     the archive's raw key
  --reads N     random files, and random ranges of 4 KiB, in each round (default 1000)
  --rounds N    how often to run each workload; the median counts (default 5)";

const RANGE_LENGTH: usize = 4096;

struct Arguments {
    archive: PathBuf,
    directory: PathBuf,
    options: OpenOptions,
    reads: usize,
    rounds: usize,
}

/// A file of the corpus, and the offset of a range unless the whole file is read.
type Request = (usize, Option<usize>);

fn main() -> std::process::ExitCode {
    let Err(error) = arguments().and_then(|arguments| run(&arguments)) else { return 0.into() };
    eprintln!("tuckbox-bench: {error}");
    1.into()
}

fn arguments() -> Result<Arguments> {
    let (mut paths, mut options, mut reads, mut rounds) = (vec![], OpenOptions::new(), 1000, 5);
    let mut parser = lexopt::Parser::from_env();
    while let Some(argument) = parser.next()? {
        match argument {
            Long("key") => _ = options.key(FromHex::from_hex(parser.value()?.string()?)?),
            Long("reads") => reads = parser.value()?.parse::<std::num::NonZeroUsize>()?.get(),
            Long("rounds") => rounds = parser.value()?.parse::<std::num::NonZeroUsize>()?.get(),
            Short('h') | Long("help") => {
                println!("{USAGE}");
                std::process::exit(0);
            }
            Value(path) => paths.push(PathBuf::from(path)),
            _ => return Err(argument.unexpected().into()),
        }
    }
    let [archive, directory] = paths.try_into().map_err(|_| USAGE)?;
    Ok(Arguments { archive, directory, options, reads, rounds })
}

fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { archive, directory, options, reads, rounds } = arguments;
    let corpus = Corpus::load(&options.open(archive)?, directory)?;

    let mut random = fastrand::Rng::with_seed(1);
    let count = corpus.files.len();
    let sequential: Vec<Request> = (0..count).map(|file| (file, None)).collect();
    let files: Vec<Request> = (0..*reads).map(|_| (random.usize(..count), None)).collect();
    let ranges: Vec<Request> =
        (0..*reads).map(|_| corpus.locate(random.usize(..corpus.size))).map(|(file, at)| (file, Some(at))).collect();

    let mut results = vec![];
    let mut measure = |name: &str, size: u64, open: &dyn Fn() -> Result<Box<dyn Reader>>| -> Result<()> {
        let median = |round: &dyn Fn() -> Result<Duration>| -> Result<f64> {
            let mut times = (0..*rounds).map(|_| round()).collect::<Result<Vec<_>>>()?;
            times.sort();
            Ok(times[rounds / 2].as_secs_f64())
        };
        // Every round opens the archive anew, so none starts with a warm cache of blocks.
        let workload = |requests| median(&|| time_reads(&mut *open()?, &corpus, requests));
        let opening = median(&|| {
            let start = Instant::now();
            open().map(|_reader| start.elapsed())
        })?;
        results.push(format!(
            "{{\"reader\":\"{name}\",\"archiveBytes\":{size},\"openMs\":{:.3},\"sequentialMBps\":{:.1},\
             \"randomFileUs\":{:.1},\"randomRangeUs\":{:.1}}}",
            opening * 1e3,
            corpus.size as f64 / 1e6 / workload(&sequential)?,
            workload(&files)? * 1e6 / *reads as f64,
            workload(&ranges)? * 1e6 / *reads as f64,
        ));
        Ok(())
    };
    measure("tuckbox", archive.metadata()?.len(), &|| Ok(Box::new(Tuckbox(options.open(archive)?))))?;
    for (name, method) in [("zip-deflate", CompressionMethod::Deflated), ("zip-stored", CompressionMethod::Stored)] {
        let zip = corpus.zip(method)?;
        measure(name, zip.path().metadata()?.len(), &|| Ok(Box::new(Zip::open(zip.path(), method)?)))?;
    }
    println!("{{\"files\":{count},\"bytes\":{},\"results\":[\n{}\n]}}", corpus.size, results.join(",\n"));
    Ok(())
}

/// The time in the reader alone. Outside it, each result is compared with the original.
fn time_reads(reader: &mut dyn Reader, corpus: &Corpus, requests: &[Request]) -> Result<Duration> {
    let (mut elapsed, mut buffer) = (Duration::ZERO, vec![]);
    for &(file, offset) in requests {
        let (path, content) = &corpus.files[file];
        let expected = offset.map_or(&content[..], |offset| &content[offset..content.len().min(offset + RANGE_LENGTH)]);
        buffer.clear();
        buffer.reserve(expected.len());
        let start = Instant::now();
        match offset {
            None => reader.read_file(path, &mut buffer)?,
            Some(offset) => reader.read_range(path, offset as u64, RANGE_LENGTH, &mut buffer)?,
        }
        elapsed += start.elapsed();
        if buffer != expected {
            return Err(
                format!("{path:?} was read differently from the directory's file; is the archive stale?").into()
            );
        }
    }
    Ok(elapsed)
}
