//! Adds the MAC to a message, and checks it.

use std::net::Ipv4Addr;

use aodv_trace::Auth;
use aodv_wire::{DecodeError, EncodeError, Message};
use hmac::{Hmac, Mac};
use sha2::Sha256;

use crate::{Keys, stamp};

/// The type and length of the last extension, which holds the MAC.
const MAC_HEAD: [u8; 2] = [123, MAC_LEN as u8];
const MAC_LEN: usize = 32;
/// Starts every MAC's input, so that a MAC made with the same key in another protocol is void here.
const CONTEXT: &[u8] = b"aodv-auth 1";

/// The bytes that sealing adds to a message that carries no nonce.
pub const OVERHEAD: usize = 2 + 16 + MAC_HEAD.len() + MAC_LEN;

/// What the MAC covers of the IP header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Envelope {
    src: Ipv4Addr,
    dest: Ipv4Addr,
    ttl: u8,
}

impl Envelope {
    /// The fields as they are on the wire, whichever form of broadcast that is.
    pub fn new(src: Ipv4Addr, dest: Ipv4Addr, ttl: u8) -> Self {
        Self { src, dest, ttl }
    }

    fn mac(self, key: &Hmac<Sha256>, signed: &[u8]) -> Hmac<Sha256> {
        let parts = [
            CONTEXT,
            &self.src.octets(),
            &self.dest.octets(),
            &[self.ttl],
            signed,
        ];
        parts.into_iter().fold(key.clone(), Mac::chain_update)
    }
}

/// Why a datagram is not a message from a member.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum OpenError {
    /// It does not end in a MAC.
    #[error("the message is not signed")]
    Unsigned,
    /// It was altered, or signed with another key.
    #[error("the signature fits none of the keys")]
    BadMac,
    /// A member signed it, but it is no AODV message.
    #[error(transparent)]
    Malformed(#[from] DecodeError),
    /// A member signed it, but its index and counter are missing or malformed.
    #[error("the signed message has no valid stamp")]
    BadStamp,
}

impl Keys {
    /// The UDP payload for a message, with its stamp and its MAC as extensions.
    pub fn seal(
        &self,
        envelope: Envelope,
        msg: &Message,
        auth: Auth,
    ) -> Result<Vec<u8>, EncodeError> {
        let mut stamped = msg.clone();
        stamp::write(auth, stamped.extensions_mut());
        let mut datagram = stamped.encode()?;
        let mac = envelope.mac(&self.signing, &datagram).finalize();
        datagram.extend(MAC_HEAD);
        datagram.extend(mac.into_bytes());
        Ok(datagram)
    }

    /// Checks a UDP payload before reading any of it, and gives the message as it was sealed.
    pub fn open(&self, envelope: Envelope, datagram: &[u8]) -> Result<(Message, Auth), OpenError> {
        let (rest, mac) = datagram
            .split_last_chunk::<MAC_LEN>()
            .ok_or(OpenError::Unsigned)?;
        let signed = rest.strip_suffix(&MAC_HEAD).ok_or(OpenError::Unsigned)?;
        let mut keys = std::iter::once(&self.signing).chain(&self.others);
        if !keys.any(|key| envelope.mac(key, signed).verify_slice(mac).is_ok()) {
            return Err(OpenError::BadMac);
        }
        let mut msg = Message::decode(signed)?;
        let auth = stamp::take(msg.extensions_mut()).ok_or(OpenError::BadStamp)?;
        Ok((msg, auth))
    }
}
