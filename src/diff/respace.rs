//! Subtrees that differ only in white space. They get no nodes and open no edges, so that a
//! reformat of a large file stays cheap, now and in every later command.

use super::side::Side;
use crate::syntax::{Kind, Outline, Token, is_space};
use crate::view::Part;

/// A longer subtree is opened, and its children are looked at one by one.
const LONGEST: usize = 32 * 1024;

/// White space that differs: the offsets of its token and of its end in the old text, and its new text.
pub(super) type Respaced<'t> = (usize, Part, usize, &'t str);

/// Visits each difference in white space inside two tokens. Returns false if they differ otherwise.
pub(super) fn walk<'t>(
    [old, new]: [&Outline<'t>; 2],
    tops: [Token; 2],
    mut visit: impl FnMut(Respaced<'t>),
) -> bool {
    let mut pending = vec![tops];
    while let Some([a, b]) = pending.pop() {
        let (was, now) = (old.shape(a), new.shape(b));
        let closings = [
            was.closing.clone().map(|range| old.slice(range)),
            now.closing.clone().map(|range| new.slice(range)),
        ];
        if a.kind != b.kind
            || a.kind.inner_mode().is_none()
            || a.kind == Kind::Doctype
            || old.name(a) != new.name(b)
            || closings[0] != closings[1]
        {
            return false;
        }
        let mut compare = |owner: Token, part, was: std::ops::Range<usize>, now| {
            if old.slice(was.clone()) != new.slice(std::ops::Range::clone(&now)) {
                visit((owner.start(), part, was.end, new.slice(now)));
            }
        };
        compare(a, Part::Gap, was.gap.clone(), now.gap.clone());
        compare(a, Part::Tail, was.tail.clone(), now.tail.clone());
        let mut theirs = new.attributes(&now).chain(new.children(b, &now));
        for x in old.attributes(&was).chain(old.children(a, &was)) {
            let Some(y) = theirs.next() else { return false };
            let is_first_word = x.kind == Kind::Word && x.lead().start == was.content.start;
            compare(
                if is_first_word { a } else { x },
                if is_first_word {
                    Part::Head
                } else {
                    Part::Lead
                },
                x.lead(),
                y.lead(),
            );
            pending.extend((old.slice(x.body()) != new.slice(y.body())).then_some([x, y]));
        }
        if theirs.next().is_some() {
            return false;
        }
    }
    true
}

/// Whether two nodes differ in white space alone.
pub(super) fn is_respaced(old: &Side, o: usize, new: &Side, n: usize) -> bool {
    let solid = |text| str::bytes(text).filter(|&byte| !is_space(byte));
    let (was, now) = (old.body(o), new.body(n));
    was.len().max(now.len()) <= LONGEST
        && solid(was).eq(solid(now))
        && walk(
            [old.outline(), new.outline()],
            [old.token(o), new.token(n)],
            |_| {},
        )
}
