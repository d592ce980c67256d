//! Two people's edits to cells, rows, columns and sheets, which merge alike in every format.

use super::files::FORMATS;
use super::{Version, merges};

const STOCK: &str = "item|n; twine|4; 杭|30; wax|2; total|=SUM(B2:B4)";

/// `right` has the results that may show, with ` or ` between them.
#[track_caller]
pub fn judge(base: &str, sides: [&str; 2], right: &str, listed: &[&str]) {
    for format in FORMATS {
        let [base, a, b] = [base, sides[0], sides[1]].map(|drawn| format.write(drawn));
        for merged in merges(&base, &a, &b) {
            let file = merged.version.lowered();
            let drawn = format.read(&file);
            assert!(
                right.split(" or ").any(|it| it == drawn),
                "{format:?}: {drawn} {:?}",
                merged.listed
            );
            assert_eq!(
                merged.listed.len(),
                listed.len(),
                "{format:?}: {:?}",
                merged.listed
            );
            for (seen, wanted) in merged.listed.iter().zip(listed) {
                assert!(seen.contains(wanted), "{format:?}: {seen}");
            }
            assert_eq!(format.read(&merged.version.then(&file, 9).lowered()), drawn);
        }
    }
}

#[test]
fn cells_of_one_run_stay_in_their_columns() {
    judge(
        "a|0|0|0; b",
        ["a|1|0|0; b|ja", "a|0|0|2; b||oui"],
        "a|1|0|2; b|ja|oui",
        &[],
    );
    judge(
        "a; ; ; b",
        ["a; |x; ; b", "a; ||y; ; b"],
        "a; |x|y; ; b",
        &[],
    );
}

#[test]
fn two_edits_of_a_cell_are_one_conflict_that_names_it() {
    let sides = ["new|0; a|1; b|dark red wax", "a|1; b|red wax candle"];
    let right = "new|0; a|1; b|dark red wax or new|0; a|1; b|red wax candle";
    judge(
        "a|1; b|red wax",
        sides,
        right,
        &["S!B3: dark red wax / red wax candle"],
    );
    judge(
        "a|1",
        ["a|1; x", "a|1; y"],
        "a|1; x or a|1; y",
        &["S!A2: x / y"],
    );
}

#[test]
fn a_new_formula_follows_its_cells() {
    let theirs = "item|n; twine|4; 杭|30; wax|2|=B4*2; total|=SUM(B2:B4)|=SUM(B3:B4)";
    let row = "item|n; twine|4; ᚠ|1; 杭|30; wax|2; total|=SUM(B2:B5)";
    let right = "item|n; twine|4; ᚠ|1; 杭|30; wax|2|=B5*2; total|=SUM(B2:B5)|=SUM(B4:B5)";
    judge(STOCK, [row, theirs], right, &[]);
    let column = "item|unit|n; twine|m|4; 杭||30; wax||2; total||=SUM(C2:C4)";
    let right = "item|unit|n; twine|m|4; 杭||30; wax||2|=C4*2; total||=SUM(C2:C4)|=SUM(C3:C4)";
    judge(STOCK, [column, theirs], right, &[]);
}

#[test]
fn a_formula_follows_a_sheet_that_is_renamed_and_moved() {
    let sides = ["B: x // Склад: new; a|1; b|2", "A: a|1; b|2 // B: x|=A!B2"];
    judge(
        "A: a|1; b|2 // B: x",
        sides,
        "B: x|=Склад!B3 // Склад: new; a|1; b|2",
        &[],
    );
}

#[test]
fn a_range_shrinks_at_both_ends() {
    let sides = [
        "item|n; 杭|30; wax|2; total|=SUM(B2:B3)",
        "item|n; twine|4; 杭|30; total|=SUM(B2:B3)",
    ];
    judge(STOCK, sides, "item|n; 杭|30; total|=SUM(B2:B2)", &[]);
}

#[test]
fn a_total_that_both_extend_has_both_rows() {
    let with =
        |rows: &str, last| format!("item|n; twine|4; 杭|30; wax|2; {rows}; total|=SUM(B2:B{last})");
    let right = format!(
        "{} or {}",
        with("a|1; b|2; c|3", 7),
        with("c|3; a|1; b|2", 7)
    );
    judge(STOCK, [&with("a|1; b|2", 6), &with("c|3", 5)], &right, &[]);
    judge(
        STOCK,
        [&with("a|1", 5), &with("a|1", 5)],
        &with("a|1", 5),
        &[],
    );
}

#[test]
fn records_that_both_append_all_arrive() {
    let sides = [
        "k|v|=SUM(B2:B4); a|1; b|2|=B3; c|3",
        "k|v|=SUM(B2:B3); a|1; d|4|=B3",
    ];
    judge(
        "k|v|=SUM(B2:B2); a|1",
        sides,
        "k|v|=SUM(B2:B5); a|1; d|4|=B3; b|2|=B4; c|3",
        &[],
    );
    judge(
        "a|1|=B1",
        ["a|1|=B1; b|2|=C1+B2", "a|1|=B1; c|3|=C1+B2"],
        "a|1|=B1; b|2|=C1+B2; c|3|=C1+B3 or a|1|=B1; c|3|=C1+B2; b|2|=C1+B3",
        &["leaves out the row above it"],
    );
    let sides = ["k|en|de; 1|yes|ja", "k|en|fr; 1|yes|oui"];
    judge(
        "k|en; 1|yes",
        sides,
        "k|en|de|fr; 1|yes|ja|oui or k|en|fr|de; 1|yes|oui|ja",
        &[],
    );
    let sides = [
        "a|1; b|2 // T: =SUM(S!B1:B99)",
        "a|1; c|3 // T: =SUM(S!B1:B99)",
    ];
    let right = "a|1; b|2; c|3 // T: =SUM(S!B1:B99) or a|1; c|3; b|2 // T: =SUM(S!B1:B99)";
    judge("a|1 // T: =SUM(S!B1:B99)", sides, right, &[]);
    judge("a|1", ["a|1; b|2", "a|1; ||note"], "a|1; b|2|note", &[]);
    let right = "a|1; b|2; b|3 or a|1; b|3; b|2";
    judge(
        "a|1",
        ["a|1; b|2", "a|1; b|3"],
        right,
        &["S!3:3: two people each added a row for b"],
    );
}

