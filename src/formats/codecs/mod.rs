//! The codecs, one for each format that needs one.

mod drawio;
mod numbered;
pub mod odf;
pub mod opc;
mod packed;

use super::codec::{Codec, Glance};

/// The first that recognises a file takes it.
const ALL: &[&dyn Codec] = &[&drawio::Drawio];

pub fn recognising(glance: &Glance) -> Option<&'static dyn Codec> {
    ALL.iter().copied().find(|codec| codec.recognises(glance))
}

pub fn named(name: &str) -> Option<&'static dyn Codec> {
    ALL.iter().copied().find(|codec| codec.name() == name)
}
