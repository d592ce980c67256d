//! A version as the page shows it: its words, with those that differ marked, and its tags set back.

use askama::Template;
use askama::filters::HtmlSafe;

use crate::syntax::{is_escape, reference};
use crate::wording::marks::{Stretch, stretches};

/// Of a long stretch that does not differ, so many pieces stay at each end.
const KEPT: usize = 80;
/// The most pieces that are shown of one version.
const LONGEST: usize = 4000;

#[derive(Template, Default)]
#[template(path = "marked.html")]
pub struct Marked {
    /// Whether it is elements, laid out from the left like their file. If not, it runs as its script does.
    is_elements: bool,
    parts: Vec<Part>,
    is_cut_short: bool,
}

impl HtmlSafe for Marked {}

/// A tag, or the text between two.
struct Part {
    is_tag: bool,
    runs: Vec<Run>,
}

struct Run {
    text: String,
    differs: bool,
}

/// Whether `text` is one or more elements.
fn is_elements(text: &str) -> bool {
    text.trim_start().starts_with('<') && text.trim_end().ends_with('>')
}

/// Plain text as XML would have it.
fn as_source(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;")
}

/// The value, if `source` is one attribute.
fn value_of(source: &str) -> Option<&str> {
    let (name, quoted) = source.trim().split_once('=')?;
    let quote = quoted.chars().next().filter(|c| matches!(c, '"' | '\''))?;
    let value = quoted[1..].strip_suffix(quote)?;
    (!name.contains([' ', '<']) && !value.contains(quote)).then_some(value)
}

/// `text` without the indentation that all its later lines have.
fn dedented(text: &str) -> String {
    let indent = |line: &str| line.len() - line.trim_start_matches([' ', '\t']).len();
    let later = text.lines().skip(1).filter(|line| !line.trim().is_empty());
    let common = later.map(indent).min().unwrap_or(0);
    let lines = text.lines().map(|line| &line[indent(line).min(common)..]);
    lines.collect::<Vec<_>>().join("\n")
}

/// What a person is to see for a character. One that cannot be drawn gets its sign.
fn visible(c: char) -> char {
    match c {
        '\0'..' ' if !matches!(c, '\t' | '\n') => {
            char::from_u32(0x2400 + u32::from(c)).unwrap_or(c)
        }
        _ => c,
    }
}

impl Marked {
    /// `text` at `place` between the words `around`, marked where it differs from `other`.
    pub fn new(text: &str, other: Option<&str>, place: &str, around: &[String; 2]) -> Marked {
        // In a text file, and at a place that a format has its own name for, words come as people read them.
        let (is_text_file, is_xpath) = (place == "/", place.starts_with('/'));
        let is_source = (is_xpath && !is_text_file) || is_elements(text);
        let value = value_of(text).filter(|_| is_source && place.contains("/@"));
        let (text, other) = match value {
            Some(value) => (value, other.map(|other| value_of(other).unwrap_or(other))),
            None => (text, other),
        };
        let [before, after] = match value {
            Some(_) => ["", ""],
            None => [around[0].trim_start(), around[1].trim_end()],
        };
        let [before, after] = [before, after].map(|words| {
            if is_text_file {
                as_source(words)
            } else {
                words.to_owned()
            }
        });
        // Both get the same surroundings, so that only their own words differ.
        let whole = |text: &str| {
            let own = if is_source {
                text.trim().to_owned()
            } else {
                as_source(text.trim())
            };
            let is_gap = own.is_empty() && before.ends_with(' ');
            let after = after.strip_prefix(' ').filter(|_| is_gap).unwrap_or(&after);
            let joined = format!("{before}{own}{after}").replace(is_escape, "");
            if is_source {
                dedented(&joined)
            } else {
                joined.replace("\r\n", "\n")
            }
        };
        let (text, other) = (whole(text), whole(other.unwrap_or(text)));
        let mut marked = Marked {
            is_elements: is_elements(&text),
            ..Marked::default()
        };
        marked.fill(stretches(&text, &other));
        marked
    }

    fn fill(&mut self, stretches: Vec<Stretch>) {
        let (mut is_in_tag, mut shown) = (false, 0);
        for Stretch { pieces, differs } in stretches {
            let left_out = KEPT..if differs {
                0
            } else {
                pieces.len().saturating_sub(KEPT)
            };
            for (index, piece) in pieces.into_iter().enumerate() {
                let is_tag = is_in_tag || piece == "<";
                is_in_tag = is_tag && piece != ">";
                if shown == LONGEST {
                    self.is_cut_short = true;
                    return;
                } else if !left_out.contains(&index) {
                    let referred = reference(piece);
                    let text = referred.map_or_else(|| piece.to_owned(), |(c, _)| c.to_string());
                    self.push(&text, is_tag, differs);
                    shown += 1;
                } else if index == left_out.start {
                    self.push(" […] ", is_tag, false);
                }
            }
        }
    }

    fn push(&mut self, text: &str, is_tag: bool, differs: bool) {
        if self.parts.last().is_none_or(|part| part.is_tag != is_tag) {
            let runs = Vec::new();
            self.parts.push(Part { is_tag, runs });
        }
        let text = text.chars().map(visible);
        let runs = &mut self.parts.last_mut().expect("there is one now").runs;
        match runs.last_mut().filter(|run| run.differs == differs) {
            Some(run) => run.text.extend(text),
            None => runs.push(Run {
                text: text.collect(),
                differs,
            }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn html(text: &str, other: &str, place: &str) -> String {
        Marked::new(text, Some(other), place, &Default::default()).to_string()
    }

    #[test]
    fn references_are_read_in_xml_and_are_characters_in_a_text_file() {
        assert!(html("a &amp; b", "a", "/r/text()").contains("<mark>&#38; b</mark>"));
        assert!(html("a &amp; b", "a", "/").contains("<mark>&#38;amp; b</mark>"));
    }

    #[test]
    fn the_words_around_are_source_also_where_a_format_names_the_place() {
        let around = ["R &amp; D &lt; ".to_owned(), String::new()];
        let shown = Marked::new("x&amp;", Some("y"), "row 2", &around).to_string();
        assert!(
            shown.contains(">R &#38; D &#60; <mark>x&#38;amp;</mark>"),
            "{shown}"
        );
    }

    #[test]
    fn an_attribute_shows_as_its_value_and_runs_as_its_script_does() {
        let shown = html("title=\"كتاب كبير\"", "title='كتاب صغير'", "/r/@title");
        assert!(
            shown.contains("dir=\"auto\">كتاب <mark>كبير</mark></p>"),
            "{shown}"
        );
    }

    #[test]
    fn a_long_text_shows_what_is_around_the_difference() {
        let long = |word| format!("{0}{word} {0}", "and so on ".repeat(5000));
        let shown = html(&long("this"), &long("that"), "/");
        assert!(
            shown.contains("<mark>this</mark>") && shown.len() < 2000,
            "{shown}"
        );
    }
}