#[test]
fn an_edit_goes_along_with_a_row_that_is_sorted_or_renumbered() {
    let sorted = "item|n; wax|2; twine|4; 杭|30; total|=SUM(B2:B4)";
    let edited = "item|n; twine|5; 杭|30; wax|2|soft; total|=SUM(B2:B4)|=B3";
    judge(
        STOCK,
        [sorted, edited],
        "item|n; wax|2|soft; twine|5; 杭|30; total|=SUM(B2:B4)|=B4",
        &[],
    );
    judge(
        "1|a; 2|b; 3|c",
        ["1|a; 2|x; 3|b; 4|c", "1|a; 2|b|!; 3|c"],
        "1|a; 2|x; 3|b|!; 4|c",
        &[],
    );
    judge(
        "a|b|c; 1|2|3",
        ["c|a|b; 3|1|2", "a|b|c; 1|2|9"],
        "c|a|b; 9|1|2",
        &[],
    );
}

#[test]
fn a_row_that_is_moved_far_leaves_the_others_their_places() {
    let sides = ["h; a; b; c; d; e; f; g", "a; b; c; x; d; e; f; g; h|=A5"];
    judge(
        "a; b; c; d; e; f; g; h",
        sides,
        "h|=A6; a; b; c; x; d; e; f; g",
        &[],
    );
}

#[test]
fn no_guess_is_made_among_equal_rows() {
    let sides = ["top; 0|0; 0|0; 0|0; 0|0; end", "top; 0|0; 0|7; 0|0; end"];
    judge("top; 0|0; 0|0; 0|0; end", sides, sides[0], &["0 | 7"]);
    let sides = ["1|0; 0|0; 0|0; 0|0", "0|0; 0|0; 0|7; 0|0"];
    judge("0|0; 0|0; 0|0; 0|0", sides, "1|0; 0|0; 0|7; 0|0", &[]);
}

#[test]
fn what_meets_a_deletion_is_listed() {
    let without = "item|n; twine|4; wax|2; total|=SUM(B2:B3)";
    judge(
        STOCK,
        [without, &STOCK.replace("30", "31")],
        without,
        &["杭 | 31"],
    );
    let right = format!("{without}|=#REF!");
    judge(
        STOCK,
        [without, &format!("{STOCK}|=B3")],
        &right,
        &["S!C4: this cell refers to cells that"],
    );
    let sides = ["a|c; 1|3; x", "a|b|c; 1|2|3; x|new"];
    judge(
        "a|b|c; 1|2|3; x",
        sides,
        "a||c; 1||3; x|new",
        &["S!B:B: one person deleted"],
    );
}

#[test]
fn a_record_in_the_place_of_another_takes_no_edit_of_it() {
    let replaced = STOCK.replace("杭|30", "net|6");
    judge(
        STOCK,
        [&replaced, &STOCK.replace("30", "31")],
        &replaced,
        &["杭 | 31"],
    );
}

#[test]
fn a_row_of_which_some_cells_were_shifted_takes_no_edit() {
    let shifted = "a|1|k|x; b|2|l; c|3|m|y; d|4|n|z";
    let sides = [shifted, "a|1|k|x; b|2|l|y; c|7|m|z; d|4|n"];
    judge(
        "a|1|k|x; b|2|l|y; c|3|m|z; d|4|n",
        sides,
        shifted,
        &["c | 7 | m | z"],
    );
}

#[test]
fn two_new_sheets_of_one_name_both_show() {
    let right = "a // N: x // N (2): y or a // N: y // N (2): x";
    judge(
        "a",
        ["a // N: x", "a // N: y"],
        right,
        &["two sheets were named N"],
    );
}

#[test]
fn a_long_sheet_with_no_unique_row_is_aligned() {
    let mut rng = fastrand::Rng::with_seed(1);
    let row = |at| format!("{}|{}|{}", at % 2, rng.u8(..3), rng.u8(..3));
    let mut rows: Vec<String> = (0..2000).map(row).collect();
    let base = rows.join("; ");
    let mut theirs = rows.clone();
    theirs[1500] += "|seen";
    rows.insert(300, "5|5|5".into());
    let format = FORMATS[2];
    let first = Version::first(&format.write(&base));
    let [ours, other] = [(&rows, 7), (&theirs, 8)]
        .map(|(it, site)| first.then(&format.write(&it.join("; ")), site));
    theirs.insert(300, "5|5|5".into());
    assert_eq!(
        format.read(&first.merge(&ours, &other).version.lowered()),
        theirs.join("; ")
    );
}

#[test]
fn rows_are_deleted_on_each_side_of_one_that_was_deleted_before() {
    for format in FORMATS {
        let first = Version::first(&format.write("a|1; b|2; c|3; d|4; e|5"));
        let base = first.then(&format.write("a|1; b|2; d|4; e|5"), 1);
        let ours = base.then(&format.write("a|1; d|4; e|5"), 1);
        let merged = base.merge(&ours, &base.then(&format.write("a|1; b|2; e|5"), 2));
        assert_eq!(format.read(&merged.version.lowered()), "a|1; e|5");
        assert!(merged.listed.is_empty(), "{:?}", merged.listed);
    }
}
