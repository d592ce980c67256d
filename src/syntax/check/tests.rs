use super::*;

fn spans<'a>(text: &'a str, spans: &[Range<usize>]) -> Vec<&'a str> {
    spans.iter().map(|span| &text[span.clone()]).collect()
}

#[test]
fn sound_documents_have_no_lapse() {
    for text in [
        "<a/>",
        "<?xml version='1.0' encoding='UTF-8' standalone='no' ?>\r\n<!----><a b = '>\"'></a\n><?p?>",
        "<?xml-stylesheet href='s'?><語 é·='&#x1F333;&lt;'>]] > <![CDATA[<&]]]]></語>",
        "<!DOCTYPE a SYSTEM 'a.dtd'><a>&elsewhere;</a>",
        "<!DOCTYPE a [<!ENTITY % p SYSTEM 'p'>%p;<!ENTITY e '<'>]><a>&e;&f;</a>",
        "<!DOCTYPE a [<!ENTITY e '<b>&f;</b>'><!ENTITY f '&#38;#60;'><!ENTITY e '<'>]><a>&e;</a>",
        "<!DOCTYPE a [<!ENTITY unused '<b>&unused;'>]><a/>",
        "<!DOCTYPE a [<!ELEMENT a ((b|c)+,d?)*><!ELEMENT b (#PCDATA|c)*><!NOTATION n PUBLIC 'n'>\
         <!ATTLIST a x (1|2) '1' y NOTATION (n) #IMPLIED z IDREFS #FIXED 'q'>]><a/>",
    ] {
        assert_eq!(
            check(text).map(|summary| summary.lapse(text)),
            Ok(None),
            "{text}"
        );
    }
}

#[test]
fn the_offending_token_is_named() {
    for (text, token) in [
        ("", ""),
        ("<a><b></a>", "</a>"),
        ("<a></ab>", "</ab>"),
        ("<a><b c='d'>", "<b c='d'>"),
        ("<a/></a>", "</a>"),
        ("<a/> word \n", "word"),
        ("<a>x]]>y</a>", "]]>"),
        ("<a>R&D</a>", "&"),
        ("<a>1 < 2</a>", "<"),
        ("<a>&#0;</a>", "&#0;"),
        ("<a>\u{1}</b>", "\u{1}"),
        ("<a>\u{FFFF}</a>", "\u{FFFF}"),
        ("<a b='1' b='2'/>", " b='2'"),
        ("<a b='1'c='2'></a>", "<a b='1'c='2'>"),
        ("<a b='<'/> ", "<a b='<'/>"),
        ("<a><!-- x -- y --></a>", "<!-- x -- y -->"),
        ("<a><!-- x ---></a>", "<!-- x --->"),
        (" <?xml version='1.0'?><a/>", "<?xml version='1.0'?>"),
        ("<?xml version='2.0'?><a/>", "<?xml version='2.0'?>"),
        (
            "<!DOCTYPE a><!DOCTYPE b [<!-- > -->]><a/>",
            "<!DOCTYPE b [<!-- > -->]>",
        ),
        (
            "<!DOCTYPE a [<!ELEMENT a (b,c|d)>]><a/>",
            "<!ELEMENT a (b,c|d)>",
        ),
        (
            "<!DOCTYPE a [<!ENTITY e 'x > 5%'>]><a/>",
            "<!ENTITY e 'x > 5%'>",
        ),
        ("<!DOCTYPE a [<!ENTITY % p '&#37;p;'>%p;]><a/>", "%p;"),
        (
            "<!DOCTYPE a [<!ENTITY % p '<!ENTITY e \"<\">'>%p;]><a>&e;</a>",
            "&e;",
        ),
        (
            "<!DOCTYPE a [<!ENTITY e '&f;'><!ENTITY f '&e;'>]><a>&e;</a>",
            "&e;",
        ),
        ("<!DOCTYPE a [<!ENTITY e SYSTEM 'e'>]><a b='&e;'/>", "&e;"),
        (
            "<!DOCTYPE a [<!ENTITY e SYSTEM 'e' NDATA n>]><a>&e;</a>",
            "&e;",
        ),
        (
            "<!DOCTYPE a [<!ENTITY e '<b/>'>]><a>&e;<c d='&e;'/></a>",
            "&e;",
        ),
    ] {
        let malformed = check(text).expect_err(text);
        assert_eq!(&text[malformed.span], token, "{text}");
    }
}

#[test]
fn a_message_has_the_line_and_the_column_in_characters() {
    let malformed = check("<a>\r\n<gloss>\r\néé</glos></a>").unwrap_err();
    let expected = "3:3: </glos> does not close <gloss>, opened on line 2";
    assert_eq!(malformed.to_string(), expected);
}

#[test]
fn fragments_are_accepted_with_a_lapse() {
    let text = "<a/>\n<b x='&e;'>&f;&amp;</b>";
    let summary = check(text).unwrap();
    assert_eq!((summary.roots, summary.root_name.as_str()), (2, "a"));
    assert_eq!(spans(text, &summary.undeclared), ["&e;", "&f;"]);
    assert_eq!(summary.lapse(text).unwrap().line, 2);
    let text = "<?xml version='1.0' standalone='yes'?><!DOCTYPE a SYSTEM 'a'><a>&e;</a>";
    assert_eq!(spans(text, &check(text).unwrap().undeclared), ["&e;"]);
}

#[test]
fn prefixes_are_followed_through_their_scopes() {
    let text = "<a xmlns:p='u' xml:id='i'><b xmlns:p='v' xmlns:q='u' p:x='1' q:x='2'/><q:c/>\
                <d xmlns:r='u' p:x='1' r:x='3'/></a>";
    let summary = check(text).unwrap();
    assert_eq!(Vec::from_iter(summary.unbound), ["q"]);
    assert_eq!(summary.bindings["p"], "u");
    assert_eq!(spans(text, &summary.clashes), [" r:x='3'"]);
}

#[test]
fn a_repeat_is_found_among_many_attributes() {
    let attributes: String = (0..50).map(|n| format!(" a{n}=''")).collect();
    assert!(check(&format!("<a{attributes}/>")).is_ok());
    assert!(check(&format!("<a{attributes} a7=''/>")).is_err());
}

#[test]
fn nesting_is_limited() {
    let nested = |depth| "<a>".repeat(depth) + &"</a>".repeat(depth);
    assert!(check(&nested(MAX_DEPTH)).is_ok());
    assert!(check(&nested(MAX_DEPTH + 1)).unwrap_err().past_limit);
}

#[test]
fn entities_are_neither_expanded_nor_followed_by_recursion() {
    let mut text = String::from("<!DOCTYPE a [<!ENTITY e0 'ha'><!ENTITY % p0 ''>");
    for n in 0..20_000 {
        text += &format!("<!ENTITY e{} '&e{n};&e{n};'>", n + 1);
        text += &format!("<!ENTITY % p{} '&#37;p{n};&#37;p{n};'>", n + 1);
    }
    text += "%p20000;]><a b='&e20000;'>&e20000;</a>";
    assert!(check(&text).is_ok());
}

#[test]
fn content_must_balance() {
    assert_eq!(check_content("text &any; <a/><b>x</b> more"), Ok(()));
    for text in ["<a>", "</a>", "</a><a>", "&", "<!DOCTYPE a>"] {
        assert!(check_content(text).is_err(), "{text}");
    }
}
