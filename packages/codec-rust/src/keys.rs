//! The keys that come from the master key, and what they open (§4).

use aes_gcm::Aes256Gcm;
use aes_gcm::aead::{AeadInOut, KeyInit, Nonce, Tag};
use chacha20poly1305::ChaCha20Poly1305;
use hkdf::Hkdf;
use hmac::{Hmac, Mac};
use sha2::Sha256;
use zeroize::Zeroizing;

use crate::error::{Result, ensure, error};
use crate::header::{Cipher, Header};
use crate::limits::Limits;
use crate::slots::Credentials;

const NONCE_LENGTH: usize = 12;
const TAG_LENGTH: usize = 16;

pub(crate) type Key = Zeroizing<[u8; 32]>;

pub(crate) enum BlockKey {
    None,
    Aes256Gcm(Box<Aes256Gcm>),
    ChaCha20Poly1305(ChaCha20Poly1305),
}

pub(crate) struct Keys {
    pub commit: Key,
    pub block: BlockKey,
}

impl Keys {
    /// Finds the master key and authenticates the header with it. K6 is left to the caller.
    pub fn unlock(header: &Header, credentials: &Credentials, limits: &Limits) -> Result<Self> {
        let derive = |master: &Key, info| hkdf(master, &header.archive_id, info);
        let is_committed = |master: &Key| *derive(master, "tuckbox v1 commitment") == header.commitment;
        let (covered, mac) = header.authenticated();
        let has_mac = |master: &Key| has_right_mac(&derive(master, "tuckbox v1 header"), &[covered], mac);

        let master = if header.cipher == Cipher::None {
            let zeros = Key::default();
            ensure!(is_committed(&zeros) && has_mac(&zeros), Checksum, "the header has a wrong commitment or MAC");
            zeros
        } else {
            ensure!(!credentials.is_empty(), KeyRequired, "the archive is encrypted");
            let master = credentials.master_key(&header.slots, limits, &is_committed)?.filter(has_mac);
            master.ok_or_else(|| error!(Encryption, "no credential opens the archive, or its header was altered"))?
        };
        let key = derive(&master, "tuckbox v1 block");
        let block = match header.cipher {
            Cipher::None => BlockKey::None,
            Cipher::Aes256Gcm => BlockKey::Aes256Gcm(Box::new(Aes256Gcm::new((&*key).into()))),
            Cipher::ChaCha20Poly1305 => BlockKey::ChaCha20Poly1305(ChaCha20Poly1305::new((&*key).into())),
        };
        Ok(Self { commit: derive(&master, "tuckbox v1 commit"), block })
    }
}

impl BlockKey {
    /// How many bytes sealing adds.
    pub fn overhead(&self) -> usize {
        if matches!(self, Self::None) { 0 } else { NONCE_LENGTH + TAG_LENGTH }
    }

    pub fn open<'a>(&self, block: &'a mut [u8], associated: &[u8]) -> Option<&'a [u8]> {
        match self {
            Self::None => Some(block),
            Self::Aes256Gcm(cipher) => unseal(&**cipher, block, associated),
            Self::ChaCha20Poly1305(cipher) => unseal(cipher, block, associated),
        }
    }
}

/// Decrypts nonce ‖ ciphertext ‖ tag in place, and gives the plaintext if the tag is right.
pub(crate) fn unseal<'a, A: AeadInOut>(cipher: &A, sealed: &'a mut [u8], associated: &[u8]) -> Option<&'a [u8]> {
    let (nonce, rest) = sealed.split_at_mut_checked(NONCE_LENGTH)?;
    let (data, tag) = rest.split_at_mut(rest.len().checked_sub(TAG_LENGTH)?);
    let (nonce, tag) = (Nonce::<A>::try_from(&*nonce).ok()?, Tag::<A>::try_from(&*tag).ok()?);
    cipher.decrypt_inout_detached(&nonce, associated, data.into(), &tag).ok()?;
    Some(data)
}

pub(crate) fn hkdf(input: &Key, salt: &[u8], info: &str) -> Key {
    let mut key = Key::default();
    Hkdf::<Sha256>::new(Some(salt), &**input).expand(info.as_bytes(), &mut *key).expect("HKDF can give 32 bytes");
    key
}

pub(crate) fn has_right_mac(key: &Key, parts: &[&[u8]], mac: &[u8]) -> bool {
    let mut hmac = Hmac::<Sha256>::new_from_slice(&**key).expect("HMAC takes a key of any length");
    for part in parts {
        hmac.update(part);
    }
    hmac.verify_slice(mac).is_ok()
}
