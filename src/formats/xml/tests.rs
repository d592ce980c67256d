//! The tree gives back what it read, and says what the text means.

use super::*;

#[test]
fn what_is_not_changed_is_written_as_it_was() {
    let source = "<?xml version='1.0'?>\n<!DOCTYPE a [<!ENTITY e '>'>]><a\n  b = 'it&apos;s \"x\"' \
                  c=\"1\n2&#10;\" ><!-- <c> --><d/><d /><d></d><d>&#233; &e; > \r\n</d\n>\
                  <![CDATA[<&]]><?p?></a>\n<!-- end -->";
    let document = Document::parse(source).unwrap();
    assert_eq!(document.source(), source);
    assert_eq!(document.root.get("b"), Some("it's \"x\""));
    assert_eq!(document.root.get("c"), Some("1 2\n"));
    assert_eq!(document.root.text(), "é &e; > \n<&");
}

#[test]
fn what_is_changed_is_escaped() {
    let mut root = Element::parse("<a b='1'><![CDATA[\"]]></a>").unwrap();
    root.set("b", "<'\"\n");
    let Node::Text(moved) = root.children.remove(0) else {
        panic!("no text");
    };
    let root = root.with("c", moved).with_child(Node::text("]]>&"));
    assert_eq!(
        root.source(),
        "<a b='&lt;&apos;\"&#10;' c=\"&quot;\">]]&gt;&amp;</a>"
    );
}

#[test]
fn broken_or_deep_text_is_refused() {
    for source in [
        "", "x", "<a>", "<a></b>", "<a/><b/>", "<a b/>", "<a b='é", "</a>", "<a><!--",
    ] {
        assert_eq!(Element::parse(source), Err(Unparsed::Malformed), "{source}");
    }
    let nested = |depth| "<a>".repeat(depth) + &"</a>".repeat(depth);
    assert!(Element::parse(&nested(MAX_DEPTH)).is_ok());
    assert_eq!(
        Element::parse(&nested(MAX_DEPTH + 1)),
        Err(Unparsed::TooDeep)
    );
}

#[test]
fn prefixes_become_the_usual_ones() {
    let usual = [("", "urn:main"), ("r", "urn:links")];
    let mut root =
        Element::parse(r#"<x:a xmlns:x="urn:main"><x:b xmlns:y="urn:links" y:id="1"/></x:a>"#)
            .unwrap();
    assert!(root.use_prefixes(&usual));
    assert_eq!(
        root.source(),
        r#"<a xmlns="urn:main"><b xmlns:r="urn:links" r:id="1"/></a>"#
    );
    assert!(
        !Element::parse(r#"<a xmlns:r="urn:other"/>"#)
            .unwrap()
            .use_prefixes(&usual)
    );
}
