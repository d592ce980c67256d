//! A saved file on its way to being recorded: unpacked, lifted to its normal form, and given the
//! layout that makes its bytes again.

use super::saved::{Saved, Text};
use crate::crdt::SiteId;
use crate::formats::{
    Blob, Blobs, Fetch, Lifted, MAX_CONTAINER, Opened, Packed, SetAside, Unopened, Wrapper,
    codec_for,
};
use crate::syntax::{Malformed, encode};
use crate::view::{FileKind, FileView};

/// An edit within this many bytes has not renumbered a file, as the save of a program may.
const SMALL_EDIT: usize = 5000;

/// A file that has been read as far as that does not depend on what it was saved over.
pub struct Opening {
    name: String,
    /// What it is without unpacking or lifting.
    plain: Saved,
    opened: Option<Opened>,
    /// How a container is cut short or damaged.
    damage: Option<String>,
    /// Whether it is a sound container of a kind that is not opened.
    travels_whole: bool,
}

/// A save in its normal form.
pub struct Lifting {
    pub saved: Saved,
    /// The normal form of what it was saved over, if that was recorded as it is, as format 1 did.
    ///
    /// It is recorded first. Every site lifts one file alike, so if two do so at once their bodies
    /// are twins, and their edits merge.
    pub converted: Option<Saved>,
    rest: Option<SetAside>,
}

/// What makes a container look like an accident.
#[derive(Debug, thiserror::Error)]
pub enum Flaw {
    #[error("{0}")]
    Damaged(String),
    #[error("{0}:{1}")]
    Member(String, Malformed),
}

impl From<Lifted> for Lifting {
    fn from(
        Lifted {
            normal,
            packing,
            rest,
        }: Lifted,
    ) -> Lifting {
        let text = Text {
            text: normal.text.into(),
            form: normal.form,
            summary: normal.summary,
            packing: Some(packing),
            is_conversion: false,
        };
        Lifting {
            saved: Saved::Text(Box::new(text)),
            converted: None,
            rest: Some(rest),
        }
    }
}

impl From<Saved> for Lifting {
    fn from(saved: Saved) -> Lifting {
        Lifting {
            saved,
            converted: None,
            rest: None,
        }
    }
}

/// What stands for a site in the ids that it makes.
fn tag(site: SiteId) -> String {
    format!("{:08x}", (site.0 ^ site.0 >> 32) as u32)
}

fn is_small_edit(old: &str, new: &str) -> bool {
    let (old, new) = (old.as_bytes(), new.as_bytes());
    let start = old.iter().zip(new).take_while(|(a, b)| a == b).count();
    let ends = old[start..].iter().rev().zip(new[start..].iter().rev());
    let end = ends.take_while(|(a, b)| a == b).count();
    old.len().max(new.len()) - start - end <= SMALL_EDIT
}

impl Opening {
    /// Reads the bytes of a file called `name`. `whole` is the file as a blob.
    pub fn of(bytes: Vec<u8>, whole: impl FnOnce(&[u8]) -> Saved, name: &str) -> Opening {
        match Saved::read(bytes) {
            Ok(plain) => {
                let open = |text: &Text| Opened::plain(&text.text, &text.form, &text.summary, name);
                let opened = plain.text().and_then(open);
                Opening {
                    opened,
                    ..Opening::closed(plain, name)
                }
            }
            Err(bytes) => {
                let mut opening = Opening::closed(whole(&bytes), name);
                if Wrapper::of(&bytes) != Wrapper::Plain {
                    match Opened::container(bytes, name) {
                        Ok(opened) => opening.opened = Some(opened),
                        Err(Unopened::Broken(damage)) => opening.damage = Some(damage),
                        Err(Unopened::Whole) => opening.travels_whole = true,
                    }
                }
                opening
            }
        }
    }

    /// The same, where the hash of the bytes is not known yet.
    pub fn read(bytes: Vec<u8>, name: &str) -> Opening {
        let whole = |bytes: &[u8]| Saved::blob(blake3::hash(bytes).into(), bytes.len() as u64);
        Opening::of(bytes, whole, name)
    }

    /// A file that is recorded as it is.
    pub fn closed(plain: Saved, name: &str) -> Opening {
        Opening {
            name: name.to_owned(),
            plain,
            opened: None,
            damage: None,
            travels_whole: false,
        }
    }

    /// A file that was recorded as it is, read again.
    fn again(was: &FileView, name: &str, fetch: Fetch) -> Option<Opening> {
        let bytes = match was
            .packing
            .is_none()
            .then(|| Saved::like(was, was.text.clone()))?
        {
            Saved::Text(text) => encode(text.text.to_string(), &text.form),
            Saved::Blob(body) if body.size > MAX_CONTAINER as u64 => return None,
            Saved::Blob(body) => fetch(Blob::from(body))?,
        };
        Some(Opening::read(bytes, name))
    }

    /// The normal form of a file that has one, but was recorded as it is.
    pub fn converted(was: &FileView, name: &str, fetch: Fetch) -> Option<Saved> {
        let first = Opening::again(was, name, fetch)?.lift_first();
        first.rest.is_some().then_some(first.saved)
    }

    /// The same with the layout that makes its bytes again, and the blobs that it names.
    pub fn converted_exactly(was: &FileView, name: &str, fetch: Fetch) -> Option<(Saved, Blobs)> {
        let again = Opening::again(was, name, fetch)?;
        let mut first = again.lift_first();
        let blobs = first
            .rest
            .is_some()
            .then(|| again.pack(&mut first, None, fetch))?;
        Some((first.saved, blobs))
    }

