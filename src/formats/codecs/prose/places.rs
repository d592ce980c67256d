//! Naming a paragraph by its first words, which is what a person can search for.

const WORDS: usize = 6;
const MAX_CHARS: usize = 48;

/// What to call the paragraph that has this text.
pub fn of_text(text: &str) -> String {
    let words: Vec<&str> = text.split_whitespace().take(WORDS + 1).collect();
    let start: String = words[..words.len().min(WORDS)]
        .join(" ")
        .chars()
        .take(MAX_CHARS)
        .collect();
    match words.len() {
        0 => "an empty paragraph".to_owned(),
        _ if start == words.join(" ") => format!("“{start}”"),
        _ => format!("“{start}…”"),
    }
}

/// What to call the innermost element `paragraph` around an offset of a normal form's text.
pub fn at(text: &str, offset: usize, paragraph: &str) -> Option<String> {
    let (start_tag, end_tag) = (format!("<{paragraph}"), format!("</{paragraph}>"));
    let reach = text.ceil_char_boundary(offset.saturating_add(start_tag.len()));
    let mut closed = 0usize;
    let (start, _) = text[..reach].rmatch_indices('<').find(|&(at, _)| {
        let rest = &text[at..];
        closed += usize::from(rest.starts_with(&end_tag) && at < offset);
        let opens = rest.strip_prefix(&start_tag).is_some_and(|rest| {
            let is_empty = rest
                .split_once('>')
                .is_some_and(|(tag, _)| tag.ends_with('/'));
            rest.starts_with([' ', '>']) && !is_empty
        });
        let is_around = opens && closed == 0;
        closed = closed.saturating_sub(usize::from(opens));
        is_around
    })?;
    let source = text[start..].split(&end_tag).next()?;
    Some(of_text(&without_tags(source)))
}

/// The paragraphs of a piece of a normal form, a line each, if it is the whole document `root`.
pub fn whole_text(piece: &str, root: &str, paragraph: &str) -> Option<String> {
    let rest = piece.strip_prefix('<')?.strip_prefix(root)?;
    let lines = || piece.replace(&format!("</{paragraph}>"), "\n");
    rest.starts_with([' ', '>'])
        .then(|| without_tags(&lines()).trim_end().to_owned())
}

fn without_tags(source: &str) -> String {
    let words: String = source
        .split('<')
        .filter_map(|piece| Some(piece.split_once('>')?.1))
        .collect();
    words
        .replace("&lt;", "<")
        .replace("&gt;", ">")
        .replace("&amp;", "&")
}
