use super::*;

const DTD: &str = "<!ELEMENT r (t, p*)><!ELEMENT t (#PCDATA)><!ELEMENT p ANY>";
const XSD: &str = "xmlns='http://www.w3.org/2001/XMLSchema'";
const RNG: &str = "xmlns='http://relaxng.org/ns/structure/1.0'";

/// The verdict on `text`, as the file `texts/a é.xml` among `files`.
fn verdict(schema: Option<&str>, text: &str, files: &[(&str, &str)]) -> Verdict {
    let root = tempfile::tempdir().unwrap();
    let read = |path: &str| Some(files.iter().find(|file| file.0 == path)?.1.into());
    validate(root.path(), "texts/a é.xml", schema, text.as_bytes(), &read)
}

#[track_caller]
fn first_line(verdict: Verdict) -> usize {
    match verdict {
        Verdict::Invalid(problems) => problems[0].line,
        other => panic!("{other:?}"),
    }
}

#[track_caller]
fn assert_unchecked(verdict: Verdict, cause: &str) {
    assert!(
        matches!(&verdict, Verdict::Unchecked(why) if why.contains(cause)),
        "{verdict:?}"
    );
}

#[test]
fn an_internal_dtd_is_applied() {
    let start = format!("<?xml version='1.0' encoding='UTF-16'?>\n<!DOCTYPE r [{DTD}]>\n");
    assert_eq!(
        verdict(None, &format!("{start}<r><t>é</t></r>"), &[]),
        Verdict::Valid
    );
    assert_eq!(
        first_line(verdict(None, &format!("{start}<r><t/>\n<t/></r>"), &[])),
        4
    );
}

#[test]
fn an_external_dtd_and_its_parts_come_from_the_working_copy() {
    let main = "<?xml encoding='ISO-8859-1'?><!ENTITY % m SYSTEM 'parts/m.ent'>%m;";
    let files = [("my dtd/r.dtd", main), ("my dtd/parts/m.ent", DTD)];
    let doctype = "<!DOCTYPE r\nSYSTEM '../my dtd/r.dtd'>";
    assert_eq!(
        verdict(None, &format!("{doctype}<r><t/></r>"), &files),
        Verdict::Valid
    );
    assert_eq!(
        first_line(verdict(None, &format!("{doctype}<r/>"), &files)),
        2
    );
    assert_unchecked(
        verdict(None, &format!("{doctype}<r/>"), &files[..1]),
        "m.ent is missing",
    );
}

#[test]
fn a_configured_dtd_replaces_the_documents_own() {
    let check = |text| verdict(Some("R.DTD"), text, &[("R.DTD", DTD)]);
    assert_eq!(check("<?xml version='1.0'?><r><t/></r>"), Verdict::Valid);
    let own = "<!DOCTYPE r SYSTEM 'http://example.invalid/r' [<!ENTITY e '<t/>'>]><r>&e;</r>";
    assert_eq!(check(own), Verdict::Valid);
    assert_eq!(first_line(check("\n<r><p/></r>")), 2);
}

#[test]
fn a_doctype_that_declares_no_elements_is_no_schema() {
    for text in [
        "<r/>",
        "<!DOCTYPE r><r/>",
        "<!DOCTYPE r [<!ENTITY e 'x'>]><r>&e;</r>",
        "<!DOCTYPE r [<!ENTITY % e ''>%e;]><r/>",
        "<!DOCTYPE html><p>not XML",
    ] {
        assert_eq!(verdict(None, text, &[]), Verdict::NoSchema, "{text}");
    }
}

#[test]
fn nothing_outside_the_working_copy_is_asked_for() {
    let root = tempfile::tempdir().unwrap();
    let read = |path: &str| -> Option<Vec<u8>> { panic!("{path} was read") };
    for place in [
        "http://example.invalid/r",
        "/r",
        "../r",
        "%2E%2E/r",
        "file:///r",
        ".XYLEM/r",
    ] {
        for text in [
            format!("<!DOCTYPE r SYSTEM '{place}'><r/>"),
            format!("<!DOCTYPE r [{DTD}<!ENTITY e SYSTEM '{place}'>]><r>&e;</r>"),
        ] {
            let verdict = validate(root.path(), "a.xml", None, text.as_bytes(), &read);
            assert_unchecked(verdict, "not in the working copy");
        }
    }
    let schema = format!("<schema {XSD}><include schemaLocation='../x.xsd'/></schema>");
    assert_unchecked(
        verdict(Some("s.xsd"), "<r/>", &[("s.xsd", &schema)]),
        "not in the working copy",
    );
}

#[cfg(unix)]
#[test]
fn a_link_is_not_followed() {
    let (root, elsewhere) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    std::os::unix::fs::symlink(elsewhere.path(), root.path().join("dtd")).unwrap();
    let read = |_: &str| Some(DTD.into());
    assert_unchecked(
        validate(root.path(), "a.xml", Some("dtd/r.dtd"), b"<r/>", &read),
        "link",
    );
}

