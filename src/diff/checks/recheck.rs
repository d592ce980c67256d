//! Taking a finding off the list once the file no longer has its fault.

use super::counts::is_miscounted;
use super::doubts::{describe, doubts};
use super::ids::Index;
use super::plain::qualities;
use super::records::{fingerprint, is_unbalanced};
use super::schema::outer_fingerprint;
use super::tables::Table;
use super::walk::{Visit, element_at};
use crate::syntax::{Outline, Rules};
use crate::view::{Document, Fault, FileView, Finding, Target};

/// The notes of the open findings of a file that no longer hold.
pub(super) fn mended(doc: &Document, file: &FileView, rules: &Rules) -> Vec<Target> {
    let mut open = Finding::noted(doc, &file.body_ids);
    open.retain(|(_, finding)| !finding.is_kept);
    if open.is_empty() {
        return Vec::new();
    }
    let (outline, offsets) = (
        Outline::for_mode(&file.text, file.body.kind.mode()),
        file.map.offsets(),
    );
    let has = |faults: &[Fault]| {
        open.iter()
            .any(|(_, finding)| faults.contains(&finding.fault))
    };
    let is_named = |name: &str| {
        open.iter()
            .any(|(_, finding)| finding.subject.split(' ').next() == Some(name))
    };
    let index = has(&[Fault::DoubledId, Fault::DanglingReference])
        .then(|| Index::of(&outline, rules, |field| is_named(field.name)));
    let doubts = if has(&[Fault::Doubt]) {
        doubts(file)
    } else {
        Vec::new()
    };
    let holds = |finding: &Finding| {
        let (name, id) = finding.subject.split_once(' ').unwrap_or_default();
        let at_place = |holds: &dyn Fn(Visit) -> bool| {
            let offset = finding.place().and_then(|id| offsets.of(id));
            offset.and_then(|offset| element_at(&outline, offset, holds)) == Some(true)
        };
        match finding.fault {
            Fault::DoubledId => index
                .as_ref()
                .is_some_and(|index| index.is_doubled(name, id)),
            Fault::DanglingReference => index.as_ref().is_some_and(|index| index.dangles(name, id)),
            Fault::RaggedTable => {
                at_place(&|visit| Table::of(visit, rules).is_some_and(|table| table.is_ragged()))
            }
            Fault::Unbalanced => at_place(&|visit| is_unbalanced(visit, rules)),
            Fault::Outdated => {
                at_place(&|visit| fingerprint(&outline, visit.token) == finding.fingerprint)
            }
            Fault::Invalid => {
                at_place(&|visit| outer_fingerprint(&outline, visit.token) == finding.fingerprint)
            }
            Fault::LostQuality => !qualities(&file.text).contains(&finding.subject),
            Fault::Doubt => doubts
                .iter()
                .any(|doubt| describe(doubt) == finding.subject),
            Fault::Miscounted => at_place(&|visit| is_miscounted(visit, name)),
            Fault::Unknown => true,
        }
    };
    let gone = open.iter().filter(|(_, finding)| !holds(finding));
    gone.map(|(note, _)| *note).collect()
}
