use std::rc::Rc;

use super::marks::{close_at_splits, from_runs, to_runs};
use super::runs::{self, Formats, Item, Run};
use super::{guide::guide, ranges::Range, tags, wording::Terms};
use crate::formats::xml::Element;

/// The runs of a merged paragraph as `text[formats]`, and how many doubts it raised.
fn read(paragraph: Element) -> (String, usize) {
    let mut doubts = Vec::new();
    let show = |run: Run| match run.item {
        Item::Text(text) if run.formats.is_empty() => text,
        Item::Text(text) => {
            let formats: String = run
                .formats
                .iter()
                .map(|(name, value)| format!("{name}{value}"))
                .collect();
            format!("[{formats}:{text}]")
        }
        _ => "*".to_owned(),
    };
    let runs = to_runs(paragraph.children, |_| false, &mut doubts);
    (runs.into_iter().map(show).collect(), doubts.len())
}

fn paragraph(source: &str) -> Element {
    Element::parse(&format!("<p>{source}</p>")).unwrap()
}

#[test]
fn any_runs_come_back_from_their_marks() {
    let long = "o".repeat(300);
    let pieces = [
        "old",
        " ",
        "  ",
        "mill,",
        "我",
        "们",
        "น้ำ",
        "\u{e49}",
        "كتب",
        "(",
        &long,
        "",
    ];
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..500 {
        let mut given = Vec::new();
        for _ in 0..random.usize(..8) {
            let all = [("b", ""), ("color", "red"), ("color", "blue")];
            let chosen = all.iter().filter(|_| random.bool());
            let formats: Formats = chosen
                .map(|&(name, value)| (name.into(), value.into()))
                .collect();
            let item = match pieces[random.usize(..pieces.len())] {
                "" => Item::Object(Element::new("tab")),
                text => Item::Text(text.to_owned()),
            };
            runs::push(&mut given, Run::new(item, &Rc::new(formats)));
        }
        let mut doubts = Vec::new();
        assert_eq!(
            to_runs(from_runs(given.clone()), |_| false, &mut doubts),
            given
        );
        assert_eq!(doubts, []);
    }
}

#[test]
fn overlapping_ranges_are_counted() {
    let both_bold = "<on b=''/>a <on b=''/>b<off b=''/> c<off b=''/> d";
    assert_eq!(read(paragraph(both_bold)), ("[b:a b c] d".into(), 0));
    let both_plain = "<on b=''/>a<off b=''/> b<off b=''/> c <on b=''/>d <on b=''/>e<off b=''/>";
    assert_eq!(read(paragraph(both_plain)), ("[b:a] b c d [b:e]".into(), 1));
}

#[test]
fn rival_values_lost_ends_and_retyped_parts_are_doubts() {
    let rivals = "<on c='1'/>a <on c='2'/>b<off c='1'/><off c='2'/>";
    assert_eq!(read(paragraph(rivals)), ("[c1:a ][c2:b]".into(), 1));
    let lost = "a<off b=''/> b <on b=''/>c<off b=''/>";
    assert_eq!(read(paragraph(lost)), ("a b [b:c]".into(), 1));
    let retyped = "<on b=''/>went<off b='' without='ing'/>";
    assert_eq!(read(paragraph(retyped)), ("[b:went]".into(), 1));
}

#[test]
fn spaces_around_marks_are_one_space() {
    let source = " <on b=''/> a <off b=''/> b<on i=''/>c<off i=''/>";
    assert_eq!(read(paragraph(source)), ("[b:a] b [i:c]".into(), 0));
}

#[test]
fn a_range_goes_on_over_a_split() {
    let mut body = Element::parse("<d><p>a <on b=''/>b</p><p>c<off b=''/> d</p></d>").unwrap();
    close_at_splits(&mut body, "p");
    let halves: Vec<_> = body.into_elements().map(read).collect();
    assert_eq!(halves, [("a [b:b]".into(), 0), ("[b:c] d".into(), 0)]);
}

#[test]
fn parted_and_doubled_ranges_are_mended() {
    let range = Range {
        what: "bookmark",
        start: "s",
        end: "e",
        name: "n",
    };
    let mut tree = paragraph("<e n='a'/>x<s n='a'/><s n='b'/><e n='b'/><s n='b'/><e n='b'/>");
    let mut doubts = Vec::new();
    range.mend(&mut tree, &mut doubts);
    assert_eq!(
        tree,
        paragraph("x<s n='a'/><e n='a'/><s n='b'/><e n='b'/><s n='b1'/><e n='b1'/>")
    );
    assert_eq!(doubts.len(), 3);
}

#[test]
fn a_renumbered_thing_keeps_its_tag() {
    let previous = paragraph("<c id='t1'>first</c><c id='t2'>second</c>");
    let mut tree = paragraph("<c id='1'>new</c><c id='2'>first</c><c id='3'>second</c>");
    tags::retag(&mut tree, Some(&previous), &[("c", "id")]);
    let tags: Vec<_> = tree
        .elements()
        .filter_map(|thing| thing.get("id"))
        .collect();
    assert!(tags[0].starts_with('x') && tags[1..] == ["t1", "t2"]);
}

const TERMS: Terms = Terms {
    body: "d",
    paragraph: "p",
    row: "r",
    is_heading: |tag| tag.attribute("h").is_some(),
    shown_name: str::to_owned,
    in_line: &[("n", "note")],
    parts: &[("t", "table"), ("r", "row"), ("s", "style")],
};

#[test]
fn a_place_is_the_paragraph_around_it_under_its_heading() {
    let text = "<x><d><p h=''>Weather</p><p a='1'>Frost &amp; <on b=''/>hail<n><p>A note</p><p/></n> came</p>\
        <t><r><c><p>May</p></c><c><p>wet</p></c></r></t></d><s key='Title' b=''/></x>";
    let guide = guide(text, &TERMS);
    let told = |word: &str| {
        let at = text.find(word).unwrap();
        [guide.record(at), guide.place(at)].map(Option::unwrap_or_default)
    };
    assert_eq!(told("note"), ["section “Weather” › note", "“A note”"]);
    assert_eq!(told("came"), ["section “Weather”", "“Frost & hail came”"]);
    assert_eq!(
        told("wet"),
        ["section “Weather” › table › row “May | wet”", "“wet”"]
    );
    assert_eq!(told("b=''/></x>"), ["", "style “Title”"]);
}

#[test]
fn a_piece_is_told_without_markup() {
    let guide = guide("<p a='1'>x</p>", &TERMS);
    let told = |piece: &str, at: usize| guide.readable(piece, at).unwrap();
    assert_eq!(
        told("<on b=''/>R&amp;D<n><p>Why</p></n>", 9),
        "R&D[note: Why]"
    );
    assert_eq!(
        told("<off color='red' with=' '/>", 9),
        "[colour: red up to here]"
    );
    assert_eq!(
        told("pPr.jc='center' pPr.ind.left='567'", 3),
        "alignment: center, indent left: 1.00cm"
    );
    assert_eq!(told("jc='center'", 9), "jc='center'");
}
