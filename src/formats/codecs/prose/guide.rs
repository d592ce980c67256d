//! Places in a text document as people know them: a paragraph by its first words, under its heading.

use super::wording::{Terms, attributes, first_words};
use crate::formats::Guide;
use crate::syntax::{Outline, Tag, Token};

/// How much of an element's source is read for its first words.
const REACH: usize = 16 * 1024;

/// A paragraph, or something else that people have a word for.
struct Landmark {
    token: Token,
    /// The numbers of the landmark around it, and of the last heading up to it.
    parent: Option<usize>,
    heading: Option<usize>,
}

struct Document<'t> {
    text: &'t str,
    terms: &'static Terms,
    /// In the order of the text.
    landmarks: Vec<Landmark>,
}

/// The guide to the text of a normal form.
pub fn guide<'t>(text: &'t str, terms: &'static Terms) -> Box<dyn Guide + 't> {
    let outline = Outline::of(text);
    let mut document = Document {
        text,
        terms,
        landmarks: Vec::new(),
    };
    let (mut heading, mut body_end) = (None, 0);
    for token in outline.all_elements() {
        let tag = Tag::of(&outline, token);
        if tag.name == terms.body {
            body_end = token.end();
        } else if tag.name == terms.paragraph && (terms.is_heading)(tag) {
            heading = Some(document.landmarks.len());
        }
        if tag.name == terms.paragraph || terms.called(tag.name).is_some() {
            let parent = document.around(token.start()).next();
            document.landmarks.push(Landmark {
                token,
                parent,
                heading: heading.filter(|_| token.start() < body_end),
            });
        }
    }
    Box::new(document)
}

impl<'t> Document<'t> {
    fn last_from(&self, offset: usize) -> Option<usize> {
        let starts_before = |landmark: &Landmark| landmark.token.start() <= offset;
        self.landmarks.partition_point(starts_before).checked_sub(1)
    }

    /// The landmarks around an offset, from the innermost on.
    fn around(&self, offset: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(self.last_from(offset), |&at| self.landmarks[at].parent)
            .filter(move |&at| offset < self.landmarks[at].token.end())
    }

    fn source(&self, landmark: usize) -> &'t str {
        &self.text[self.landmarks[landmark].token.body()]
    }

    fn is_paragraph(&self, landmark: usize) -> bool {
        Tag::at(self.source(landmark)).name == self.terms.paragraph
    }

    fn name(&self, landmark: usize) -> String {
        let source = self.source(landmark);
        let tag = Tag::at(source);
        let words = || {
            let words = (source.len() <= REACH).then(|| self.terms.own_words(source));
            first_words(&words.flatten().unwrap_or_else(|| without_tags(source)))
        };
        let key = tag.attribute("key");
        match (self.terms.called(tag.name), key) {
            (None, _) => words(),
            (Some(called), _) if tag.name == self.terms.row => format!("{called} {}", words()),
            (Some(called), Some(key)) => {
                format!("{called} “{}”", (self.terms.shown_name)(&unescaped(key)))
            }
            (Some(called), None) => called.to_owned(),
        }
    }

    /// No value or text of the normal form has a `>` of its own.
    fn is_in_tag(&self, offset: usize) -> bool {
        let before = self.text.get(..offset).unwrap_or_default();
        before
            .rfind(['<', '>'])
            .is_some_and(|at| before[at..].starts_with('<'))
    }
}

fn without_tags(source: &str) -> String {
    let pieces = source[..source.floor_char_boundary(REACH)].split('<');
    unescaped(&String::from_iter(
        pieces.filter_map(|it| Some(it.split_once('>')?.1)),
    ))
}

fn unescaped(words: &str) -> String {
    (words.replace("&lt;", "<").replace("&gt;", ">")).replace("&amp;", "&")
}

impl Guide for Document<'_> {
    fn place(&self, offset: usize) -> Option<String> {
        let paragraph = self.around(offset).find(|&at| self.is_paragraph(at));
        Some(self.name(paragraph.or(self.around(offset).next())?))
    }

    fn place_of_deleted(&self, piece: &str, _offset: usize) -> Option<String> {
        Some(first_words(&self.terms.own_words(piece)?))
    }

    fn record(&self, offset: usize) -> Option<String> {
        let is_in_text = self.around(offset).any(|at| self.is_paragraph(at));
        let things = self.around(offset).filter(|&at| !self.is_paragraph(at));
        // Outside the paragraphs, the innermost thing is the place.
        let things = things.skip(usize::from(!is_in_text));
        let mut names: Vec<String> = things.map(|at| self.name(at)).collect();
        let heading = self.landmarks[self.last_from(offset)?].heading;
        names.extend(heading.map(|at| format!("section {}", self.name(at))));
        names.reverse();
        Some(names.join(" › ")).filter(|names| !names.is_empty())
    }

    fn readable(&self, piece: &str, offset: usize) -> Option<String> {
        let formats = self.is_in_tag(offset).then(|| attributes(piece));
        formats.flatten().or_else(|| self.terms.content(piece))
    }

    fn is_as_people_read(&self, offset: usize) -> bool {
        !self.is_in_tag(offset)
    }
}
