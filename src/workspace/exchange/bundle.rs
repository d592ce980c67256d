//! Reading saves from a shared folder. All of it is untrusted until checked.

use serde::de::DeserializeOwned;

use crate::crdt::{Impossible, Save, StateVector};
use crate::remote::{Coverage, Covers, Fault, FaultKind, Folder, Stretch};
use crate::view::Node;

/// A receiver holds a bundle in memory, so more than this many bytes make a second one.
pub(super) const LARGEST_BUNDLE: usize = 16 << 20;

/// Why a file whose checksums were right is not used.
#[derive(Debug, thiserror::Error)]
pub(super) enum Refusal {
    #[error(transparent)]
    Fault(#[from] Fault),
    #[error("damaged: {0}")]
    Impossible(#[from] Impossible),
}

impl Refusal {
    /// Whether reading it again would be no use.
    pub fn is_lasting(&self) -> bool {
        !matches!(
            self,
            Refusal::Fault(Fault {
                kind: FaultKind::Unreadable(_) | FaultKind::Short,
                ..
            })
        )
    }
}

pub(super) const UNDECODABLE: Impossible =
    Impossible("its content cannot be decoded, or names a path that is not allowed");

pub(super) fn decode<T: DeserializeOwned>(frame: &[u8]) -> std::result::Result<T, Impossible> {
    match postcard::take_from_bytes(frame) {
        Ok((value, [])) => Ok(value),
        _ => Err(UNDECODABLE),
    }
}

pub(super) fn stretch_of(span: crate::crdt::Span, mark: u64) -> Stretch {
    Stretch {
        site: span.first.site.0,
        from: span.first.counter,
        to: span.end().counter,
        mark,
    }
}

pub(super) fn stretches_of(vector: &StateVector) -> Vec<Stretch> {
    vector
        .iter()
        .map(|(site, progress)| Stretch {
            site: site.0,
            from: 0,
            to: progress.next,
            mark: progress.mark,
        })
        .collect()
}

/// Decodes and checks one frame of a bundle.
pub fn read_save(frame: &[u8]) -> std::result::Result<Box<Save<Node>>, Impossible> {
    let save = Save::decode(frame).ok_or(UNDECODABLE)?;
    save.check().map(|()| save)
}

/// A save, and the frame that it came in.
pub(super) type Framed = (Box<Save<Node>>, Vec<u8>);

/// The checked saves of a bundle.
pub(super) fn read_bundle(
    folder: &Folder,
    name: &str,
) -> std::result::Result<Vec<Framed>, Refusal> {
    let mut reader = folder.reader(name)?;
    let (mut saves, mut size) = (Vec::new(), 0);
    while let Some(frame) = reader.next_frame()? {
        Impossible::unless(size < LARGEST_BUNDLE, "it is larger than a bundle can be")?;
        size += frame.len();
        saves.push((read_save(&frame)?, frame));
    }
    let held = Covers::Bundle(
        saves
            .iter()
            .map(|(save, _)| stretch_of(save.span(), save.mark))
            .collect(),
    );
    let is_as_said = Coverage::new([&held]).includes(reader.covers())
        && Coverage::new([reader.covers()]).includes(&held);
    Impossible::unless(is_as_said, "it does not hold what its header says")?;
    Ok(saves)
}
