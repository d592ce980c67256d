//! Comments. Each stands inside its reference, with what Word keeps about it in three more parts.
//!
//! ```xml
//! <w:commentRangeStart tag="x1f…"/>words<w:commentRangeEnd tag="x1f…"/>
//! <w:commentReference tag="x1f…" w:author="Ana" done="1" answers="x90…"><w:p>…</w:p></w:commentReference>
//! ```

use std::collections::BTreeMap;

use super::notes::each;
use super::parts;
use crate::formats::Doubt;
use crate::formats::codecs::packed::{pack, unpack};
use crate::formats::codecs::prose::ranges::Range;
use crate::formats::xml::Element;

const REFERENCE: &str = "w:commentReference";
const RANGE: Range = Range {
    what: "comment",
    start: "w:commentRangeStart",
    end: "w:commentRangeEnd",
    name: "tag",
};
/// The elements and attributes that hold a comment's id.
pub(super) const FIELDS: [(&str, &str); 4] = [
    (REFERENCE, "tag"),
    (REFERENCE, "answers"),
    (RANGE.start, "tag"),
    (RANGE.end, "tag"),
];

/// The children of a part's root, by an attribute.
fn entries(main: &mut Element, kind: &str, key: &str) -> BTreeMap<String, Element> {
    let keyed = |mut entry: Element| Some((entry.remove(key)?.to_string(), entry));
    parts::take(main, kind)
        .into_elements()
        .filter_map(keyed)
        .collect()
}

/// The other parts know a comment by the id of its last paragraph.
fn paragraph_id(comment: &Element) -> Option<&str> {
    comment.all("w:p").next_back()?.get("w14:paraId")
}

pub(super) fn lift(main: &mut Element) {
    let mut comments = entries(main, "comments", "w:id");
    let states = entries(main, "commentsExtended", "w15:paraId");
    let lasting_ids = entries(main, "commentsIds", "w16cid:paraId");
    let extras = entries(main, "commentsExtensible", "w16cex:durableId");
    let ids: BTreeMap<String, String> = comments
        .iter()
        .filter_map(|(id, comment)| Some((paragraph_id(comment)?.to_owned(), id.clone())))
        .collect();
    each(main, REFERENCE, |reference| {
        let id = reference.remove("w:id").unwrap_or_default();
        let Some(comment) = comments.remove(id.as_str()) else {
            return;
        };
        let paragraph = paragraph_id(&comment).unwrap_or_default().to_owned();
        *reference = Element {
            name: REFERENCE.into(),
            ..comment
        }
        .with("tag", id);
        let state = |name: &str| states.get(&paragraph)?.get(name);
        if matches!(state("w15:done"), Some("1" | "true")) {
            reference.set("done", "1");
        }
        if let Some(answered) = state("w15:paraIdParent").and_then(|parent| ids.get(parent)) {
            reference.set("answers", answered.as_str());
        }
        let lasting = lasting_ids
            .get(&paragraph)
            .and_then(|entry| entry.get("w16cid:durableId"));
        if let Some(extra) = lasting.and_then(|lasting| extras.get(lasting)) {
            reference.set("auto.extra", pack([extra]));
        }
    });
    main.visit_mut(|element| {
        element.take_children(|child| child.name == REFERENCE && child.get("tag").is_none());
        if let Some(id) = is_an_end(element).then(|| element.remove("w:id")).flatten() {
            element.set("tag", id);
        }
    });
}

fn is_an_end(element: &Element) -> bool {
    element.name == RANGE.start || element.name == RANGE.end
}

pub(super) fn lower(main: &mut Element, next_id: &mut u32, doubts: &mut Vec<Doubt>) {
    RANGE.mend(main, doubts);
    let (mut comments, mut ids) = (Vec::new(), BTreeMap::new());
    each(main, REFERENCE, |reference| {
        let id = std::mem::replace(next_id, *next_id + 1);
        let mut comment = std::mem::replace(
            reference,
            Element::new(REFERENCE).with("w:id", id.to_string()),
        );
        comment.name = "w:comment".into();
        ids.entry(comment.remove("tag").unwrap_or_default().to_string())
            .or_insert(id);
        comments.push((id, comment));
    });
    let id_of = |element: &Element| ids.get(element.get("tag")?);
    main.visit_mut(|element| {
        element.take_children(|child| is_an_end(child) && id_of(child).is_none());
        if let Some(id) = id_of(element).filter(|_| is_an_end(element)) {
            element.remove("tag");
            element.set("w:id", id.to_string());
        }
    });
    let has_more = |(_, comment): &(u32, Element)| {
        comment
            .attributes
            .iter()
            .any(|held| !held.name.contains(':'))
    };
    if comments.iter().any(has_more) {
        lower_extensions(main, &mut comments, &ids);
    }
    for (id, comment) in comments {
        parts::root(main, "comments")
            .into_iter()
            .for_each(|root| root.push(comment.clone().with("w:id", id.to_string())));
    }
}

fn lower_extensions(
    main: &mut Element,
    comments: &mut [(u32, Element)],
    ids: &BTreeMap<String, u32>,
) {
    let hex = |id: u32| format!("{:08X}", 0x1000_0000 + id);
    let [mut states, mut lasting_ids, mut extras] = [
        "w15:commentsEx",
        "w16cid:commentsIds",
        "w16cex:commentsExtensible",
    ]
    .map(Element::new);
    for (id, comment) in comments {
        let own = hex(*id);
        if let Some(last) = comment.elements_mut().rfind(|child| child.name == "w:p") {
            last.set("w14:paraId", own.as_str());
        }
        let mut state = Element::new("w15:commentEx").with("w15:paraId", own.as_str());
        if let Some(answered) = comment
            .remove("answers")
            .and_then(|tag| ids.get(tag.as_str()))
        {
            state.set("w15:paraIdParent", hex(*answered));
        }
        states.push(state.with("w15:done", comment.remove("done").unwrap_or("0".into())));
        if let Some(extra) = comment
            .remove("auto.extra")
            .and_then(|packed| unpack(&packed).pop())
        {
            let entry = Element::new("w16cid:commentId").with("w16cid:paraId", own.as_str());
            lasting_ids.push(entry.with("w16cid:durableId", own.as_str()));
            extras.push(extra.with("w16cex:durableId", own));
        }
    }
    parts::declare(main, "w14");
    for (root, prefix, dated, kind) in [
        (states, "w15", "2011", "commentsExtended"),
        (lasting_ids, "w16cid", "2016/09", "commentsIds"),
        (extras, "w16cex", "2018/08", "commentsExtensible"),
    ] {
        if !root.children.is_empty() {
            parts::declare(main, prefix);
            let rel = format!("http://schemas.microsoft.com/office/{dated}/relationships/{kind}");
            main.push(parts::new_part(main, kind, root).with("rel", rel));
        }
    }
}
