use super::*;

fn form(name: &str) -> Form {
    Form {
        encoding: Encoding::from_name(name).unwrap(),
        ..Form::default()
    }
}

fn declaring(name: &str, content: &[u8]) -> Vec<u8> {
    let start = format!("<?xml version='1.0' encoding='{name}'?><a>");
    [start.as_bytes(), content, b"</a>"].concat()
}

#[track_caller]
fn round_trip(bytes: &[u8]) -> (String, Form) {
    let (text, form) = decode(bytes.to_vec()).unwrap();
    assert_eq!(encode(text.clone(), &form), bytes);
    (text, form)
}

#[test]
fn line_ends_leave_the_text_only_when_all_are_alike() {
    for (bytes, text, line_end) in [
        ("a\nb\n", "a\nb\n", LineEnd::AsIs),
        ("a\r\nb\r\n", "a\nb\n", LineEnd::CrLf),
        ("a\rb", "a\nb", LineEnd::Cr),
        ("a\r\nb\n", "a\r\nb\n", LineEnd::AsIs),
        ("a\r\r\n", "a\r\r\n", LineEnd::AsIs),
    ] {
        let (found, form) = round_trip(bytes.as_bytes());
        assert_eq!((found.as_str(), form.line_end), (text, line_end));
    }
}

#[test]
fn unicode_is_read_as_what_the_bytes_are_whatever_the_declaration_says() {
    for name in ["UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"] {
        for (bom, claim) in [(false, "UTF-16"), (true, "UTF-8"), (true, "ISO-8859-1")] {
            let text = String::from_utf8(declaring(claim, "é語🌳".as_bytes())).unwrap();
            let form = Form { bom, ..form(name) };
            assert_eq!(round_trip(&encode(text.clone(), &form)), (text, form));
        }
    }
}

#[test]
fn iso_8859_1_is_not_windows_1252() {
    let (text, form) = round_trip(&declaring("iso-8859-1", b"\xE9\x80"));
    assert!(text.contains("é\u{80}"));
    assert_eq!(unencodable("é€", form.encoding), [2]);
    assert_eq!(encode("é€".into(), &form), b"\xE9&#x20AC;");
}

#[test]
fn a_look_alike_is_not_written_for_a_missing_character() {
    assert_eq!(encode("¥".into(), &form("Shift_JIS")), b"&#xA5;");
}

#[test]
fn a_second_spelling_is_kept_by_its_encoding_and_dropped_by_others() {
    let (text, read) = round_trip(&declaring("Shift_JIS", b"\x87\x90"));
    assert!(crate::syntax::check(&text).is_ok());
    assert_eq!(read.lapse(&text), None);
    assert!(unencodable(&text, read.encoding).is_empty());
    let expected = declaring("Shift_JIS", "≒".as_bytes());
    assert_eq!(encode(text.clone(), &Form::default()), expected);
    let expected = declaring("Shift_JIS", b"\xA2\xE2");
    assert_eq!(encode(text, &form("EUC-JP")), expected);
}

#[test]
fn a_file_may_really_hold_the_escape_characters() {
    let content = "\u{FFFD}\u{EFF80}\u{EFF00}\u{EFF00}x\u{EFFFF}";
    let (text, read) = round_trip(content.as_bytes());
    assert_eq!(read.lapse(&text), None);
    let wide = Form {
        bom: true,
        ..form("UTF-16BE")
    };
    assert_eq!(round_trip(&encode(text.clone(), &wide)).0, text);
}

#[test]
fn undeclared_single_byte_text_is_read_and_is_a_lapse() {
    let (text, form) = round_trip(b"<a>caf\xE9 \x93x\x94</a>");
    assert_eq!(text, "<a>café “x”</a>");
    assert_eq!(form.lapse(&text).unwrap().column, 7);
}

#[test]
fn one_stray_byte_does_not_garble_the_rest() {
    let (text, form) = round_trip(b"d\xC3\xA9j\xC3\xA0 \xFF");
    assert!(text.starts_with("déjà \u{FFFD}"));
    assert_eq!(form.lapse(&text).unwrap().column, 6);
}

#[test]
fn a_stateful_encoding_is_read() {
    let (text, _) = round_trip(&declaring("ISO-2022-JP", b"\x1B$BF|K\\\x1B(B"));
    assert!(text.contains("日本"));
}

#[test]
fn binary_files_are_handed_back() {
    for bytes in [
        &b"\x89PNG\r\n\x1A\n\0\0\0\rIHDR"[..],
        b"%PDF-1.4\n",
        b"\xFF\xFEa\0\0\0\0\0\0",
    ] {
        assert!(looks_binary(bytes));
        assert_eq!(decode(bytes.to_vec()), Err(bytes.to_vec()));
    }
    let late = [vec![b'a'; 9000], vec![0]].concat();
    assert!(!looks_binary(&late));
    assert!(decode(late).is_err());
}

#[test]
fn any_bytes_come_back_in_any_encoding() {
    let mut random = fastrand::Rng::with_seed(1);
    let names = "UTF-8 US-ASCII ISO-8859-1 ISO-8859-3 ISO-8859-9 TIS-620 windows-1253 KOI8-R \
                 Shift_JIS EUC-JP ISO-2022-JP Big5 GBK gb18030 EUC-KR";
    for name in names.split(' ') {
        let encoding = Encoding::from_name(name).unwrap();
        assert_eq!(Encoding::from_name(encoding.name()), Some(encoding));
        for _ in 0..100 {
            let content: Vec<u8> = (0..40).map(|_| random.u8(1..)).collect();
            let (text, form) = round_trip(&declaring(name, &content));
            assert!(unencodable(&text, form.encoding).is_empty(), "{name}");
        }
    }
}
