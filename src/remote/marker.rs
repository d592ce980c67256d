//! The marker, which says whose a folder is and carries an encrypted project's wrapped key.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::key::{KEY_BYTES, Key, SEAL_BYTES, Sealer};
use super::{FORMAT_VERSION, MarkerError};

const MAGIC: &[u8] = b"\x89XYLMARK";
const CHECK_BYTES: usize = 16;
/// The version that a sealed key is bound to. It stays, so that an upgrade needs no passphrase.
const WRAP_VERSION: u8 = 1;

/// Sixteen random bytes, chosen when the project starts.
pub type ProjectId = [u8; 16];

/// What Argon2id spends on one guess of the passphrase.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Cost {
    pub memory_kib: u32,
    pub passes: u32,
    pub lanes: u32,
}

impl Cost {
    const USUAL: Self = Self {
        memory_kib: 64 << 10,
        passes: 3,
        lanes: 4,
    };

    /// `None` past the bounds, since a marker from a folder must not be able to stall a machine.
    fn params(self) -> Option<argon2::Params> {
        if self.memory_kib > 256 << 10 || self.passes > 10 || self.lanes > 16 {
            return None;
        }
        argon2::Params::new(self.memory_kib, self.passes, self.lanes, Some(KEY_BYTES)).ok()
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Wrap {
    cost: Cost,
    salt: [u8; 16],
    fingerprint: [u8; 32],
    sealed_key: Vec<u8>,
}

impl Wrap {
    /// The sealer that the passphrase gives, and the context that ties the key to its project.
    fn sealer(
        &self,
        id: &ProjectId,
        passphrase: &str,
    ) -> Result<(Sealer, blake3::Hash), MarkerError> {
        let params = self.cost.params().ok_or(MarkerError::Damaged)?;
        let key = Key::from_passphrase(passphrase, &self.salt, params)?;
        let context = blake3::hash(&[MAGIC, &[WRAP_VERSION], id, &self.fingerprint].concat());
        Ok((Sealer::new(&key), context))
    }
}

/// A project's marker. It is made once, and every folder gets the same bytes, but for the version.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Marker {
    id: ProjectId,
    wrap: Option<Wrap>,
    bytes: Vec<u8>,
}

impl Marker {
    pub fn new_plain() -> Result<Self, MarkerError> {
        Self::assemble(random()?, None)
    }

    /// Makes a random project key and wraps it under the passphrase.
    pub fn new_encrypted(passphrase: &str) -> Result<(Self, Key), MarkerError> {
        Self::with_cost(passphrase, Cost::USUAL)
    }

    pub(super) fn with_cost(passphrase: &str, cost: Cost) -> Result<(Self, Key), MarkerError> {
        let (id, key) = (random()?, Key::random()?);
        let sealed_key = Vec::with_capacity(KEY_BYTES + SEAL_BYTES);
        let mut wrap = Wrap {
            cost,
            salt: random()?,
            fingerprint: key.fingerprint(),
            sealed_key,
        };
        let (sealer, context) = wrap.sealer(&id, passphrase)?;
        wrap.sealed_key.extend_from_slice(key.as_bytes());
        sealer.seal(&context, &mut wrap.sealed_key, 0);
        Ok((Self::assemble(id, Some(wrap))?, key))
    }

    fn assemble(id: ProjectId, wrap: Option<Wrap>) -> Result<Self, MarkerError> {
        let body = postcard::to_vec(&(&id, &wrap)).map_err(|_| MarkerError::Damaged)?;
        Ok(Self {
            id,
            wrap,
            bytes: with_checksum([MAGIC, &[FORMAT_VERSION], &body].concat()),
        })
    }

    /// Reads what [`Marker::as_bytes`] gave.
    pub fn parse(bytes: &[u8]) -> Result<Self, MarkerError> {
        let (checked, _) = bytes
            .split_last_chunk::<CHECK_BYTES>()
            .ok_or(MarkerError::Damaged)?;
        if with_checksum(checked.to_vec()) != bytes {
            return Err(MarkerError::Damaged);
        }
        let body = match checked.strip_prefix(MAGIC) {
            Some([1..=FORMAT_VERSION, body @ ..]) => body,
            Some(&[version, ..]) if version > FORMAT_VERSION => {
                return Err(MarkerError::Newer(version));
            }
            _ => return Err(MarkerError::Damaged),
        };
        match postcard::take_from_bytes::<(ProjectId, Option<Wrap>)>(body) {
            Ok(((_, Some(wrap)), _)) if wrap.cost.params().is_none() => Err(MarkerError::Damaged),
            Ok(((id, wrap), [])) => Ok(Self {
                id,
                wrap,
                bytes: bytes.to_vec(),
            }),
            _ => Err(MarkerError::Damaged),
        }
    }

