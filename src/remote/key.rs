//! The project key, the keys derived from it, and sealing.

use std::fmt;

use argon2::{Algorithm, Argon2, Params, Version};
use chacha20poly1305::{AeadInOut, KeyInit, Tag, XChaCha20Poly1305, XNonce};
use unicode_normalization::UnicodeNormalization;
use zeroize::Zeroizing;

use super::MarkerError;

pub(super) const KEY_BYTES: usize = 32;
const NONCE_BYTES: usize = 24;
const TAG_BYTES: usize = 16;
/// What sealing adds to a message.
pub(super) const SEAL_BYTES: usize = NONCE_BYTES + TAG_BYTES;

type Secret = Zeroizing<[u8; KEY_BYTES]>;

/// A secret key. Every copy is wiped when it is dropped.
#[derive(Clone)]
pub struct Key(Secret);

impl Key {
    /// Takes back what [`Key::as_bytes`] gave, or gives `None` if the length is wrong.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        bytes
            .try_into()
            .ok()
            .map(|bytes| Self(Zeroizing::new(bytes)))
    }

    /// The secret itself, for the hidden directory.
    pub fn as_bytes(&self) -> &[u8] {
        self.0.as_slice()
    }

    pub(super) fn random() -> Result<Self, MarkerError> {
        let mut secret = Secret::default();
        getrandom::fill(secret.as_mut_slice()).map_err(MarkerError::Random)?;
        Ok(Self(secret))
    }

    pub(super) fn from_passphrase(
        passphrase: &str,
        salt: &[u8],
        params: Params,
    ) -> Result<Self, MarkerError> {
        // Keyboards differ in how they spell an accent. The result is at most three times as
        // long, and a buffer that had to grow would leave a copy behind.
        let mut composed = Zeroizing::new(String::with_capacity(passphrase.len() * 3));
        composed.extend(passphrase.nfc());
        let mut secret = Secret::default();
        Argon2::new(Algorithm::Argon2id, Version::V0x13, params)
            .hash_password_into(composed.as_bytes(), salt, secret.as_mut_slice())
            .map_err(MarkerError::Derivation)?;
        Ok(Self(secret))
    }

    /// A public value that tells this key from any other.
    pub(super) fn fingerprint(&self) -> [u8; 32] {
        *self.derive("xylem 1 key fingerprint")
    }

    fn derive(&self, purpose: &str) -> Secret {
        Zeroizing::new(blake3::derive_key(purpose, self.as_bytes()))
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("Key(..)")
    }
}

/// Seals and opens messages, and names files, each under a key of its own.
pub(super) struct Sealer {
    cipher: XChaCha20Poly1305,
    nonce_key: Secret,
    name_key: Secret,
}

impl Sealer {
    pub fn new(key: &Key) -> Self {
        Self {
            cipher: XChaCha20Poly1305::new((&*key.derive("xylem 1 cipher")).into()),
            nonce_key: key.derive("xylem 1 nonce"),
            name_key: key.derive("xylem 1 name"),
        }
    }

    /// Encrypts `out[start..]` in place and appends the tag and the nonce.
    ///
    /// The nonce is a keyed hash of all that is sealed. So it repeats only for the same message
    /// in the same context, also on a machine whose random numbers were rolled back.
    pub fn seal(&self, context: &blake3::Hash, out: &mut Vec<u8>, start: usize) {
        let message = &mut out[start..];
        let mut hasher = Zeroizing::new(blake3::Hasher::new_keyed(&self.nonce_key));
        hasher.update(context.as_bytes()).update(message);
        let mut nonce = XNonce::default();
        nonce.copy_from_slice(&hasher.finalize().as_bytes()[..NONCE_BYTES]);
        let tag = self
            .cipher
            .encrypt_inout_detached(&nonce, context.as_bytes(), message.into())
            .expect("a record is far below the cipher's limit of 256 GiB");
        out.extend_from_slice(&tag);
        out.extend_from_slice(&nonce);
    }

    /// Turns a sealed message back into the message, or gives `None` if it is not authentic.
    pub fn open(&self, context: &blake3::Hash, sealed: &mut Vec<u8>) -> Option<()> {
        let length = sealed.len().checked_sub(SEAL_BYTES)?;
        let (message, seal) = sealed.split_at_mut(length);
        let (tag, nonce) = seal.split_at(TAG_BYTES);
        let (tag, nonce) = (Tag::try_from(tag).ok()?, XNonce::try_from(nonce).ok()?);
        self.cipher
            .decrypt_inout_detached(&nonce, context.as_bytes(), message.into(), &tag)
            .ok()?;
        sealed.truncate(length);
        Some(())
    }

    /// The hash that names a file whose bytes hash to `content`.
    pub fn name(&self, content: &blake3::Hash) -> blake3::Hash {
        blake3::keyed_hash(&self.name_key, content.as_bytes())
    }
}
