//! The last guard of well-formedness: mending what only a merge can break.

use std::ops::Range;

use super::{FileKind, Scope};
use crate::syntax::{
    Encoding, Form, Kind, Mode, Outline, Summary, check, declaration_len, unencodable,
};

/// Each round mends one fault. More than this many are not the work of a merge.
const MOST_ROUNDS: usize = 200;
const PLACEHOLDER: &str = "<empty/>";

/// Text that had to be changed, with where it stood and what stands there now.
#[derive(Debug, Clone)]
pub struct Repair {
    pub at: Range<usize>,
    pub was: String,
    pub now: String,
}

fn splice(text: &mut String, mut patches: Vec<(Range<usize>, String)>) {
    if patches.is_empty() {
        return;
    }
    patches.sort_by_key(|(range, _)| (range.start, range.end));
    let (mut patched, mut done) = (String::with_capacity(text.len()), 0);
    for (range, new) in patches {
        if let Some(unchanged) = text.get(done..range.start) {
            patched.extend([unchanged, &new]);
            done = range.end;
        }
    }
    *text = patched + &text[done..];
}

/// Makes a merged text fit to be written, and says what that took away.
pub fn repair(text: &mut String, kind: FileKind, form: &mut Form, scope: &Scope) -> Vec<Repair> {
    let repairs = if kind == FileKind::Xml {
        mend(text, scope)
    } else {
        Vec::new()
    };
    let foreign = unencodable(text, form.encoding);
    if foreign.is_empty() {
        return repairs;
    }
    if kind != FileKind::Xml || !may_hold_references(text, &foreign) {
        (form.encoding, form.bom) = (Encoding::default(), false);
        let declaration = &text[..if kind == FileKind::Xml {
            declaration_len(text)
        } else {
            0
        }];
        let name = declaration.find("encoding").and_then(|at| {
            let start = at + declaration[at..].find(['"', '\''])? + 1;
            Some(start..start + declaration[start..].find(['"', '\''])?)
        });
        splice(
            text,
            name.map(|range| (range, form.encoding.name().to_owned()))
                .into_iter()
                .collect(),
        );
    }
    repairs
}

fn mend(text: &mut String, scope: &Scope) -> Vec<Repair> {
    let mut repairs = Vec::new();
    for _ in 0..MOST_ROUNDS {
        let (faults, declarations) = match check(text) {
            Ok(summary) => {
                let entities = summary
                    .undeclared
                    .iter()
                    .filter(|range| !scope.entities.contains(&text[(*range).clone()]));
                let clashes = summary.clashes.iter().filter(|_| !scope.has_clashes);
                (
                    entities.chain(clashes).cloned().collect(),
                    Some(declarations(text, &summary, scope)),
                )
            }
            Err(malformed) if malformed.past_limit => break,
            Err(malformed) => (vec![malformed.span], None),
        };
        let mut patches = Vec::new();
        for at in faults {
            let was = text.get(at.clone()).unwrap_or_default().to_owned();
            let now = match was.strip_prefix('&') {
                Some(name) => format!("&amp;{name}"),
                None if was.is_empty() => PLACEHOLDER.to_owned(),
                None => String::new(),
            };
            patches.push((at.clone(), now.clone()));
            repairs.push(Repair { at, was, now });
        }
        let is_done = declarations.is_some();
        patches.extend(declarations.into_iter().flatten());
        splice(text, patches);
        if is_done {
            return repairs;
        }
    }
    if check(text).is_err_and(|malformed| !malformed.past_limit) {
        let was = std::mem::replace(text, PLACEHOLDER.to_owned());
        repairs.push(Repair {
            at: 0..0,
            was,
            now: PLACEHOLDER.to_owned(),
        });
    }
    repairs
}

/// Declares on the root each prefix that lost its declaration while somebody began to use it.
fn declarations(text: &str, summary: &Summary, scope: &Scope) -> Vec<(Range<usize>, String)> {
    let mut patches = Vec::new();
    let prefixes: Vec<&String> = summary.unbound.difference(&scope.unbound).collect();
    if prefixes.is_empty() {
        return patches;
    }
    let outline = Outline::of(text);
    for root in outline
        .top(Mode::Content)
        .filter(|token| token.kind == Kind::Element)
    {
        let shape = outline.shape(root);
        for &prefix in &prefixes {
            let name = format!("xmlns:{prefix}");
            let spare = scope.spares.get(prefix);
            let bound = summary
                .bindings
                .get(prefix)
                .filter(|_| !spare.is_some_and(|spare| spare.is_rebound));
            let known = bound.or(spare.map(|spare| &spare.uri));
            let uri = known.map_or_else(
                || format!("urn:xylem:{prefix}"),
                |uri| uri.replace('"', "&quot;"),
            );
            if !outline
                .attributes(&shape)
                .any(|attribute| outline.name(attribute) == name)
            {
                patches.push((shape.name.end..shape.name.end, format!(" {name}=\"{uri}\"")));
            }
        }
    }
    patches
}

/// Whether each of the sorted offsets is in text or in an attribute's value.
fn may_hold_references(text: &str, offsets: &[usize]) -> bool {
    let outline = Outline::of(text);
    let count = |range: Range<usize>| {
        offsets.partition_point(|&at| at < range.end)
            - offsets.partition_point(|&at| at < range.start)
    };
    let mut escapable = 0;
    let mut lists = vec![outline.top(Mode::Content)];
    while let Some(list) = lists.pop() {
        for token in list.filter(|token| count(token.body()) > 0) {
            let shape = outline.shape(token);
            match token.kind {
                Kind::Word | Kind::Attribute => escapable += count(shape.content),
                Kind::Element => {
                    lists.extend([outline.attributes(&shape), outline.children(token, &shape)])
                }
                _ => return false,
            }
        }
    }
    escapable == offsets.len()
}