    /// The length of its text, if it is no container.
    pub fn text_len(&self) -> usize {
        self.plain.text().map_or(0, |text| text.text.len())
    }

    /// Whether a codec knows the file, even if it declines it.
    pub fn is_recognised(&self) -> bool {
        self.opened
            .as_ref()
            .is_some_and(|opened| opened.codec().is_some())
    }

    /// Whether a codec knows a plain file by a `window` on its text, which is quick to search, and
    /// by the `whole` of that, which may be too long for it.
    pub fn is_for_a_codec(window: &Text, whole: &str, name: &str) -> bool {
        let root = window.summary.as_ref().map_or("", |it| &it.root_name);
        [&*window.text, whole]
            .iter()
            .all(|text| codec_for(name, root, text).is_some())
    }

    /// Whether it is a sound file of its format, whatever it is recorded as.
    pub fn need_not_be_xml(&self) -> bool {
        self.travels_whole || self.opened.as_ref().is_some_and(Opened::need_not_be_xml)
    }

    /// What is wrong with a container, unless that was so before.
    pub fn flaw(&self, was: &FileView, fetch: Fetch) -> Option<Flaw> {
        let was_sound = || {
            was.body.kind != FileKind::Binary
                || Opening::again(was, &self.name, fetch).is_some_and(|was| was.damage.is_none())
        };
        self.flaw_after(was.packed()).filter(|_| was_sound())
    }

    /// What is wrong with a container that was saved over a sound one.
    pub fn flaw_after(&self, was: Packed) -> Option<Flaw> {
        if let Some(damage) = &self.damage {
            return Some(Flaw::Damaged(damage.clone()));
        }
        let (member, flaw) = self.opened.as_ref()?.malformed_member(was)?;
        Some(Flaw::Member(member.to_owned(), flaw.clone()))
    }

    /// Whether the file is recorded as it is, although a codec knows it.
    ///
    /// One called `.xml` may be kept by hand, and then a merge must not write it anew. So it counts
    /// as its program's only from the first save that changes more than one short stretch.
    fn stays_as_written(&self, was: Option<&FileView>) -> bool {
        let is_by_hand = |was: &FileView| {
            let now = self.plain.text();
            was.packing.is_none() && now.is_some_and(|now| is_small_edit(&was.text, &now.text))
        };
        self.opened
            .as_ref()
            .is_some_and(Opened::may_stay_as_written)
            && self.name.to_ascii_lowercase().ends_with(".xml")
            && was.is_none_or(is_by_hand)
    }

    /// The normal form of the file, if it was saved over nothing.
    pub fn lift_first(&self) -> Lifting {
        self.lift_tagged(None, "")
    }

    /// The file as `site` saved it over `previous`, if that is a normal form of its kind.
    pub fn lift_over(&self, previous: Option<Packed>, site: SiteId) -> Lifting {
        let codec = self
            .opened
            .as_ref()
            .and_then(Opened::codec)
            .map(|codec| codec.name());
        let is_own = |packed: &Packed| packed.packing.codec().map(|codec| codec.name()) == codec;
        match previous.filter(is_own) {
            Some(previous) => self.lift_tagged(Some(previous), &tag(site)),
            None => self.lift_first(),
        }
    }

    fn lift_tagged(&self, previous: Option<Packed>, site: &str) -> Lifting {
        let lifted = self
            .opened
            .as_ref()
            .and_then(|opened| opened.lift(previous, site));
        lifted.map_or_else(|| self.plain.clone().into(), Lifting::from)
    }

    /// The file as `site` saved it over `was`.
    pub fn lift(&self, was: Option<&FileView>, site: SiteId, fetch: Fetch) -> Lifting {
        if self.stays_as_written(was) {
            return self.plain.clone().into();
        }
        let (Some(was), Some(opened)) = (was, &self.opened) else {
            return self.lift_first();
        };
        let is_outdated = was.body.kind == FileKind::Binary || opened.codec().is_some();
        let mut converted = is_outdated
            .then(|| Opening::converted(was, &self.name, fetch))
            .flatten();
        if let Some(Saved::Text(text)) = &mut converted {
            text.is_conversion = true;
        }
        let previous = converted.as_ref().map_or(Some(was.packed()), Saved::packed);
        let lifting = self.lift_over(previous, site);
        Lifting {
            converted: converted.filter(|_| lifting.rest.is_some()),
            ..lifting
        }
    }

    /// The file as it is, if that is text.
    pub fn unlifted(&self) -> Option<Lifting> {
        self.plain.text().map(|_| self.plain.clone().into())
    }

    /// Gives a lifted save the layout that makes its bytes again. Returns the blobs that it names,
    /// but for some that `was` names too.
    pub fn pack(&self, lifting: &mut Lifting, was: Option<&FileView>, fetch: Fetch) -> Blobs {
        let (Some(opened), Some(rest), Some(normal)) =
            (&self.opened, lifting.rest.take(), lifting.saved.packed())
        else {
            return Blobs::default();
        };
        let earlier = was.map(|was| was.packing.clone()).unwrap_or_default();
        let (packing, blobs) = opened.pack(normal, rest, &earlier, fetch);
        if let Saved::Text(text) = &mut lifting.saved {
            text.packing = Some(packing);
        }
        blobs
    }
}
