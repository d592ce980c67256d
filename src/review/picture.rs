//! Rival pictures.
//!
//! Only bytes that start as a picture does are served, and under that picture's type. An SVG is for
//! an `<img>`, where nothing in it runs. Opened by itself it is a download, in a sandbox.

use oxhttp::model::{Body, HeaderValue, Response, StatusCode, header};

use super::Review;
use super::form::Form;
use super::guard::{refusal, response};
use crate::view::ConflictKind;
use crate::workspace::{Described, DescribedVersion};

const LARGEST: u64 = 32 << 20;
const SVG: &str = "image/svg+xml";
const SANDBOX: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox";

/// The kinds that browsers draw, each with the bytes that it has at some offset.
const SIGNATURES: [(&str, usize, &[u8]); 7] = [
    ("image/png", 0, b"\x89PNG\r\n\x1a\n"),
    ("image/jpeg", 0, b"\xff\xd8\xff"),
    ("image/gif", 0, b"GIF8"),
    ("image/webp", 8, b"WEBP"),
    ("image/avif", 4, b"ftypavif"),
    ("image/bmp", 0, b"BM"),
    ("image/x-icon", 0, b"\0\0\x01\0"),
];

/// The text of a version that is a whole SVG file.
fn drawing<'v>(conflict: &Described, version: &'v DescribedVersion) -> Option<&'v str> {
    let is_whole = matches!(
        conflict.kind,
        ConflictKind::File | ConflictKind::Name | ConflictKind::Delete
    );
    let text = version.text.as_deref().filter(|_| is_whole)?.trim();
    // The text is served as UTF-8, whatever its declaration says.
    let declared = text.split_once("?>").filter(|_| text.starts_with("<?xml "));
    text.ends_with("</svg>")
        .then(|| declared.map_or(text, |(_, rest)| rest))
}

/// Whether to ask for it as a picture. The page drops one that turns out to be none.
pub fn may_be_picture(conflict: &Described, version: &DescribedVersion) -> bool {
    version.blob.is_some_and(|blob| blob.size <= LARGEST) || drawing(conflict, version).is_some()
}

fn find(review: &Review, query: &Form) -> Option<(&'static str, Vec<u8>)> {
    let workspace = review.open().ok()?;
    let (listed, id) = (review.conflicts(&workspace).ok()?, query.get("conflict")?);
    let conflict = listed.iter().find(|conflict| conflict.id == id)?;
    let version = conflict.versions.get(query.number("version")?)?;
    if let Some(text) = drawing(conflict, version) {
        return Some((SVG, text.into()));
    }
    let bytes = workspace.content(version.blob.filter(|blob| blob.size <= LARGEST)?)?;
    let fits = |(_, at, signature): &&(_, usize, &[u8])| {
        bytes
            .get(*at..)
            .is_some_and(|rest| rest.starts_with(signature))
    };
    let is_svg = || bytes.trim_ascii_end().ends_with(b"</svg>").then_some(SVG);
    let kind = SIGNATURES
        .iter()
        .find(fits)
        .map(|it| it.0)
        .or_else(is_svg)?;
    Some((kind, bytes))
}

pub fn answer(review: &Review, query: &Form) -> Response<Body> {
    let Some((kind, bytes)) = find(review, query) else {
        return refusal(StatusCode::NOT_FOUND, "That is no picture.");
    };
    let mut picture = response(StatusCode::OK, kind, bytes);
    picture.headers_mut().extend([
        (
            header::CONTENT_SECURITY_POLICY,
            HeaderValue::from_static(SANDBOX),
        ),
        (
            header::CONTENT_DISPOSITION,
            HeaderValue::from_static("attachment"),
        ),
    ]);
    picture
}
