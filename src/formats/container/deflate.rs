//! Deflate streams: unpacking one within a limit, making one afresh, and making a given one again.

use std::panic::catch_unwind;

use miniz_oxide::inflate::TINFLStatus;
use miniz_oxide::inflate::core::inflate_flags::TINFL_FLAG_USING_NON_WRAPPING_OUTPUT_BUF;
use miniz_oxide::inflate::core::{DecompressorOxide, decompress};
use preflate_rs::{PreflateConfig, preflate_whole_deflate_stream, recreate_whole_deflate_stream};

use super::MAX_SIZE;

/// With the version of `miniz_oxide`, it is part of the stored format.
const LEVEL: u8 = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Failure {
    CutShort,
    Damaged,
    TooLarge,
}

#[derive(Debug)]
pub struct Inflated {
    pub content: Vec<u8>,
    /// The length of the stream.
    pub consumed: usize,
}

/// Unpacks the stream that `bytes` start with, which is `expected` to give so many bytes.
pub fn inflate(bytes: &[u8], expected: usize, limit: usize) -> Result<Inflated, Failure> {
    let mut state = Box::<DecompressorOxide>::default();
    let mut content = vec![0; expected.min(limit) + 1];
    let (mut consumed, mut len) = (0, 0);
    loop {
        let flags = TINFL_FLAG_USING_NON_WRAPPING_OUTPUT_BUF;
        let rest = bytes.get(consumed..).unwrap_or_default();
        let (status, read, written) = decompress(&mut state, rest, &mut content, len, flags);
        (consumed, len) = (consumed + read, len + written);
        match status {
            _ if len > limit => return Err(Failure::TooLarge),
            TINFLStatus::Done => {
                content.truncate(len);
                return Ok(Inflated { content, consumed });
            }
            TINFLStatus::HasMoreOutput if content.len() > limit => return Err(Failure::TooLarge),
            TINFLStatus::HasMoreOutput => content.resize((2 * content.len()).min(limit + 1), 0),
            TINFLStatus::FailedCannotMakeProgress => return Err(Failure::CutShort),
            _ => return Err(Failure::Damaged),
        }
    }
}

pub fn deflate(content: &[u8]) -> Vec<u8> {
    miniz_oxide::deflate::compress_to_vec(content, LEVEL)
}

/// What [`rebuild`] needs besides the content to give exactly this stream: how its compressor
/// worked, and where it did something else.
pub fn corrections(stream: &[u8], content: &[u8]) -> Option<Vec<u8>> {
    let config = PreflateConfig {
        plain_text_limit: MAX_SIZE,
        verify_compression: false,
        ..PreflateConfig::default()
    };
    // The crate asserts what some odd streams break.
    let analysed = catch_unwind(|| preflate_whole_deflate_stream(stream, &config).ok());
    let corrections = analysed.ok()??.0.corrections;
    (rebuild(content, &corrections)? == stream).then_some(corrections)
}

pub fn rebuild(content: &[u8], corrections: &[u8]) -> Option<Vec<u8>> {
    catch_unwind(|| recreate_whole_deflate_stream(content, corrections).ok()).ok()?
}
