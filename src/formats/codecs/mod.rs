//! The codecs, one for each format that needs one.

mod delimited;
mod docx;
mod drawio;
mod elan;
mod gnucash;
mod gpx;
mod gramps;
mod grid;
pub(super) mod ids;
mod kml;
mod musescore;
mod numbered;
pub mod odf;
mod ods;
mod odt;
pub mod opc;
mod osm;
mod packed;
mod prose;
mod siblings;
mod svg;
mod tiled;
mod xlsx;

use super::codec::{Codec, Glance};

/// The first that recognises a file takes it.
const ALL: &[&dyn Codec] = &[
    &delimited::CSV,
    &delimited::TSV,
    &docx::Docx,
    &drawio::Drawio,
    &elan::Elan,
    &gnucash::GnuCash,
    &gpx::Gpx,
    &gramps::Gramps,
    &kml::Kml,
    &musescore::MuseScore,
    &ods::Ods,
    &odt::Odt,
    &osm::Osm,
    &svg::Svg,
    &tiled::Tiled,
    &xlsx::Xlsx,
];

pub fn recognising(glance: &Glance) -> Option<&'static dyn Codec> {
    ALL.iter().copied().find(|codec| codec.recognises(glance))
}

pub fn names() -> impl Iterator<Item = &'static str> {
    ALL.iter().map(|codec| codec.name())
}

pub fn named(name: &str) -> Option<&'static dyn Codec> {
    ALL.iter().copied().find(|codec| codec.name() == name)
}
