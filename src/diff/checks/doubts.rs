//! What a codec says that a merge of its normal form may have broken.

use crate::formats::{Doubt, Packed};
use crate::view::{FileView, repair};

pub(super) fn doubts(file: &FileView) -> Vec<Doubt> {
    if file.packing.is_none() {
        return Vec::new();
    }
    let (mut text, mut form) = (file.text.clone(), file.form.clone());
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
