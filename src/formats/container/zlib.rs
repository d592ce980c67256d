//! Most programs deflate with zlib, so their streams can be made again from a setting or two.
//!
//! The zlib here is the one that `libz-sys` brings, since its output is part of the stored format.

use flate2::{Compress, Compression, FlushCompress, Status};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

const WINDOW: usize = 32 << 10;
/// LibreOffice and pigz give each thread so many bytes, with the window before them.
const BLOCK: usize = 128 << 10;
/// How much is deflated before the result is compared again.
const STEP: usize = 32 << 10;
/// The most usual first.
const LEVELS: [u8; 9] = [6, 9, 1, 5, 4, 3, 2, 7, 8];

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Zlib {
    level: u8,
    in_blocks: bool,
}

impl Zlib {
    /// The setting that gives exactly `stream`. A wrong one mostly shows in its first block.
    pub fn find(stream: &[u8], content: &[u8]) -> Option<Zlib> {
        let settings = LEVELS
            .into_iter()
            .flat_map(|level| [true, false].map(|in_blocks| Zlib { level, in_blocks }));
        settings
            .filter(|setting| !setting.in_blocks || content.len() > BLOCK)
            .find(|setting| {
                setting
                    .run(content, Some(stream))
                    .is_some_and(|made| made == stream)
            })
    }

    pub fn deflate(self, content: &[u8]) -> Option<Vec<u8>> {
        self.run(content, None)
    }

    /// Gives up once the first block is not how `expected` starts.
    fn run(self, content: &[u8], expected: Option<&[u8]>) -> Option<Vec<u8>> {
        let size = if self.in_blocks {
            BLOCK
        } else {
            content.len().max(1)
        };
        let block = |number: usize, expected| {
            let (before, rest) = content.split_at(number * size);
            let window = &before[before.len().saturating_sub(WINDOW)..];
            self.block(
                window,
                &rest[..size.min(rest.len())],
                rest.len() <= size,
                expected,
            )
        };
        let mut stream = block(0, expected)?;
        if content.len() > size {
            let others = (1..content.len().div_ceil(size)).into_par_iter();
            let others: Option<Vec<_>> = others.map(|number| block(number, None)).collect();
            stream.extend(others?.concat());
        }
        Some(stream)
    }

    fn block(
        self,
        window: &[u8],
        content: &[u8],
        is_last: bool,
        expected: Option<&[u8]>,
    ) -> Option<Vec<u8>> {
        let level = LEVELS
            .contains(&self.level)
            .then(|| Compression::new(self.level.into()))?;
        let mut compressor = Compress::new(level, false);
        if !window.is_empty() {
            compressor.set_dictionary(window).ok()?;
        }
        let mut stream = Vec::new();
        loop {
            let (rest, done) = (&content[compressor.total_in() as usize..], stream.len());
            let flush = match rest.len() > STEP {
                true => FlushCompress::None,
                false if is_last => FlushCompress::Finish,
                false => FlushCompress::Sync,
            };
            // More than zlib can hold back and be given in one step, so that one flush is enough.
            stream.reserve(8 * STEP);
            let step = &rest[..rest.len().min(STEP)];
            let status = compressor.compress_vec(step, &mut stream, flush).ok()?;
            if expected
                .is_some_and(|expected| expected.get(done..stream.len()) != Some(&stream[done..]))
            {
                return None;
            } else if flush != FlushCompress::None {
                stream.shrink_to_fit();
                return (is_last == (status == Status::StreamEnd)).then_some(stream);
            }
        }
    }
}
