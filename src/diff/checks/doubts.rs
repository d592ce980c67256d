//! What a codec says that a merge of its normal form may have broken, and the limit on nesting.

use crate::formats::{Doubt, Packed};
use crate::syntax::{MAX_DEPTH, check};
use crate::view::{FileKind, FileView, repair};

/// A move and an addition can together nest elements deeper than any save may. Nobody could edit
/// such a file again.
fn too_deep(file: &FileView) -> Option<Doubt> {
    // Counting tags is rough, and far quicker than the real check.
    let text = file.text.as_bytes();
    let mut depths = memchr::memchr2_iter(b'<', b'/', text).scan(0usize, |depth, at| {
        *depth = match text[at..] {
            [b'<', b'/', ..] | [b'/', b'>', ..] => depth.saturating_sub(1),
            [b'/', ..] | [b'<', b'!' | b'?', ..] => *depth,
            _ => *depth + 1,
        };
        Some(*depth)
    });
    let is_deep = file.body.kind == FileKind::Xml && depths.any(|depth| depth > MAX_DEPTH / 2);
    let flaw = is_deep.then(|| check(&file.text).err()).flatten()?;
    flaw.past_limit.then(|| Doubt::grave(flaw.message))
}

pub(super) fn doubts(file: &FileView) -> Vec<Doubt> {
    doubts_of(file, &file.text)
}

/// The doubts that a file would raise once its text is mended to this.
pub(super) fn doubts_of(file: &FileView, text: &str) -> Vec<Doubt> {
    if let Some(doubt) = too_deep(file) {
        return vec![doubt];
    }
    if file.packing.is_none() {
        return Vec::new();
    }
    let (mut text, mut form) = (text.to_owned(), file.form.clone());
    repair(&mut text, file.body.kind, &mut form, &file.scope);
    let packed = Packed {
        text: &text,
        form: &form,
        packing: &file.packing,
    };
    packed.doubts()
}

pub(super) fn describe(doubt: &Doubt) -> String {
    match &*doubt.place {
        "" => doubt.message.clone(),
        place => format!("{place}: {}", doubt.message),
    }
}
