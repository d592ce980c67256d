//! The layout that says how a normal form becomes a file.
//!
//! It is one line of words: the wrapper, the codec, a hash of the normal form that was saved, the
//! [`Recipe`] for that save, and the blobs that the recipe names. Words that are left out are `-`,
//! or missing at the end. A file that is its own normal form has an empty line.

use std::collections::BTreeSet;
use std::io::Read;
use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::codec::Codec;
use super::codecs;
use super::container::{MAX_SIZE, Wrapper};
use super::recipe::Recipe;
use super::spelling::form_name;
use crate::syntax::Form;

const WRAPPERS: [(Wrapper, &str); 3] = [
    (Wrapper::Plain, "-"),
    (Wrapper::Gzip, "gzip"),
    (Wrapper::Zip, "zip"),
];

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Packing(Option<Arc<str>>);

fn fingerprint(text: &str, form: &Form) -> String {
    let mut hasher = blake3::Hasher::new();
    hasher.update(form_name(form).as_bytes()).update(b"\n");
    hasher.update(text.as_bytes()).finalize().to_hex()[..32].to_owned()
}

impl Packing {
    pub fn from_layout(text: &str) -> Packing {
        Packing((!text.is_empty()).then(|| text.into()))
    }

    pub fn as_layout(&self) -> &str {
        self.0.as_deref().unwrap_or_default()
    }

    /// One that always lowers afresh.
    pub(super) fn new(wrapper: Wrapper, codec: Option<&dyn Codec>) -> Packing {
        let named = WRAPPERS.iter().find(|(kind, _)| *kind == wrapper);
        match (named.map_or("-", |(_, name)| name), codec) {
            ("-", None) => Packing::default(),
            (name, _) => {
                Packing::from_layout(&format!("{name} {}", codec.map_or("-", Codec::name)))
            }
        }
    }

    /// The same, but giving the saved bytes while the normal form is `text`.
    pub(super) fn with_recipe(&self, text: &str, form: &Form, recipe: &Recipe) -> Option<Packing> {
        let packed = zstd::bulk::compress(&postcard::to_vec(recipe).ok()?, 3).ok()?;
        let mut words = vec![
            self.as_layout().to_owned(),
            fingerprint(text, form),
            BASE64_STANDARD.encode(packed),
        ];
        let blobs: BTreeSet<_> = recipe.blobs().collect();
        words.extend(blobs.iter().map(ToString::to_string));
        Some(Packing::from_layout(&words.join(" ")))
    }

    /// The one of concurrent versions that a merge goes by. They come weakest first.
    pub fn choose(versions: &[&str], text: &str, form: &Form) -> Packing {
        let own = (versions.len() > 1).then(|| fingerprint(text, form));
        let rank = |packing: &Packing| {
            (
                packing.codec().is_some(),
                Some(packing.word(2)) == own.as_deref(),
            )
        };
        let all = versions.iter().map(|version| Packing::from_layout(version));
        all.max_by_key(rank).unwrap_or_default()
    }

    fn word(&self, index: usize) -> &str {
        self.as_layout().split(' ').nth(index).unwrap_or_default()
    }

    /// Whether the file is its own normal form.
    pub fn is_none(&self) -> bool {
        self.0.is_none()
    }

    pub(super) fn wrapper(&self) -> Wrapper {
        let named = WRAPPERS.iter().find(|(_, name)| *name == self.word(0));
        named.map_or(Wrapper::Plain, |(kind, _)| *kind)
    }

    pub fn is_zip(&self) -> bool {
        self.wrapper() == Wrapper::Zip
    }

    pub fn codec(&self) -> Option<&'static dyn Codec> {
        codecs::named(self.word(1))
    }

    /// Whether the two have normal forms of one kind, so that one can be edited into the other.
    pub fn is_like(&self, other: &Packing) -> bool {
        let kind = |packing: &Packing| {
            let codec = packing.codec().filter(|codec| !codec.merges_unlifted());
            (packing.is_zip(), codec.map(Codec::name))
        };
        kind(self) == kind(other)
    }

    /// Whether `text` is the normal form that was saved, and no merge.
    pub(super) fn was_saved_as(&self, text: &str, form: &Form) -> bool {
        !self.word(2).is_empty() && self.word(2) == fingerprint(text, form)
    }

    /// An empty one if it has none that can be read.
    pub(super) fn recipe(&self) -> Recipe {
        let read = || {
            let (packed, mut bytes) = (BASE64_STANDARD.decode(self.word(3)).ok()?, Vec::new());
            let decoder = zstd::Decoder::with_buffer(&packed[..]).ok()?;
            decoder.take(MAX_SIZE as u64).read_to_end(&mut bytes).ok()?;
            postcard::from_bytes(&bytes).ok()
        };
        read().unwrap_or_default()
    }

    /// The size of the file that was saved, where that is known.
    pub fn saved_size(&self) -> Option<u64> {
        self.recipe().file.map(|file| file.size)
    }
}