    /// The same marker in the present format, which earlier releases refuse.
    pub fn upgraded(&self) -> Self {
        let body = &self.bytes[MAGIC.len() + 1..self.bytes.len() - CHECK_BYTES];
        Self {
            bytes: with_checksum([MAGIC, &[FORMAT_VERSION], body].concat()),
            ..self.clone()
        }
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn id(&self) -> ProjectId {
        self.id
    }

    pub fn is_encrypted(&self) -> bool {
        self.wrap.is_some()
    }

    /// Unwraps the project key. A plain project has none to give.
    pub fn unlock(&self, passphrase: &str) -> Result<Key, MarkerError> {
        let wrap = self.wrap.as_ref().ok_or(MarkerError::WrongKey)?;
        let (sealer, context) = wrap.sealer(&self.id, passphrase)?;
        let mut secret = Zeroizing::new(wrap.sealed_key.clone());
        sealer
            .open(&context, &mut secret)
            .ok_or(MarkerError::WrongPassphrase)?;
        Key::from_bytes(&secret).ok_or(MarkerError::Damaged)
    }
}

/// The working copy's own marker, with the key that belongs to it.
///
/// How files are read and written follows from this alone, never from what a folder claims.
#[derive(Clone)]
pub struct Project {
    marker: Marker,
    sealer: Option<Arc<Sealer>>,
}

impl Project {
    /// Fails with [`MarkerError::WrongKey`] unless `key` is exactly what the marker calls for.
    pub fn new(marker: Marker, key: Option<&Key>) -> Result<Self, MarkerError> {
        if marker.wrap.as_ref().map(|wrap| wrap.fingerprint) != key.map(Key::fingerprint) {
            return Err(MarkerError::WrongKey);
        }
        Ok(Self {
            marker: marker.upgraded(),
            sealer: key.map(|key| Arc::new(Sealer::new(key))),
        })
    }

    pub fn marker(&self) -> &Marker {
        &self.marker
    }

    pub(super) fn sealer(&self) -> Option<&Sealer> {
        self.sealer.as_deref()
    }
}

fn random() -> Result<[u8; 16], MarkerError> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(MarkerError::Random)?;
    Ok(bytes)
}

fn with_checksum(mut bytes: Vec<u8>) -> Vec<u8> {
    let hash = blake3::hash(&bytes);
    bytes.extend_from_slice(&hash.as_bytes()[..CHECK_BYTES]);
    bytes
}

#[cfg(test)]
impl Cost {
    pub const CHEAP: Self = Self {
        memory_kib: 8,
        passes: 1,
        lanes: 1,
    };
}

#[cfg(test)]
impl Marker {
    /// The same project, posing as a plain one.
    pub(super) fn stripped(&self) -> Self {
        Self::assemble(self.id, None).unwrap()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_passphrase_unlocks_in_either_unicode_form() {
        let (made, key) = Marker::new_encrypted("caf\u{e9}").unwrap();
        let marker = Marker::parse(made.as_bytes()).unwrap();
        assert_eq!(marker, made);
        assert_eq!(
            marker.unlock("cafe\u{301}").unwrap().as_bytes(),
            key.as_bytes()
        );
        assert!(matches!(
            marker.unlock("cafe"),
            Err(MarkerError::WrongPassphrase)
        ));
    }

    #[test]
    fn any_cut_or_flip_is_damage() {
        for marker in [
            Marker::new_plain().unwrap(),
            Marker::with_cost("p", Cost::CHEAP).unwrap().0,
        ] {
            for at in 0..marker.bytes.len() {
                let mut flipped = marker.bytes.clone();
                flipped[at] ^= 2;
                assert!(matches!(Marker::parse(&flipped), Err(MarkerError::Damaged)));
                assert!(matches!(
                    Marker::parse(&marker.bytes[..at]),
                    Err(MarkerError::Damaged)
                ));
            }
        }
    }

    #[test]
    fn a_newer_marker_says_upgrade() {
        let newer = with_checksum([MAGIC, &[FORMAT_VERSION + 1], b"anything"].concat());
        assert!(
            Marker::parse(&newer)
                .unwrap_err()
                .to_string()
                .contains("upgrade")
        );
    }

    #[test]
    fn ruinous_costs_are_refused_before_any_work() {
        let (marker, _) = Marker::with_cost("p", Cost::CHEAP).unwrap();
        for (memory_kib, passes, lanes) in [
            (u32::MAX, 1, 1),
            (8, u32::MAX, 1),
            (8, 1, u32::MAX),
            (8, 0, 1),
        ] {
            let cost = Cost {
                memory_kib,
                passes,
                lanes,
            };
            let wrap = marker.wrap.clone().map(|wrap| Wrap { cost, ..wrap });
            let costly = Marker::assemble(marker.id, wrap).unwrap();
            assert!(matches!(
                Marker::parse(costly.as_bytes()),
                Err(MarkerError::Damaged)
            ));
        }
    }

    #[test]
    fn a_project_takes_its_own_key_only() {
        let (marker, key) = Marker::with_cost("p", Cost::CHEAP).unwrap();
        assert!(Project::new(marker.clone(), Some(&key)).is_ok());
        assert!(Project::new(marker.clone(), Some(&Key::random().unwrap())).is_err());
        assert!(Project::new(marker.stripped(), Some(&key)).is_err());
        assert!(Project::new(marker, None).is_err());
    }
}
