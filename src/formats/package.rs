//! A file as a codec sees it: named members, each of them XML, text or binary.

use std::collections::BTreeMap;

use super::blob::{Blob, Blobs};
use super::xml::{Document, Element};

/// The root element of a normal form that holds several members.
pub const ROOT: &str = "xylem:package";
use crate::syntax::first_element_name;

/// The members of a zip file. An XML file, gzipped or not, is a package of one member with no name.
#[derive(Debug, Clone, Default)]
pub struct Package {
    /// In the order of the file. The normal form has them in order of name.
    pub members: Vec<Member>,
    /// The bytes of the binary members, and of the blobs that attributes name.
    pub blobs: Blobs,
    /// For ids of the normal form, what the file calls them, where that does not follow from the id.
    /// Lifting and lowering both fill it, and the next lifting finds it in the previous package.
    pub renumbered: BTreeMap<String, String>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Member {
    /// It ends in `/` for a directory, whose content is an empty text.
    pub name: String,
    pub content: Content,
    pub merging: Merging,
    /// Whether it is written without compression.
    pub is_stored: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Content {
    Xml(Document),
    Text(String),
    Binary(Blob),
}

/// How a member of the normal form takes part in a merge. Lifting says so.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Merging {
    /// As a file of its kind would.
    #[default]
    Parts,
    /// As one value. If two people change it, one version shows and the other is listed.
    Whole,
    /// Not at all, like a thumbnail or a window's size. Lowering gets it from one of the saves.
    Volatile,
}

impl Member {
    pub fn new(name: impl Into<String>, content: Content) -> Member {
        Member {
            name: name.into(),
            content,
            merging: Merging::Parts,
            is_stored: false,
        }
    }

    /// An XML member with the usual declaration.
    pub fn xml(name: impl Into<String>, root: Element) -> Member {
        Member::new(name, Content::Xml(Document::new(root)))
    }

    pub fn root(&self) -> Option<&Element> {
        match &self.content {
            Content::Xml(document) => Some(&document.root),
            _ => None,
        }
    }

    pub fn root_mut(&mut self) -> Option<&mut Element> {
        match &mut self.content {
            Content::Xml(document) => Some(&mut document.root),
            _ => None,
        }
    }

    pub fn into_root(self) -> Option<Element> {
        match self.content {
            Content::Xml(document) => Some(document.root),
            _ => None,
        }
    }
}

impl Package {
    /// The name of the one member of a file that is no zip file.
    pub const ONLY: &str = "";

    /// What people typed into a container or an office file, given its normal form, most of which
    /// is the same in every file of its program: the cells of a sheet, or else all the text.
    pub fn substance(normal: &str) -> Option<Vec<&str>> {
        if ![ROOT, "odt", "ods"].contains(&first_element_name(normal)) {
            return None;
        }
        let pieces = normal.split('<').filter_map(|piece| piece.split_once('>'));
        let rows = pieces
            .clone()
            .filter_map(|(tag, _)| tag.strip_prefix("row id=\""));
        let cells: Vec<&str> = rows
            .flat_map(|row| row.split('"').skip(2).step_by(2))
            .collect();
        Some(if cells.is_empty() {
            pieces.map(|(_, text)| text).collect()
        } else {
            cells
        })
    }

    /// The package of an XML file.
    pub fn of(document: Document) -> Package {
        Package {
            members: vec![Member::new(Package::ONLY, Content::Xml(document))],
            ..Package::default()
        }
    }

    pub fn get(&self, name: &str) -> Option<&Member> {
        self.members.iter().find(|member| member.name == name)
    }

    pub fn get_mut(&mut self, name: &str) -> Option<&mut Member> {
        self.members.iter_mut().find(|member| member.name == name)
    }

    /// The root element of an XML member.
    pub fn root(&self, name: &str) -> Option<&Element> {
        self.get(name)?.root()
    }

    pub fn root_mut(&mut self, name: &str) -> Option<&mut Element> {
        self.get_mut(name)?.root_mut()
    }

    pub fn remove(&mut self, name: &str) -> Option<Member> {
        let index = self.members.iter().position(|member| member.name == name)?;
        Some(self.members.remove(index))
    }

    /// Replaces the member of that name where it stands, or adds it at the end.
    pub fn put(&mut self, member: Member) {
        match self.get_mut(&member.name) {
            Some(held) => *held = member,
            None => self.members.push(member),
        }
    }
}
