//! What a codec is: code for a format whose bytes hide its content.
//!
//! ```text
//! saved file --lift--> normal form --diff, merge--> normal form --lower--> file
//! ```
//!
//! Lifting may lose anything that does not matter: a save that nobody merged with arrives exactly,
//! because what turns the lowered file into the saved one is kept as layout. That is sent with each
//! save, so lowering should come close to what the program writes. Lifting what was lowered must
//! give the same normal form again, or saving a merge would look like an edit.

use super::package::Package;

/// Begins the name of a paragraph's attribute that only the first half keeps when it is split, such as
/// a page break.
pub const FIRST: &str = "first.";

pub trait Codec: Sync {
    /// Names it in the stored format, so it never changes.
    fn name(&self) -> &'static str;

    /// Whether the file is of this format. It is asked about every file that is not binary, so it has to be quick.
    fn recognises(&self, glance: &Glance) -> bool;

    /// Turns a saved package into its normal form. Members may be added, dropped and renamed, but
    /// a package of one member with no name stays so, but for volatile members. That member
    /// has to be XML afterwards.
    fn lift(&self, package: &mut Package, context: &Context) -> Result<(), Declined>;

    /// Turns a normal form into a package that opens, and says what is doubtful about it.
    ///
    /// The normal form may be any merge of lifted ones, so nothing about its shape is certain. The
    /// result is part of the stored format: it must be the same on every site.
    fn lower(&self, package: &mut Package) -> Vec<Doubt>;

    /// Whether a file as it was saved is a normal form too, so that edits of it may merge with
    /// edits of a lifted one. If not, an edit that a format 1 site made meanwhile is listed whole.
    fn merges_unlifted(&self) -> bool {
        false
    }

    /// Whether things are known by their position, as cells and bars are, so that even a small edit
    /// may change what the rest of the file means.
    fn goes_by_position(&self) -> bool {
        false
    }

    /// What people call the place at `offset` in the text of a normal form's member, such as
    /// `Supplies!B5`.
    fn place(&self, _text: &str, _offset: usize) -> Option<String> {
        None
    }

    /// A piece of the normal form's text as a diff or a conflict shows it, if not as it is. It is
    /// some siblings, some words or an attribute.
    fn readable(&self, _piece: &str) -> Option<String> {
        None
    }

    /// Takes the place of those two where they have to read the whole text of a member, which is
    /// then done once.
    fn guide<'t>(&self, _text: &'t str) -> Option<Box<dyn Guide + 't>> {
        None
    }
}

/// Tells of the places in one text, as [`Codec::place`] and [`Codec::readable`] do.
pub trait Guide {
    fn place(&self, offset: usize) -> Option<String>;

    /// The piece stands, stood or would stand at `offset`.
    fn readable(&self, piece: &str, offset: usize) -> Option<String>;

    /// What people call a piece that was deleted, if not by the place where it stood.
    fn place_of_deleted(&self, _piece: &str, _offset: usize) -> Option<String> {
        None
    }

    /// What people call the larger parts that a place is in, from the outermost on.
    fn record(&self, _offset: usize) -> Option<String> {
        None
    }

    /// Whether the text at `offset` is just what the file's users see there.
    fn is_as_people_read(&self, _offset: usize) -> bool {
        false
    }
}

/// What can be seen of a file without reading it all.
#[derive(Debug, Clone, Copy, Default)]
pub struct Glance<'f> {
    /// The names of a zip file's members.
    pub names: &'f [&'f str],
    /// The content of a zip file's member `mimetype`.
    pub mimetype: &'f str,
    /// The name of an XML file's root, with its prefix.
    pub root: &'f str,
    /// The whole text of an XML or text file.
    pub text: &'f str,
    /// The end of the file's name after the last dot, in lower case. Only text needs it.
    pub extension: &'f str,
}

impl Glance<'_> {
    pub fn has(&self, member: &str) -> bool {
        self.names.contains(&member)
    }
}

/// What a save is lifted with.
#[derive(Clone, Copy)]
pub struct Context<'c> {
    /// A few letters and digits that stand for the site that records the save. It is empty when a
    /// file is first recorded, so that two people who add one file get one normal form.
    pub site: &'c str,
    pub(super) previous: &'c dyn Fn() -> Option<&'c Package>,
}

impl<'c> Context<'c> {
    /// For a file that is recorded for the first time.
    pub const FIRST: Context<'static> = Context {
        site: "",
        previous: &|| None,
    };

    pub fn new(site: &'c str, previous: &'c dyn Fn() -> Option<&'c Package>) -> Context<'c> {
        Context { site, previous }
    }

    /// The normal form that the file was saved over, without the bytes of its blobs. It is parsed
    /// when first asked for.
    pub fn previous(&self) -> Option<&'c Package> {
        (self.previous)()
    }
}

/// Why a file that looks like the format is not understood. A zip file then travels whole, and an
/// XML file merges as any other does.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Declined(pub String);

impl From<&str> for Declined {
    fn from(reason: &str) -> Declined {
        Declined(reason.to_owned())
    }
}

/// Something that a merge may have broken. It is listed as a conflict, unless a save had it already.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Doubt {
    /// What people call the place, or nothing for the whole file.
    pub place: String,
    pub message: String,
    /// The codec cannot vouch for the merge at all: one version is to show whole, and the other to
    /// be listed.
    pub is_grave: bool,
}

impl Doubt {
    pub fn new(place: impl Into<String>, message: impl Into<String>) -> Doubt {
        Doubt {
            place: place.into(),
            message: message.into(),
            is_grave: false,
        }
    }

    pub fn grave(message: impl Into<String>) -> Doubt {
        Doubt {
            is_grave: true,
            ..Doubt::new("", message)
        }
    }
}
