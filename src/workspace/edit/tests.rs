use super::*;

/// An action in the words of the command line, separated by " ~ ".
fn action(words: &str) -> Action {
    let words: Vec<&str> = words.split(" ~ ").collect();
    let (xpath, last) = (words[1].to_owned(), words[words.len() - 1].to_owned());
    match words[0] {
        "set" => Action::Set { xpath, text: last },
        "delete" => Action::Delete { xpath },
        "rename" => Action::Rename { xpath, name: last },
        "append" => Action::Append { xpath, xml: last },
        "before" => Action::InsertBefore { xpath, xml: last },
        "after" => Action::InsertAfter { xpath, xml: last },
        "move" => Action::Move {
            xpath,
            parent: last,
        },
        other => panic!("no action {other}"),
    }
}

fn edit(text: &str, words: &str) -> Result<String, EditError> {
    apply(text.into(), &[action(words)]).map(|bytes| String::from_utf8(bytes).unwrap())
}

#[track_caller]
fn expect(cases: &[(&str, &str, &str)]) {
    for (before, words, after) in cases {
        assert_eq!(
            edit(before, words).as_deref(),
            Ok(*after),
            "{words} on {before}"
        );
    }
}

#[test]
fn set_escapes_for_the_place() {
    expect(&[
        (
            "<a >x<b/></a >",
            "set ~ /a ~ R&D <\"now\">",
            "<a >R&amp;D &lt;\"now\"&gt;</a >",
        ),
        ("<a b='1'/>", "set ~ /a ~ x", "<a b='1'>x</a>"),
        (
            "<a b = '>' c=\"2\"/>",
            "set ~ //@* ~ '\"\n",
            "<a b = '&apos;\"&#10;' c=\"'&quot;&#10;\"/>",
        ),
        (
            "<a>x<![CDATA[<]]>y<b/>z</a>",
            "set ~ /a/text()[.='x<y'] ~ w",
            "<a>w<b/>z</a>",
        ),
        ("<!--x--><a/>", "set ~ /comment() ~ <&", "<!--<&--><a/>"),
        (
            "<?p?><?q 1?><a/>",
            "set ~ /processing-instruction('p') ~ x",
            "<?p x?><?q 1?><a/>",
        ),
        (
            "<a><b><b>1</b></b><b/></a>",
            "set ~ //b ~ 2",
            "<a><b>2</b><b>2</b></a>",
        ),
    ]);
}

#[test]
fn delete_takes_indentation_but_no_space_between_words() {
    expect(&[
        (
            "<a>\n  <b><b/></b>\n  <c/>\n  <b/>\n</a>",
            "delete ~ //b",
            "<a>\n  <c/>\n</a>",
        ),
        ("<a>\n  <b/><c/>\n</a>", "delete ~ //b", "<a>\n  <c/>\n</a>"),
        ("<a>\n  <b/><c/>\n</a>", "delete ~ /a/*", "<a>\n</a>"),
        ("<p>one\n <b/>two</p>", "delete ~ //b", "<p>one\n two</p>"),
        ("<a\n  b='1'\n  c='2'/>", "delete ~ //@b", "<a\n  c='2'/>"),
        ("<!--x-->\n<a/>\n", "delete ~ //comment()", "<a/>\n"),
        ("<a>x <b/></a>", "delete ~ /a/node()", "<a></a>"),
    ]);
}

#[test]
fn rename_reaches_both_tags_of_nested_matches() {
    expect(&[
        (
            "<b x='1'><b/></b >",
            "rename ~ //b ~ long",
            "<long x='1'><long/></long >",
        ),
        (
            "<b xmlns='u' x='1'/>",
            "rename ~ /b/@x ~ xml:id",
            "<b xmlns='u' xml:id='1'/>",
        ),
    ]);
}

