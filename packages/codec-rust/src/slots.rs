//! Slots, and the credentials that get the master key out of them (§4).

use aes_gcm::{Aes256Gcm, KeyInit};
use argon2::{Algorithm, Argon2, Params, Version};
use sha2::Sha256;
use zeroize::Zeroizing;

use crate::encoding::Fields;
use crate::error::{Result, ensure, error};
use crate::keys::{Key, hkdf, unseal};
use crate::limits::{Limits, enforce};

const LABEL: &str = "tuckbox v1 slot";

pub(crate) enum Slot {
    Key(Wrapped),
    Password(Kdf, Wrapped),
    #[cfg(feature = "age")]
    Age(Vec<u8>),
    Unknown,
}

#[derive(Clone, Copy)]
pub(crate) enum Kdf {
    Argon2id { memory: u32, passes: u32, lanes: u32 },
    Pbkdf2 { rounds: u32 },
}

pub(crate) struct Wrapped {
    salt: [u8; 16],
    sealed: [u8; 60],
}

impl Slot {
    pub fn read(fields: &mut Fields) -> Result<Self> {
        let (kind, length) = (fields.u8()?, fields.u32()?);
        let body = fields.bytes(length.into())?;
        match kind {
            1 => Fields::whole(body, |body| Ok(Self::Key(Wrapped::read(body)?))),
            2 => Fields::whole(body, |body| {
                let (memory, passes, lanes) = (body.u32()?, body.u32()?, body.u32()?);
                let valid = passes > 0 && (1..=255).contains(&lanes) && memory >= 8 * lanes;
                ensure!(valid, Format, "Argon2id cannot have {memory} KiB, {passes} passes and {lanes} lanes");
                Ok(Self::Password(Kdf::Argon2id { memory, passes, lanes }, Wrapped::read(body)?))
            }),
            3 => Fields::whole(body, |body| {
                let rounds = body.u32()?;
                ensure!(rounds > 0, Format, "PBKDF2 cannot have 0 rounds");
                Ok(Self::Password(Kdf::Pbkdf2 { rounds }, Wrapped::read(body)?))
            }),
            #[cfg(feature = "age")]
            4 => Ok(Self::Age(body.to_vec())),
            _ => Ok(Self::Unknown),
        }
    }
}

impl Wrapped {
    fn read(fields: &mut Fields) -> Result<Self> {
        Ok(Self { salt: fields.array()?, sealed: fields.array()? })
    }

    fn open(&self, slot_key: &Key) -> Option<Key> {
        let mut sealed = Zeroizing::new(self.sealed);
        let master = unseal(&Aes256Gcm::new((&**slot_key).into()), &mut *sealed, LABEL.as_bytes())?;
        master.try_into().ok().map(Key::new)
    }
}

impl Kdf {
    fn derive(self, password: &str, salt: [u8; 16]) -> Result<Key> {
        let salt = format!("{:032x}", u128::from_be_bytes(salt));
        let (password, salt) = (password.as_bytes(), salt.as_bytes());
        let mut key = Key::default();
        match self {
            Self::Pbkdf2 { rounds } => pbkdf2::pbkdf2_hmac::<Sha256>(password, salt, rounds, &mut *key),
            Self::Argon2id { memory, passes, lanes } => Params::new(memory, passes, lanes, Some(key.len()))
                .map(|params| Argon2::new(Algorithm::Argon2id, Version::V0x13, params))
                .and_then(|argon2| argon2.hash_password_into(password, salt, &mut *key))
                .map_err(|cause| error!(Io, "Argon2id with {memory} KiB failed: {cause}"))?,
        }
        Ok(key)
    }
}

#[derive(Clone, Default)]
pub(crate) struct Credentials {
    pub keys: Vec<Key>,
    /// In Normalization Form C.
    pub passwords: Vec<Zeroizing<String>>,
    pub identities: Vec<Zeroizing<String>>,
}

impl Credentials {
    pub fn is_empty(&self) -> bool {
        self.keys.is_empty() && self.passwords.is_empty() && self.identities.is_empty()
    }

    /// The first key out of a slot that `is_committed`. Passwords come last, since only they are dear (L3).
    pub fn master_key(
        &self,
        slots: &[Slot],
        limits: &Limits,
        is_committed: &dyn Fn(&Key) -> bool,
    ) -> Result<Option<Key>> {
        let can_use_all = cfg!(feature = "age") || self.identities.is_empty();
        ensure!(can_use_all, Unsupported, "an identity needs the cargo feature \"age\", which is off");
        #[cfg(feature = "age")]
        let identities = self.identities.iter().map(|text| parse_identity(text)).collect::<Result<Vec<_>>>()?;
        let master = slots.iter().find_map(|slot| match slot {
            Slot::Key(wrapped) => {
                self.keys.iter().filter_map(|key| wrapped.open(&hkdf(key, &wrapped.salt, LABEL))).find(is_committed)
            }
            #[cfg(feature = "age")]
            Slot::Age(file) => identities.iter().filter_map(|identity| open_age(file, &**identity)).find(is_committed),
            _ => None,
        });
        if master.is_some() || self.passwords.is_empty() {
            return Ok(master);
        }
        enforce_kdf_limits(slots, limits)?;
        for slot in slots {
            let Slot::Password(kdf, wrapped) = slot else { continue };
            for password in &self.passwords {
                if let Some(master) = wrapped.open(&kdf.derive(password, wrapped.salt)?).filter(is_committed) {
                    return Ok(Some(master));
                }
            }
        }
        Ok(None)
    }
}

fn enforce_kdf_limits(slots: &[Slot], limits: &Limits) -> Result<()> {
    let mut cost = 0u64;
    for slot in slots {
        cost = cost.saturating_add(match *slot {
            Slot::Password(Kdf::Argon2id { memory, passes, .. }, _) => {
                enforce("kdfMemory", u64::from(memory) * 1024, limits.kdf_memory)?;
                u64::from(memory) * u64::from(passes)
            }
            Slot::Password(Kdf::Pbkdf2 { rounds }, _) => rounds.into(),
            _ => 0,
        });
    }
    enforce("kdfCost", cost, limits.kdf_cost)
}

#[cfg(feature = "age")]
fn parse_identity(text: &str) -> Result<Box<dyn age::Identity>> {
    if let Ok(identity) = text.parse::<age::pq::Identity>() {
        return Ok(Box::new(identity));
    }
    match text.parse::<age::x25519::Identity>() {
        Ok(identity) => Ok(Box::new(identity)),
        Err(_) => Err(error!(InvalidInput, "an age identity is malformed; give its AGE-SECRET-KEY-… line unchanged")),
    }
}

#[cfg(feature = "age")]
fn open_age(file: &[u8], identity: &dyn age::Identity) -> Option<Key> {
    use std::io::Read;

    let mut plaintext = age::Decryptor::new_buffered(file).ok()?.decrypt(std::iter::once(identity)).ok()?;
    let mut master = Key::default();
    plaintext.read_exact(&mut *master).ok()?;
    (plaintext.read(&mut [0]).ok()? == 0).then_some(master)
}
