//! One person cuts and pastes cells while another writes formulas that point at them.

use fastrand::Rng;

use super::cases::judge;
use super::files::{FORMATS, Rows, draw, letter};
use super::{Version, merges};
use crate::engine::soak;

const RATES: &str = "rate|0.19|net; twine|4|m; wax|2|kg; net|6|m";
const ASIDE: &str = "rate||net||0.19; twine|4|m; wax|2|kg; net|6|m";
const MOVED: &str = "values someone else moved";

#[test]
fn a_new_formula_follows_a_cell_or_a_block() {
    let formula = "|=B4*B1";
    judge(
        RATES,
        [ASIDE, &format!("{RATES}{formula}")],
        &format!("{ASIDE}|=B4*E1"),
        &[],
    );
    let block = "rate|0.19|net; twine|4|m; wax||kg||2; net||m||6";
    let sum = format!("{RATES}; sum|=SUM(B3:B4)|=B3");
    judge(
        RATES,
        [block, &sum],
        &format!("{block}; sum|=SUM(E3:E4)|=E3"),
        &[],
    );
    let sheet = |formula| format!("{}{formula} // T: x|0.19", RATES.replace("0.19", ""));
    let [base, theirs] = ["", formula].map(|formula| format!("{RATES}{formula} // T: x"));
    judge(&base, [&sheet(""), &theirs], &sheet("|=B4*T!B1"), &[]);
}

#[test]
fn a_value_that_moves_inside_a_table_is_followed_only_if_a_formula_went_along() {
    let table = |row: &str, rest: &str| format!("day|in|out; mon|5|3; {row}; wed|1|2{rest}");
    let [base, moved] = ["tue|7", "tue||7"];
    let sides = [table(moved, ""), table(base, "|=B3")];
    let listed = format!("S!D4: this cell refers to cells whose {MOVED}");
    judge(
        &table(base, ""),
        [&sides[0], &sides[1]],
        &table(moved, "|=B3"),
        &[&listed],
    );
    let sides = [table(moved, "|=C3"), table(base, "|=B3|=2*B3")];
    judge(
        &table(base, "|=B3"),
        [&sides[0], &sides[1]],
        &table(moved, "|=C3|=2*C3"),
        &[],
    );
}

#[test]
fn a_formula_that_went_along_to_another_sheet_is_no_rival_of_an_edit() {
    let with = |formula| format!("{RATES}|{formula} // T: x");
    let moved = |formula| with(formula).replace("0.19", "") + "|0.19";
    let sides = [moved("=B4*T!B1"), with("=B4*B1+1")];
    judge(
        &with("=B4*B1"),
        [&sides[0], &sides[1]],
        &moved("=B4*T!B1+1"),
        &[],
    );
}

#[test]
fn a_range_that_lost_an_end_is_listed() {
    let sum = "|=SUM(B1:B4)";
    judge(
        RATES,
        [ASIDE, &format!("{RATES}{sum}")],
        &format!("{ASIDE}{sum}"),
        &[MOVED],
    );
}

#[test]
fn a_value_that_is_replaced_and_kept_elsewhere_is_no_paste_if_formulas_stay() {
    let sides = ["now|31|=B1; before|27", "now|27|=B1|=B1*2; before|20"];
    judge(
        "now|27|=B1; before|20",
        sides,
        "now|31|=B1|=B1*2; before|27",
        &[],
    );
}

#[test]
fn a_cell_that_two_people_paste_in_two_places_is_listed() {
    let other = "rate||net; twine|4|m|||0.19; wax|2|kg; net|6|m";
    let both = "rate||net||0.19; twine|4|m|||0.19; wax|2|kg; net|6|m";
    judge(
        RATES,
        [ASIDE, other],
        both,
        &["(moved to S!E1) / (moved to S!F2)"],
    );
}

#[test]
fn only_a_formula_whose_author_missed_the_pastes_follows_them() {
    for format in FORMATS {
        let base = Version::first(&format.write(RATES));
        let further = ASIDE.replace("0.19", "|0.19");
        let later = further.replace("|kg", "|kg|=B1");
        let ours = [ASIDE, &further, &later].into_iter();
        let ours = ours.fold(base.clone(), |saved, drawn| {
            saved.then(&format.write(drawn), 7)
        });
        let theirs = base.then(&format.write(&format!("{RATES}|=B1")), 8);
        let merged = base.merge(&ours, &theirs);
        assert_eq!(
            format.read(&merged.version.lowered()),
            format!("{later}|=F1")
        );
        assert_eq!(merged.listed, [""; 0]);
    }
}

/// Every value is another, so a formula is right if it gives the value that its author saw.
#[test]
fn a_formula_gives_its_value_or_is_listed_wherever_a_block_goes() {
    const SIZE: usize = 9;
    let mut followed = 0;
    for seed in 0..u64::from(90 * soak()) {
        let (mut rng, format) = (Rng::with_seed(seed), FORMATS[seed as usize % FORMATS.len()]);
        let mut base: Rows = vec![vec![String::new(); SIZE]; SIZE];
        for at in (0..25).filter(|at| at % 6 == 0 || rng.u8(..5) > 0) {
            base[at / 5][at % 5] = format!("{}{}", ["ж", ""][at % 5 % 2], 100 + at);
        }
        let [(top, height, down), (left, width, across)] = [(); 2].map(|()| {
            let len = rng.usize(1..4);
            (rng.usize(..=5 - len), len, rng.usize(..=SIZE - len))
        });
        let block = || (0..height).flat_map(|row| (0..width).map(move |column| (row, column)));
        let mut cut = base.clone();
        block().for_each(|(row, column)| cut[top + row][left + column].clear());
        for (row, column) in block() {
            cut[down + row][across + column].clone_from(&base[top + row][left + column]);
        }
        let (row, column) = (top + rng.usize(..height), left + rng.usize(..width));
        if base[row][column].is_empty() {
            continue;
        }
        let formula = format!("=S!{}{}", letter(column), row + 1);
        let files = [(&base, ""), (&cut, ""), (&base, &*formula)];
        let [old, a, b] =
            files.map(|(rows, it)| format.write(&format!("{} // T: x|{it}", draw(rows))));
        let [merged, _] = merges(&old, &a, &b);
        let drawn = format.read(&merged.version.lowered());
        let right = format!(
            "{} // T: x|=S!{}{}",
            draw(&cut),
            letter(across + column - left),
            down + row - top + 1
        );
        assert!(
            drawn == right || !merged.listed.is_empty(),
            "seed {seed}: {drawn} is not {right}"
        );
        followed += u32::from(merged.listed.is_empty());
    }
    assert!(followed > 40 * soak(), "{followed}");
}