#[test]
fn entity_bombs_are_not_expanded() {
    let levels = |declare: &dyn Fn(usize) -> String| (0..40).rev().map(declare).collect::<String>();
    let general = levels(&|n| format!("<!ENTITY e{} '&e{n};&e{n};'>", n + 1));
    let text = format!("<!DOCTYPE r [{DTD}{general}<!ENTITY e0 'ha'>]><r a='&e40;'/>");
    assert_unchecked(verdict(None, &text, &[]), "expands too far");
    let parameter = levels(&|n| {
        format!(
            "<!ENTITY % p{} '{}'>",
            40 - n,
            format!("%p{};", 39 - n).repeat(99)
        )
    });
    let dtd = format!("<!ENTITY % p0 'ha'>{parameter}");
    assert_unchecked(
        verdict(Some("r.dtd"), "<r/>", &[("r.dtd", &dtd)]),
        "expands too far",
    );
    let model = format!(
        "<!DOCTYPE r [<!ELEMENT r {}r{}>]><r/>",
        "(".repeat(9999),
        ")".repeat(9999)
    );
    assert_unchecked(verdict(None, &model, &[]), "expands too far");
}

#[test]
fn the_deepest_document_is_validated() {
    let nested = "<p>".repeat(syntax::MAX_DEPTH) + &"</p>".repeat(syntax::MAX_DEPTH);
    assert_eq!(
        verdict(None, &format!("<!DOCTYPE p [{DTD}]>{nested}"), &[]),
        Verdict::Valid
    );
}

#[test]
fn xsd_and_relax_ng_go_through_xmllint() {
    let installed = std::process::Command::new("xmllint")
        .arg("--version")
        .output()
        .is_ok();
    let files = [
        (
            "--x.xsd",
            &*format!("<schema {XSD}><include schemaLocation='a%20b/r.xsd'/></schema>"),
        ),
        (
            "a b/r.xsd",
            &format!("<schema {XSD}><element name='r' type='int'/></schema>"),
        ),
        ("s.rng", &format!("<externalRef {RNG} href='r.rng'/>")),
        (
            "r.rng",
            &format!("<element {RNG} name='r'><value>1</value></element>"),
        ),
    ];
    for schema in [Some("--x.xsd"), Some("s.rng")] {
        let sound = verdict(schema, "<!DOCTYPE r [<!ENTITY e '1'>]><r>&e;</r>", &files);
        if installed {
            assert_eq!(sound, Verdict::Valid);
            assert_eq!(first_line(verdict(schema, "\n\n<r>x</r>", &files)), 3);
        } else {
            assert_unchecked(sound, "libxml2-utils");
        }
    }
}

#[test]
fn a_missing_xmllint_is_named() {
    let root = tempfile::tempdir().unwrap();
    let read = |_: &str| Some(format!("<schema {XSD}/>").into_bytes());
    let sources = Sources {
        root: root.path(),
        read: &read,
    };
    let subject = Subject {
        path: "a.xml",
        text: "<r/>",
        summary: &Summary::default(),
    };
    let absent = root.path().join("xmllint");
    let finding = xmllint::validate(absent.to_str().unwrap(), &subject, "s.xsd", &sources);
    assert!(
        finding
            .unwrap_err()
            .contains("needs xmllint, which is not installed")
    );
}

#[test]
fn a_doctype_is_seen_in_the_head() {
    let text = "<?xml version='1.0'?><!-- <a> --><!DOCTYPE r";
    let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert!(has_schema(None, &wide) && has_schema(Some("s.xsd"), b""));
    assert!(!has_schema(None, b"<r><![CDATA[<!DOCTYPE") && !has_schema(None, b"words"));
}

#[test]
fn an_ambiguous_content_model_is_applied() {
    let doctype = "<!DOCTYPE r [<!ELEMENT r ((t, t) | (t, r))><!ELEMENT t EMPTY>]>";
    assert_eq!(
        verdict(None, &format!("{doctype}<r><t/><t/></r>"), &[]),
        Verdict::Valid
    );
    assert_eq!(
        first_line(verdict(None, &format!("{doctype}\n<r><t/></r>"), &[])),
        2
    );
}

#[test]
fn a_schema_sees_through_entities() {
    let rng = format!(
        "<element name='r' ns='urn:a' {RNG}><oneOrMore><element name='n'><value>1 &lt; 2</value></element></oneOrMore></element>"
    );
    let files = [
        ("list.rng", &*rng),
        (
            "texts/good.ent",
            "<?xml encoding='UTF-8'?>\n\n<n>&one; &lt; 2</n>\n",
        ),
        ("texts/bad.ent", "\n\n\n<x/>"),
        ("names.dtd", "<!ENTITY % more SYSTEM 'more.ent'>%more;"),
        ("more.ent", "<!ENTITY one '1'>"),
    ];
    let check = |dtd: &str, part: &str, rest: &str| {
        let text = format!(
            "<!DOCTYPE r SYSTEM '{dtd}' [<!-- 100% --><!ENTITY part SYSTEM '{part}'>]>\n<r xmlns='urn:a'>\n&part;\n{rest}</r>"
        );
        verdict(Some("list.rng"), &text, &files)
    };
    assert_eq!(check("../names.dtd", "good.ent", "&part;"), Verdict::Valid);
    assert_eq!(first_line(check("../names.dtd", "good.ent", "\n<x/>")), 5);
    assert_eq!(first_line(check("absent.dtd", "bad.ent", "")), 3);
    assert_unchecked(check("absent.dtd", "good.ent", ""), "one");
    assert_unchecked(
        check("../names.dtd", "../../outside.ent", ""),
        "not in the working copy",
    );
}
