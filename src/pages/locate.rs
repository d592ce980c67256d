//! Where pages are in a text in which they have been edited.
//!
//! A save that changes every record would need all pages at once. But if a page's records are still
//! together and in their order, nothing has moved into it or out of it, and it can be recorded later.

use std::ops::Range;

use foldhash::HashSet;

use super::Found;
use crate::syntax::{Digests, Kind, Mode, Outline, Rules, common, hash, is_balanced};

struct Record {
    text: Range<usize>,
    key: Option<u64>,
}

/// The elements that have one of the `names`, at any depth, and what each is known by.
fn records(text: &str, names: &HashSet<String>, rules: &Rules) -> (Vec<Record>, Vec<u64>) {
    let outline = Outline::of(text);
    let digests = Digests::new(&outline, rules);
    let named = outline.all_elements();
    let named = named.filter(|&token| names.contains(outline.name(token)));
    let describe = |token| {
        let key = digests.key(token);
        let mark = key.unwrap_or_else(|| hash(0, outline.name(token)));
        let text = token.body();
        (Record { text, key }, mark)
    };
    named.map(describe).unzip()
}

/// Where the pages that are at `in_old` in the `old` text have their records in the `new` one.
pub fn locate(old: &str, in_old: &Found, new: &str, rules: &Rules) -> Found {
    let mut names = HashSet::default();
    for page in in_old.iter().flatten() {
        let outline = Outline::of(&old[page.clone()]);
        let elements = outline.top(Mode::Content);
        for token in elements.filter(|token| token.kind == Kind::Element) {
            if !names.contains(outline.name(token)) {
                names.insert(outline.name(token).to_owned());
            }
        }
    }
    let [(were, old_marks), (are, new_marks)] = [old, new].map(|text| records(text, &names, rules));
    let mut partners = vec![None; were.len()];
    for (was, is) in common(&old_marks, &new_marks) {
        partners[was] = Some(is);
    }
    let place = |page: &Range<usize>| {
        let [first, end] =
            [page.start, page.end].map(|at| were.partition_point(|it| it.text.start < at));
        let own = &were[first..end];
        let (last, _) = own.iter().enumerate().max_by_key(|(_, it)| it.text.end)?;
        let start = partners[first]?;
        let is_together = (0..own.len()).all(|nth| partners[first + nth] == Some(start + nth));
        // Records without keys are told apart only by counting them.
        let is_sure = own[0].key.is_some() || old_marks == new_marks;
        let inner =
            (is_together && is_sure).then(|| are[start].text.start..are[start + last].text.end)?;
        // A comment or an instruction at either end has to be there still.
        let before = new[..inner.start].strip_suffix(&old[page.start..own[0].text.start])?;
        let after = new[inner.end..].strip_prefix(old.get(own[last].text.end..page.end)?)?;
        let text = before.len()..new.len() - after.len();
        is_balanced(new.get(text.clone())?).then_some(text)
    };
    in_old.iter().map(|page| place(page.as_ref()?)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The text of each of two pages in `new`. In `old`, a line is a page.
    fn located<'n>(old: [&str; 2], new: &'n str) -> Vec<Option<&'n str>> {
        let text = format!("<r>{}\n{}</r>", old[0], old[1]);
        let range = |page: &str| text.rfind(page).map(|at| at..at + page.len());
        let found = locate(&text, &old.map(range).into(), new, &Rules::default());
        found.into_iter().map(|at| Some(&new[at?])).collect()
    }

    #[test]
    fn a_page_is_located_while_its_records_are_together() {
        let old = ["<e id='1'/><e id='2'/>", "<e id='3'/><e id='4'/>"];
        let second = "<e on='x' id='3'><n/></e> <e id='4'>text</e>";
        let added = format!("<r><e id='1'/><e id='9'/><e id='2'/>{second}</r>");
        assert_eq!(located(old, &added), [None, Some(second)]);
        let swapped = "<r><e id='1'/><e id='3'/><e id='2'/><e id='4'/></r>";
        assert_eq!(located(old, swapped), [None, None]);
        let divided = "<r><a><e id='1'/></a><a><e id='2'/></a></r>";
        assert_eq!(located(old, divided), [None, None]);
    }

    #[test]
    fn a_page_keeps_the_comments_at_its_ends() {
        let old = ["<e id='1'/> <!--a-->", "<?b?><e id='2'/>"];
        let edited = located(old, "<r><e id='1' n=''/> <!--a--><?b?><e id='2'>x</e></r>");
        assert_eq!(
            edited,
            [
                Some("<e id='1' n=''/> <!--a-->"),
                Some("<?b?><e id='2'>x</e>")
            ]
        );
        let reworded = located(old, "<r><e id='1'/> <!--A--><?b?><e id='2'/></r>");
        assert_eq!(reworded, [None, Some(old[1])]);
    }

    #[test]
    fn records_without_keys_are_located_only_if_none_came_or_went() {
        let old = ["<e>a</e><e>b</e>", "<e>c</e>"];
        let edited = located(old, "<r><e>A</e><e>B<n/></e><e>C</e></r>");
        assert_eq!(edited, [Some("<e>A</e><e>B<n/></e>"), Some("<e>C</e>")]);
        let added = located(old, "<r><e>new</e><e>A</e><e>B</e><e>C</e></r>");
        assert_eq!(added, [None, None]);
    }
}
