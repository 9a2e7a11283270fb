//! The shared key, and how two processes prove to each other that they know it.
//!
//! Each side sends a fresh random challenge. The caller answers first, with an HMAC-SHA-256 of its
//! role, the rank that it called and both challenges; the other answers only if that is right. So
//! a stranger who calls learns nothing, and no answer serves in another call, role or place.

use std::io::{Read, Write};
use std::path::Path;

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use crate::outcome::{Diagnostic, Error};
use crate::syntax::{Sources, read_text};

pub(super) const KEY_VARIABLE: &str = "TRACEFINE_CLUSTER_KEY";
/// Whoever poses as a peer can try guesses at leisure, so a key must not be short.
const MIN_KEY_LENGTH: usize = 16;
const MAX_FILE_SIZE: u64 = 1 << 16;
/// Begins a call that has a key, in place of a greeting's first bytes.
const MAGIC: [u8; 12] = *b"tracefine-k\n";

type Challenge = [u8; 32];

#[derive(Clone)]
pub(super) struct Key(Hmac<Sha256>);

impl Key {
    /// From the file if there is one, and else from the environment.
    pub(super) fn find(file: Option<&Path>) -> Result<Option<Self>, Error> {
        let (text, source) = match (file, std::env::var_os(KEY_VARIABLE)) {
            (Some(path), _) => {
                let text = read_text(path, MAX_FILE_SIZE);
                let text = text.map_err(|error| Error::located(&Sources::default(), [error]))?;
                (text, format!("`{}`", path.display()))
            }
            (None, Some(text)) => (text.to_string_lossy().into_owned(), KEY_VARIABLE.to_owned()),
            (None, None) => return Ok(None),
        };
        Self::new(&text).map(Some).ok_or_else(|| {
            let message = format!("the key in {source} has fewer than {MIN_KEY_LENGTH} characters");
            let help = Some("make one with `head -c 32 /dev/urandom | base64`".to_owned());
            Diagnostic { help, ..Diagnostic::new(message) }.into()
        })
    }

    /// White space around the key does not count, so a file and a variable can hold the same.
    pub(super) fn new(text: &str) -> Option<Self> {
        let key = Some(text.trim()).filter(|key| key.chars().count() >= MIN_KEY_LENGTH)?;
        Hmac::new_from_slice(key.as_bytes()).ok().map(Self)
    }

    fn answer(&self, role: &str, called: usize, challenges: [&Challenge; 2]) -> Hmac<Sha256> {
        let mac = self.0.clone().chain_update(role).chain_update((called as u64).to_be_bytes());
        challenges.into_iter().fold(mac, Mac::chain_update)
    }

    /// The caller's part. None unless the process of rank `called` proves that it knows the key.
    pub(super) fn call(&self, socket: &mut (impl Read + Write), called: usize) -> Option<()> {
        let own = challenge()?;
        socket.write_all(&[&MAGIC[..], &own].concat()).ok()?;
        let theirs = read(socket)?;
        let answer = self.answer("caller", called, [&own, &theirs]);
        socket.write_all(&answer.finalize().into_bytes()).ok()?;
        self.answer("called", called, [&own, &theirs]).verify_slice(&read::<32>(socket)?).ok()
    }

    /// The part of the process of rank `called`. None unless the caller proves that it knows the key.
    pub(super) fn admit(&self, socket: &mut (impl Read + Write), called: usize) -> Option<()> {
        read(socket).filter(|magic| *magic == MAGIC)?;
        let (theirs, own) = (read(socket)?, challenge()?);
        socket.write_all(&own).ok()?;
        self.answer("caller", called, [&theirs, &own]).verify_slice(&read::<32>(socket)?).ok()?;
        socket
            .write_all(&self.answer("called", called, [&theirs, &own]).finalize().into_bytes())
            .ok()
    }
}

fn challenge() -> Option<Challenge> {
    let mut challenge = Challenge::default();
    getrandom::fill(&mut challenge).ok().map(|()| challenge)
}

fn read<const N: usize>(socket: &mut impl Read) -> Option<[u8; N]> {
    let mut bytes = [0; N];
    socket.read_exact(&mut bytes).ok().map(|()| bytes)
}
