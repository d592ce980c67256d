//! gzip and zip files, known by their content: reading them into members, and writing members afresh.

pub mod deflate;
pub mod delta;
pub mod gzip;
mod steps;
mod zip;
pub mod zlib;

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// The most bytes that a container may have, packed or unpacked, and still be opened.
pub const MAX_SIZE: usize = 256 << 20;
/// Past [`ANY_RATIO`] bytes, a container may unpack to this many times its size.
const MAX_RATIO: usize = 250;
const ANY_RATIO: usize = 32 << 20;
const MAX_MEMBERS: usize = 10_000;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Wrapper {
    #[default]
    Plain,
    Gzip,
    Zip,
}

/// Why a container is not opened.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Unopened {
    /// It is cut short or damaged, as this says.
    Broken(String),
    /// It may be sound, but it is of a kind that travels whole.
    Whole,
}

/// What a zip file says of a member besides its content.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Header {
    pub is_stored: bool,
    /// The date and the time, as MS-DOS has them.
    pub modified: [u16; 2],
    pub made_by: u16,
    /// The permissions, as the system that made it has them.
    pub attributes: u32,
}

impl Header {
    pub fn new(is_stored: bool) -> Header {
        Header {
            is_stored,
            // The first day that a zip file can name: 1 January 1980.
            modified: [0x21, 0],
            made_by: zip::VERSION,
            attributes: 0,
        }
    }
}

/// A member of a container that was read.
#[derive(Debug, Clone)]
pub struct Entry {
    pub name: String,
    pub header: Header,
    /// Where the file has its bytes, stored or deflated.
    pub stream: Range<usize>,
    /// Its content, unless it is stored.
    inflated: Vec<u8>,
}

/// A file and its members, in the order of their bytes. A plain file is its own only member.
#[derive(Debug, Clone)]
pub struct Archive {
    pub wrapper: Wrapper,
    pub bytes: Vec<u8>,
    pub entries: Vec<Entry>,
}

impl Wrapper {
    /// What a file that starts with `head` is.
    pub fn of(head: &[u8]) -> Wrapper {
        match head {
            [0x1F, 0x8B, ..] => Wrapper::Gzip,
            [b'P', b'K', 3, 4, ..] => Wrapper::Zip,
            _ => Wrapper::Plain,
        }
    }

    /// A file of these members. What comes out is part of the stored format.
    pub fn write(self, mut members: Vec<Fresh>) -> Vec<u8> {
        match (self, members.first_mut()) {
            (Wrapper::Zip, _) => zip::write(&members),
            (Wrapper::Gzip, only) => gzip::write(only.map_or(&[], |only| &only.content)),
            (Wrapper::Plain, Some(only)) => std::mem::take(&mut only.content),
            (Wrapper::Plain, None) => Vec::new(),
        }
    }
}

/// A member that is to be written.
#[derive(Debug, Clone)]
pub struct Fresh {
    pub name: String,
    pub header: Header,
    pub content: Vec<u8>,
}

impl Archive {
    pub fn read(bytes: Vec<u8>) -> Result<Archive, Unopened> {
        let wrapper = Wrapper::of(&bytes);
        let room = (bytes.len().saturating_mul(MAX_RATIO)).clamp(ANY_RATIO, MAX_SIZE);
        let entries = match wrapper {
            _ if bytes.len() > MAX_SIZE => return Err(Unopened::Whole),
            Wrapper::Zip => zip::read(&bytes, room)?,
            Wrapper::Gzip => vec![gzip::read(&bytes, room)?],
            Wrapper::Plain => vec![Entry {
                name: String::new(),
                header: Header::new(true),
                stream: 0..bytes.len(),
                inflated: Vec::new(),
            }],
        };
        Ok(Archive {
            wrapper,
            bytes,
            entries,
        })
    }

    pub fn stream(&self, entry: &Entry) -> &[u8] {
        &self.bytes[entry.stream.clone()]
    }

    pub fn content<'a>(&'a self, entry: &'a Entry) -> &'a [u8] {
        match entry.header.is_stored {
            true => self.stream(entry),
            false => &entry.inflated,
        }
    }
}
