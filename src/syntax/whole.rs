//! Which changes to an element are a new version of all of it.

use super::{Digests, Kind, Mode, Outline, Path, Rules, Tag, Token};

impl Rules {
    /// Whether the change from an old element to a new one is to be recorded as a rewrite of the
    /// whole, so that it meets any other change to that element as a rival. `parent` is the new one's.
    pub fn is_rewritten_whole(
        &self,
        parent: Tag,
        (before, old): (&Digests, Token),
        (after, new): (&Digests, Token),
    ) -> bool {
        if new.kind != Kind::Element || old.kind != Kind::Element {
            return false;
        }
        let tag = Tag::of(after.outline, new);
        // Each side is read by these rules, so that a time stamp inside is no change.
        let differ = |read: &dyn Fn(&Digests, Token) -> Vec<u64>| {
            let [was, now] = [(before, old), (after, new)].map(|(digests, token)| {
                let outline = Outline::of(digests.outline.slice(token.body()));
                let top = outline.top(Mode::Content).next();
                top.map(|top| read(&Digests::new(&outline, self), top))
            });
            was != now
        };
        let hashes = |digests: &Digests, tokens: Vec<Token>| -> Vec<u64> {
            let hash = |token| digests.hash(token, Mode::Content);
            tokens.into_iter().map(hash).collect()
        };
        let content = |digests: &Digests, token: Token| {
            let shape = digests.outline.shape(token);
            hashes(digests, digests.outline.children(token, &shape).collect())
        };
        let fields_differ = |fields: &Path| {
            differ(&|digests, top| hashes(digests, fields.below(digests.outline, top)))
        };
        let mut dependences = self.dependent.iter();
        let is_depended_on = dependences
            .any(|rule| rule.on.is_element(parent, tag) && rule.element.may_be_in(parent));
        let is_volatile = self.volatile.has_element(parent, tag);
        let mut balances = self.balanced.iter();
        (self.whole.has_element(parent, tag) && differ(&|digests, top| hashes(digests, vec![top])))
            || ((is_depended_on || is_volatile) && differ(&content))
            || (self.shaped.iter()).any(|rule| {
                rule.element.is_element(parent, tag) && rule.by.iter().any(fields_differ)
            })
            || balances
                .any(|rule| rule.element.is_element(parent, tag) && fields_differ(&rule.amounts))
    }
}
