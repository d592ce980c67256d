use std::rc::Rc;

use super::marks::{close_at_splits, from_runs, to_runs};
use super::runs::{self, Formats, Item, Run};
use super::{places, ranges::Range, tags};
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

#[test]
fn a_place_is_the_paragraph_around_it() {
    let text = "<d><p a='1'>Frost &amp; <on/>hail<n><p>A note</p><p/></n> came</p><t/></d>";
    let place = |word: &str| places::at(text, text.find(word).unwrap(), "p");
    assert_eq!(place("note").unwrap(), "“A note”");
    assert!(place("came").unwrap().starts_with("“Frost & hail"));
    assert_eq!(place("<t/>"), None);
}
