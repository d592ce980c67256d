//! Fields of one record that have to agree: amounts that balance, and a field that depends on another.

use super::subject::Subject;
use super::walk::{Visit, child_elements};
use crate::syntax::{Digests, Mode, Outline, Rules, Tag, Token};
use crate::view::{Fault, Finding};

/// A hash of what an element says, whatever its layout.
pub(super) fn fingerprint(outline: &Outline, element: Token) -> u64 {
    let (own, rules) = (Outline::of(outline.slice(element.body())), Rules::default());
    let top = own.top(Mode::Content).next();
    top.map_or(0, |top| Digests::new(&own, &rules).hash(top, Mode::Content))
}

/// A decimal number, or a fraction such as `250/100`, as its numerator and denominator.
fn amount(text: &str) -> Option<(i128, i128)> {
    if let Some((numerator, denominator)) = text.split_once('/') {
        let denominator = denominator.parse().ok().filter(|&it: &i128| it > 0);
        return numerator.parse().ok().zip(denominator);
    }
    let (whole, decimals) = text.split_once('.').unwrap_or((text, ""));
    let numerator = [whole, decimals].concat().parse().ok();
    numerator.zip(10i128.checked_pow(u32::try_from(decimals.len()).ok()?))
}

fn sum((a, b): (i128, i128), (c, d): (i128, i128)) -> Option<(i128, i128)> {
    if b % d == 0 {
        return Some((a.checked_add(c.checked_mul(b / d)?)?, b));
    }
    Some((
        a.checked_mul(d)?.checked_add(c.checked_mul(b)?)?,
        b.checked_mul(d)?,
    ))
}

/// Whether the element has amounts that must add up to nothing, and are known not to.
pub(super) fn is_unbalanced(visit: Visit, rules: &Rules) -> bool {
    let outline = visit.outline;
    let value = |field: Token| amount(outline.slice(outline.shape(field).content).trim_ascii());
    let mut balances = rules
        .balanced
        .iter()
        .filter(|rule| rule.element.is_element(visit.parent_tag(), visit.tag()));
    balances.any(|rule| {
        let mut amounts = rule.amounts.below(outline, visit.token).into_iter();
        let total = amounts.try_fold((0, 1), |total, field| sum(total, value(field)?));
        total.is_some_and(|(numerator, _)| numerator != 0)
    })
}

impl Subject<'_> {
    pub fn check_balance(&self, visit: Visit) -> Option<Finding> {
        let sites = is_unbalanced(visit, self.rules)
            .then(|| self.changes.rivals(self.changes.within(visit.token.body())))??;
        let message = "these amounts no longer add up to zero".to_owned();
        Some(self.finding(
            Fault::Unbalanced,
            visit.token,
            message,
            self.both(sites, visit.token),
        ))
    }

    /// Lists an element that was changed by someone who lacked a change to what it depends on.
    pub fn check_dependence(&self, visit: Visit) -> Option<Finding> {
        let (outline, changes, parent) = (self.outline, self.changes, *visit.ancestors.last()?);
        let mut rules = self
            .rules
            .dependent
            .iter()
            .filter(|rule| rule.element.is_element(visit.parent_tag(), visit.tag()));
        rules.find_map(|rule| {
            let is_source = |sibling: &Token| {
                rule.on
                    .is_element(visit.parent_tag(), Tag::of(outline, *sibling))
            };
            let source = child_elements(outline, parent).find(is_source)?;
            let content = outline.shape(source).content;
            let mut own = changes
                .within(visit.token.body())
                .filter(|change| !change.is_move);
            let sites = own.find_map(|own| {
                let mut theirs = changes.within(content.clone());
                theirs.find_map(|theirs| changes.rivals([own, theirs]))
            })?;
            let message = format!(
                "<{}> was written for what <{}> said before",
                visit.tag().name,
                outline.name(source)
            );
            let sides = vec![
                (sites[0], self.quote(visit.token)),
                (sites[1], self.quote(source)),
            ];
            let finding = self.finding(Fault::Outdated, visit.token, message, sides);
            Some(finding.while_unchanged(fingerprint(outline, visit.token)))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_add_up_exactly_or_not_at_all() {
        let total = |texts: &[&str]| {
            texts
                .iter()
                .try_fold((0, 1), |total, text| sum(total, amount(text)?))
        };
        assert_eq!(total(&["0.1", "0.20", "-3/10"]).unwrap().0, 0);
        assert_ne!(total(&["1/3", "-0.333"]).unwrap().0, 0);
        for odd in ["1/0", "1e3", "", "1.2.3", &"9".repeat(60)] {
            assert_eq!(total(&[odd]), None, "{odd}");
        }
    }
}