#[test]
fn new_nodes_are_indented_as_their_siblings() {
    expect(&[
        (
            "<a>\n\t<b/>\n</a>",
            "append ~ /a ~ <c/><d/>",
            "<a>\n\t<b/>\n\t<c/>\n\t<d/>\n</a>",
        ),
        (
            "<a>\r\n <b/>\r\n</a>",
            "before ~ //b ~ <c/>",
            "<a>\r\n <c/>\r\n <b/>\r\n</a>",
        ),
        (
            "<a>\r\n <b/>\n</a>",
            "after ~ //b ~ <c/>",
            "<a>\r\n <b/>\r\n <c/>\n</a>",
        ),
        (
            "<a>\n <b/>\n</a>",
            "after ~ //b ~ <c>\n <p>x\ny</p>\n</c>\n",
            "<a>\n <b/>\n <c>\n  <p>x\ny</p>\n </c>\n</a>",
        ),
        (
            "<a>\n\t<b>\n\t</b>\n</a>",
            "append ~ //b ~ <c/>",
            "<a>\n\t<b>\n\t\t<c/>\n\t</b>\n</a>",
        ),
        (
            "<a><b/></a>",
            "append ~ //* ~ <c/>",
            "<a><b><c/></b><c/></a>",
        ),
        (
            "<p>x\n<b/>y</p>",
            "after ~ //b ~ <c/>",
            "<p>x\n<b/><c/>y</p>",
        ),
        ("<p>x <b/> </p>", "append ~ /p ~  y", "<p>x <b/>  y</p>"),
        ("<a/>\n", "before ~ /a ~ <!--c-->", "<!--c-->\n<a/>\n"),
    ]);
}

#[test]
fn move_appends_to_the_new_parent() {
    expect(&[
        (
            "<a>\n <b>\n  <x/>\n </b>\n <c>\n  <d/>\n </c>\n</a>",
            "move ~ //b ~ //c",
            "<a>\n <c>\n  <d/>\n  <b>\n   <x/>\n  </b>\n </c>\n</a>",
        ),
        (
            "<a>\n <b/>\n <c/>\n <b n=''/>\n</a>",
            "move ~ //b ~ /a",
            "<a>\n <c/>\n <b/>\n <b n=''/>\n</a>",
        ),
        (
            "<a><b/> <b/><c/></a>",
            "move ~ //b ~ //c",
            "<a> <c><b/><b/></c></a>",
        ),
        (
            "<a n='1'><b/></a>",
            "move ~ //@n ~ //b",
            "<a><b n='1'/></a>",
        ),
        (
            "<a><b/><c>x</c><d> </d></a>",
            "move ~ //d/text() ~ //c",
            "<a><b/><c>x </c><d></d></a>",
        ),
    ]);
}

#[test]
fn xpath_selects_what_the_standard_says() {
    let text = "<r xmlns='u' xmlns:t='u' xmlns:o='v'><div id='1' n='a'><v>1</v><v>5</v></div>\
                <div id='2' n='b'><語 id='3'>R&amp;D</語></div><o:div id='4' o:k=''/><div id='5'/></r>";
    for (xpath, ids) in [
        ("//div", "125"),
        ("/t:r/t:div", "125"),
        ("//o:*", "4"),
        ("//*[@o:k]", "4"),
        ("//*[local-name()='div' and namespace-uri()='v']", "4"),
        ("//語[.='R&D']", "3"),
        ("(//div)[2]", "2"),
        ("(//div | //語)[position() > 2][last()]", "5"),
        ("(//div)[*[last()]][2]//語 | (//div)[1]", "13"),
        ("//div[@n != 'a']", "2"),
        ("//div[@n != @id]", "12"),
        ("//div[v > 3]", "1"),
        ("//div[3 < (v | 語)/.]", "1"),
        ("//div[@id and (@n = 'b' or not(@n))]", "25"),
        ("//div[@id mod (1 + 1) = 1][-@id div 5 = -1]", "5"),
        ("//語/../preceding-sibling::div[1]", "1"),
        ("//語/preceding::div", "1"),
        ("//div[1]/following::*[@id][2]", "3"),
    ] {
        let marked = edit(text, &format!("set ~ ({xpath})/@id ~ !")).unwrap();
        let is_marked = |id: &char| !marked.contains(&format!("id='{id}'"));
        assert_eq!(
            String::from_iter("12345".chars().filter(is_marked)),
            ids,
            "{xpath}"
        );
    }
}

