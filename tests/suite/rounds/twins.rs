//! Two people each record the same file, and edit it before they first meet.

use xylem::syntax::Rules;
use xylem::view::{ConflictKind, View};

use super::people::Person;

/// The first of the two after they have met. Either may have the lower id, and so the first twin.
fn met(base: &str, edits: [&str; 2]) -> [Person; 2] {
    [[1, 2], [2, 1]].map(|ids| {
        let [mut ana, mut bob] = ids.map(Person::new);
        for (person, edit) in [&mut ana, &mut bob].into_iter().zip(edits) {
            person.save(base.as_bytes());
            person.save(edit.as_bytes());
        }
        ana.pull(&bob, false, &mut fastrand::Rng::with_seed(1));
        ana
    })
}

#[track_caller]
fn meet(base: &str, edits: [&str; 2], expected: &str) {
    for ana in met(base, edits) {
        assert_eq!((&*ana.text(), ana.shows().1.len()), (expected, 0));
    }
}

#[test]
fn words_that_one_typed_again_elsewhere_stay_where_they_were_typed() {
    let base = "<p>one two three four <b>five</b> six</p>";
    let moved = "<p>four more <b>five</b> one two three and six</p>";
    let edit = |text: &str| text.replace("five", "five and a half");
    meet(base, [moved, &edit(base)], &edit(moved));
}

#[test]
fn an_addition_is_not_taken_for_its_equal_that_was_there() {
    let base = "<score><title/><bar/></score>";
    let edit = |text: &str| text.replace("title", "name");
    let longer = base.replace("<bar/>", "<bar/><bar/>");
    meet(base, [&longer, &edit(base)], &edit(&longer));
}

#[test]
fn a_new_name_before_an_old_value_drops_neither() {
    let base = "<plist><dict><key>a</key><true/><key>b</key><false/><array/></dict></plist>";
    let named = base.replace("<array/>", "<key>c</key><array/>");
    let edit = |text: &str| text.replace("<true/>", "<integer>1</integer>");
    meet(base, [&named, &edit(base)], &edit(&named));
}

#[test]
fn an_element_that_one_edited_and_the_other_took_away_is_listed() {
    let base = "<r><e><g>oak</g></e><e><g>elm</g></e><old/></r>";
    let edited = base.replace("elm", "elm tree");
    let deleted = "<r><e><g>oak</g></e><old/></r>";
    let moved = "<r><e><g>oak</g></e><old><e><g>elm</g></e></old></r>";
    for (taken, version) in [(deleted, 0), (deleted, 1), (moved, 1)] {
        for mut ana in met(base, [&edited, taken]) {
            let view = View::of(&ana.doc);
            let [conflict] = &view.conflicts[..] else {
                panic!("{:?} in {}", view.conflicts, ana.text());
            };
            assert_eq!(conflict.kind, ConflictKind::Delete);
            let rules = Rules::default();
            ana.draft(|draft| draft.take(&view, conflict, version, &rules).unwrap());
            let expected = [&edited, taken][version];
            assert_eq!((&*ana.text(), ana.shows().1.len()), (expected, 0));
        }
    }
}

/// Cy had only Bob's copy of the entry when she deleted it, so Ana's stays.
#[test]
fn all_that_was_added_to_a_deleted_twin_is_listed() {
    let rng = &mut fastrand::Rng::with_seed(1);
    let (empty, entry) = ("<r><a/></r>", "<r><a/><e id='1'><g>oak</g></e></r>");
    let [mut ana, mut bob, mut cy] = [1, 2, 3].map(Person::new);
    ana.save(empty.as_bytes());
    bob.pull(&ana, false, rng);
    ana.save(entry.as_bytes());
    bob.save(entry.as_bytes());
    cy.pull(&bob, false, rng);
    cy.save(empty.as_bytes());
    bob.save(entry.replace("</e>", "<x>one</x><x>two</x></e>").as_bytes());
    bob.pull(&ana, false, rng);
    bob.pull(&cy, false, rng);
    let versions = bob
        .shows()
        .1
        .into_iter()
        .flat_map(|it| it.conflict.versions);
    let listed: String = versions.filter_map(|version| version.text).collect();
    assert_eq!((&*bob.text(), &*listed), (entry, "<x>one</x><x>two</x>"));
}
