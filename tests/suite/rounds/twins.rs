//! Two people each record the same file, and edit it before they first meet.

use super::people::Person;

/// Either may have the lower id, and so the first twin.
#[track_caller]
fn meet(base: &str, edits: [&str; 2], expected: &str) {
    for ids in [[1, 2], [2, 1]] {
        let [mut ana, mut bob] = ids.map(Person::new);
        for (person, edit) in [&mut ana, &mut bob].into_iter().zip(edits) {
            person.save(base.as_bytes());
            person.save(edit.as_bytes());
        }
        ana.pull(&bob, false, &mut fastrand::Rng::with_seed(1));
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
fn a_new_name_before_an_old_value_drops_neither() {
    let base = "<plist><dict><key>a</key><true/><key>b</key><false/><array/></dict></plist>";
    let named = base.replace("<array/>", "<key>c</key><array/>");
    let edit = |text: &str| text.replace("<true/>", "<integer>1</integer>");
    meet(base, [&named, &edit(base)], &edit(&named));
}
