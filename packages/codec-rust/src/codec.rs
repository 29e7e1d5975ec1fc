//! The codecs (§6), each behind the cargo feature of its name.

use crate::error::{Result, ensure, error};
use crate::limits::allocate;

pub(crate) struct Decoder {
    name: &'static str,
    /// Decodes all of a body into a buffer and gives the number of bytes, or nothing if it is invalid or too long.
    run: fn(&[u8], &mut [u8]) -> Option<usize>,
}

/// The decoder for a frame's codec; codec `none` needs none.
pub(crate) fn decoder(codec: u8) -> Result<Option<Decoder>> {
    macro_rules! feature {
        ($name:literal, $run:ident) => {{
            #[cfg(feature = $name)]
            let decoder = Ok(Some(Decoder { name: $name, run: $run }));
            #[cfg(not(feature = $name))]
            let decoder = Err(error!(Unsupported, "the block needs the cargo feature {:?}, which is off", $name));
            decoder
        }};
    }
    match codec {
        0 => Ok(None),
        1 => feature!("zstd", zstd),
        2 => feature!("lz4", lz4),
        3 => feature!("deflate", deflate),
        4 => feature!("brotli", brotli),
        5 => feature!("snappy", snappy),
        _ => Err(error!(Unsupported, "the block has the unknown codec {codec}")),
    }
}

impl Decoder {
    pub fn decode(&self, body: &[u8], length: u32) -> Result<Vec<u8>> {
        let mut content = allocate(length.into())?;
        let exact = (self.run)(body, &mut content) == Some(content.len());
        ensure!(exact, Compression, "the block is not {length} bytes encoded with {}", self.name);
        Ok(content)
    }
}

#[cfg(feature = "zstd")]
fn zstd(body: &[u8], content: &mut [u8]) -> Option<usize> {
    // RFC 8878 §3.1.1.1: unless the frame is a single segment, its sixth byte gives the window.
    const SINGLE_SEGMENT: u8 = 1 << 5;
    const WINDOW_OF_64_MIB: u8 = (26 - 10) << 3;
    let window_fits = body.get(4)? & SINGLE_SEGMENT != 0 || *body.get(5)? <= WINDOW_OF_64_MIB;
    if !window_fits || zstd_safe::find_frame_compressed_size(body).ok()? != body.len() {
        return None;
    }
    zstd_safe::decompress(content, body).ok()
}

#[cfg(feature = "lz4")]
fn lz4(body: &[u8], content: &mut [u8]) -> Option<usize> {
    lz4_flex::block::decompress_into(body, content).ok()
}

#[cfg(feature = "deflate")]
fn deflate(body: &[u8], content: &mut [u8]) -> Option<usize> {
    use miniz_oxide::inflate::TINFLStatus;
    use miniz_oxide::inflate::core::{decompress, inflate_flags::TINFL_FLAG_USING_NON_WRAPPING_OUTPUT_BUF as WHOLE};

    let (status, read, written) = decompress(&mut Box::default(), body, content, 0, WHOLE);
    (status == TINFLStatus::Done && read == body.len()).then_some(written)
}

#[cfg(feature = "brotli")]
fn brotli(body: &[u8], content: &mut [u8]) -> Option<usize> {
    use brotli_decompressor::{BrotliDecompressStream, BrotliResult, BrotliState, StandardAlloc};

    // The strict state refuses the large windows that RFC 7932 does not have.
    let heap = StandardAlloc::default();
    let mut state = BrotliState::new_strict(heap, heap, heap);
    let (mut unread, mut room, mut written) = (body.len(), content.len(), 0);
    let result =
        BrotliDecompressStream(&mut unread, &mut 0, body, &mut room, &mut written, content, &mut 0, &mut state);
    (matches!(result, BrotliResult::ResultSuccess) && unread == 0).then_some(written)
}

#[cfg(feature = "snappy")]
fn snappy(body: &[u8], content: &mut [u8]) -> Option<usize> {
    snap::raw::Decoder::new().decompress(body, content).ok()
}
