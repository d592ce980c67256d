//! The codecs, one for each format that needs one.

mod docx;
mod drawio;
mod numbered;
pub mod odf;
mod odt;
pub mod opc;
mod packed;
mod prose;

use super::codec::{Codec, Glance};

/// The first that recognises a file takes it.
const ALL: &[&dyn Codec] = &[&docx::Docx, &drawio::Drawio, &odt::Odt];

pub fn recognising(glance: &Glance) -> Option<&'static dyn Codec> {
    ALL.iter().copied().find(|codec| codec.recognises(glance))
}

pub fn names() -> impl Iterator<Item = &'static str> {
    ALL.iter().map(|codec| codec.name())
}

pub fn named(name: &str) -> Option<&'static dyn Codec> {
    ALL.iter().copied().find(|codec| codec.name() == name)
}