#[test]
fn entities_doctypes_and_fragments_stay_as_they_are() {
    expect(&[
        (
            "<?xml version='1.0'?><!DOCTYPE a [<!ENTITY e '<b>></b>'>]><a>&e;<b>&e;</b></a>",
            "rename ~ //b[.='&e;'] ~ c",
            "<?xml version='1.0'?><!DOCTYPE a [<!ENTITY e '<b>></b>'>]><a>&e;<c>&e;</c></a>",
        ),
        (
            "<a/>\n<x:b>&e;</x:b>",
            "after ~ /x:b ~ <c/>",
            "<a/>\n<x:b>&e;</x:b>\n<c/>",
        ),
    ]);
}

#[test]
fn the_encoding_is_kept() {
    let file = |body: &[u8]| [b"<?xml version='1.0' encoding='latin1'?>\r\n", body].concat();
    let run = |words| apply(file(b"<a b=''>\xE9<!----></a>"), &[action(words)]);
    let expected = file(b"<a b='\xE8&#x20AC;'>\xE9<!----></a>");
    assert_eq!(run("set ~ /a[.='é']/@b ~ è€"), Ok(expected));
    for words in [
        "set ~ //comment() ~ €",
        "rename ~ //@b ~ 語",
        "append ~ /a ~ <![CDATA[€]]>",
    ] {
        assert!(
            matches!(run(words), Err(EditError::Unencodable { .. })),
            "{words}"
        );
    }
}

#[test]
fn what_cannot_be_done_is_refused_with_its_cause() {
    for (words, cause) in [
        ("delete ~ //nothing", "nothing matches //nothing"),
        ("delete ~ //b[", "expected a name at its end"),
        ("delete ~ count(//b)", "not nodes"),
        ("delete ~ /a", "no root element"),
        ("delete ~ /", "as a whole"),
        ("after ~ /a ~ <a/>", "second root"),
        ("after ~ //@x ~ <a/>", "beside"),
        ("append ~ /a ~ <c>", "<c> is never closed"),
        ("append ~ /a ~ &nbsp;", "&nbsp; is not declared"),
        ("rename ~ //b ~ p:b", "prefix `p`"),
        ("rename ~ //b ~ b c='1'", "not a name"),
        ("rename ~ //@x ~ y", "twice"),
        ("set ~ //b ~ \u{1}", "U+0001"),
        ("set ~ //comment() ~ --><c/><!--", "a comment cannot"),
        ("move ~ /a ~ //b[1]", "into itself"),
        ("move ~ //comment() ~ //b", "exactly one"),
    ] {
        let error = edit("<a x='' y=''><b/><b/><!----></a>", words).unwrap_err();
        assert!(error.to_string().contains(cause), "{words}: {error}");
    }
}

#[test]
fn each_action_sees_the_result_of_the_one_before() {
    let actions = [action("append ~ /a ~ <b/>"), action("set ~ //b ~ x")];
    assert_eq!(
        apply(b"<a/>".into(), &actions),
        Ok(b"<a><b>x</b></a>".into())
    );
}

#[test]
fn the_deepest_document_can_be_edited() {
    let depth = syntax::MAX_DEPTH - 1;
    let nested = |inner| format!("{}{inner}{}", "<a>".repeat(depth), "</a>".repeat(depth));
    assert_eq!(
        edit(&nested("<b>x</b>"), "set ~ /a[.='x']//b ~ y"),
        Ok(nested("<b>y</b>"))
    );
}
