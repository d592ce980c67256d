//! Word's documents (`.docx`), whichever program saved them.
//!
//! The normal form is the package's tree (see `opc`), in which nothing is known by a number: notes
//! and comments stand where they are referred to, styles go by name, and lists have tags. Properties
//! are attributes, and a paragraph is plain text with marks for its formats (see `prose::marks`).

mod blocks;
mod breaks;
mod comments;
mod ids;
mod inline;
mod lists;
mod notes;
mod parts;
mod properties;
mod schema;
mod styles;

use super::opc;
use super::prose::{guide::guide, tags, wording::Terms};
use crate::formats::xml::Element;
use crate::formats::{Codec, Context, Declined, Doubt, Glance, Guide, Package};

pub struct Docx;

const TERMS: Terms = Terms {
    body: "w:body",
    paragraph: "w:p",
    row: "w:tr",
    is_heading: |tag| {
        let style = tag.attribute("pPr.pStyle").unwrap_or_default();
        style.starts_with("heading ") || tag.attribute("pPr.outlineLvl").is_some_and(|it| it != "9")
    },
    shown_name: str::to_owned,
    in_line: &[
        ("w:footnoteReference", "footnote"),
        ("w:endnoteReference", "endnote"),
        ("w:commentReference", "comment"),
        ("w:drawing", "picture"),
        ("w:pict", "picture"),
        ("w:object", "embedded object"),
        ("w:bookmarkStart", "bookmark"),
        ("m:oMath", "formula"),
    ],
    parts: &[
        ("w:tbl", "table"),
        ("w:tr", "row"),
        ("w:hdr", "header"),
        ("w:ftr", "footer"),
        ("w:sectPr", "page setup"),
        ("w:style", "style"),
        ("w:docDefaults", "default formats"),
        ("w:numbering", "formats of lists"),
        ("w:settings", "settings"),
        ("core", "document properties"),
        ("app", "document properties"),
        ("property", "document property"),
    ],
};

const MAIN: &str = "officeDocument";

impl Codec for Docx {
    fn name(&self) -> &'static str {
        "docx"
    }

    fn recognises(&self, glance: &Glance) -> bool {
        let is_main = |name: &&str| name.starts_with("word/document") && name.ends_with(".xml");
        glance.has(opc::TYPES) && glance.names.iter().any(is_main)
    }

    fn lift(&self, package: &mut Package, context: &Context) -> Result<(), Declined> {
        let tree = opc::unfold(package, "docx", &parts::opens)?;
        let main = opc::find_mut(tree, MAIN).ok_or("it has no main part")?;
        let previous = context
            .previous()
            .and_then(opc::tree)
            .and_then(|tree| opc::find(tree, MAIN));
        parts::lift_namespaces(main, previous)?;
        if opc::content(main)
            .and_then(|root| root.child("w:body"))
            .is_none()
        {
            return Err("it has no body".into());
        }
        notes::lift(main)?;
        comments::lift(main);
        ids::drop_traces(main);
        ids::lift(main);
        styles::use_keys(main);
        lists::lift(main, previous).ok_or("its lists are too large")?;
        let inherited = styles::lift(main, previous);
        parts::lift(main);
        let document = opc::content_mut(main).ok_or("it has no body")?;
        blocks::lift(document, Some(&inherited));
        let previous = previous.and_then(opc::content);
        blocks::TABLES.lift(document, previous);
        tags::retag(document, previous, &comments::FIELDS);
        Ok(())
    }

    fn lower(&self, package: &mut Package) -> Vec<Doubt> {
        opc::fold(package, |tree, doubts| match opc::find_mut(tree, MAIN) {
            Some(main) => lower(main, doubts),
            None => doubts.push(Doubt::grave("the document has no text")),
        })
    }

    fn readable(&self, piece: &str) -> Option<String> {
        TERMS.content(piece)
    }

    fn guide<'t>(&self, text: &'t str) -> Option<Box<dyn Guide + 't>> {
        Some(guide(text, &TERMS))
    }
}

fn lower(main: &mut Element, doubts: &mut Vec<Doubt>) {
    if let Some(document) = opc::content_mut(main) {
        document.visit_mut(|element| blocks::lower(element, doubts));
        if !inline::are_fields_whole(document) {
            doubts.push(Doubt::grave(
                "the merge would part the beginning of a field from its end",
            ));
        }
    }
    parts::lower(main);
    styles::lower(main);
    lists::lower(main, doubts);
    styles::use_ids(main, doubts);
    // LibreOffice loses the text of all notes if a comment has an id as low as theirs.
    let notes = main
        .descendants()
        .filter(|element| element.name.ends_with("noteReference"));
    let mut next_id = notes.fold(2, |id, _| id + 1);
    comments::lower(main, &mut next_id, doubts);
    ids::lower(main, &mut next_id, doubts);
    notes::lower(main);
    parts::drop_empty(main);
    parts::lower_namespaces(main);
}
