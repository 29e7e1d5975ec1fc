//! Answers the conformance runner's requests (CONFORMANCE.md §2) with the `tuckbox` crate.

mod answer;
mod request;

use std::error::Error;
use std::fs::File;
use std::io::{self, BufRead, BufWriter, Write};

use sha2::{Digest, Sha256};
use tuckbox::{Archive, Entry, Limits, OpenOptions};

use request::Request;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const FEATURES: &str = "aes-256-gcm chacha20-poly1305 key argon2id pbkdf2 age age-pq password-nfc several-credentials \
    zstd lz4 deflate brotli snappy block-tags posix-fields extra-fields attributes ranges info tail history \
    expect-commit signatures volumes verify default-limits custom-limits large";

/// An error of the crate is an answer. Any other means that the protocol broke, and ends the adapter.
fn main() -> Result<()> {
    let mut output = BufWriter::new(io::stdout().lock());
    let mut archive = None;
    for line in io::stdin().lock().lines() {
        match serve(&Request::parse(&line?)?, &mut archive, &mut output) {
            Ok(()) => writeln!(output, "ok")?,
            Err(error) => {
                let error = error.downcast::<tuckbox::Error>()?;
                let message: String = error.to_string().chars().map(printable).collect();
                writeln!(output, "error {} {message}", error.kind().code())?;
            }
        }
        output.flush()?;
    }
    Ok(())
}

fn printable(character: char) -> char {
    if matches!(character, ' '..='~') { character } else { '?' }
}

fn serve(request: &Request, archive: &mut Option<Archive>, output: &mut impl Write) -> Result<()> {
    match (request.verb, &*archive) {
        ("features", _) => FEATURES.split(' ').try_for_each(|name| writeln!(output, "feature name={name}"))?,
        ("open", _) => *archive = Some(open(request)?),
        ("close", _) => *archive = None,
        ("list", Some(archive)) => {
            for entry in archive.entries() {
                writeln!(output, "{}", answer::entry(&entry?)?)?;
            }
        }
        ("read", Some(archive)) => writeln!(output, "{}", read(&archive.entry(request.bytes("path")?)?)?)?,
        ("range", Some(archive)) => {
            let (offset, length) = (request.one("offset")?.parse()?, request.one("length")?.parse()?);
            writeln!(output, "{}", range(&archive.entry(request.bytes("path")?)?, offset, length)?)?;
        }
        ("info", Some(archive)) => writeln!(output, "{}", answer::commit(archive.commit())?)?,
        ("tail", Some(archive)) => writeln!(output, "tail length={}", archive.tail_length())?,
        ("verify", Some(archive)) => archive.verify()?,
        (verb, _) => return Err(format!("the request {verb:?} is unknown, or needs an open archive").into()),
    }
    Ok(())
}

fn open(request: &Request) -> Result<Archive> {
    let (mut options, mut limits) = (OpenOptions::new(), Limits::default());
    for &(name, value) in &request.words {
        match name {
            "file" => &mut options,
            "key" => options.key(request::array(value)?),
            "password" => options.password(&request::text(value)?),
            "identity" => options.identity(&request::text(value)?),
            "commit" => options.commit(value.parse()?),
            "expectCommit" => options.expect_commit(request::array(value)?),
            "signer" => options.signer(request::array(value)?),
            "volume" => options.volume(request::text(value)?),
            "limit" => {
                let (name, number) = value.split_once(':').ok_or("a limit must be NAME:NUMBER")?;
                limits.set(name, number.parse()?)?;
                options.limits(limits)
            }
            _ => return Err(format!("open has no word {name:?}").into()),
        };
    }
    // As a source, because opening by name would also look for volumes beside the file.
    Ok(options.open_source(File::open(request::text(request.one("file")?)?)?)?)
}

fn read(entry: &Entry) -> tuckbox::Result<String> {
    let (mut reader, mut hasher, mut size) = (entry.reader()?, Sha256::new(), 0);
    while let bytes @ [_, ..] = reader.fill_buf()? {
        let count = bytes.len();
        hasher.update(bytes);
        reader.consume(count);
        size += count as u64;
    }
    Ok(answer::content(size, &hasher.finalize()))
}

fn range(entry: &Entry, offset: u64, length: u64) -> Result<String> {
    // One byte to spare shows if a read goes past the end of the file.
    let mut buffer = vec![0; length.min(entry.size().saturating_sub(offset) + 1).try_into()?];
    let count = entry.read_at(&mut buffer, offset)?;
    Ok(answer::content(count as u64, &Sha256::digest(&buffer[..count])))
}
