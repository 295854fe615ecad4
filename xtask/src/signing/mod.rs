//! The project's key, and the updates that it signs.

#[path = "../../bundle/kernel/src/update/format.rs"]
pub mod format;
mod key;

use format::{Header, Part};
pub use key::{DEFAULT_PLACE, Key};
use std::time::{SystemTime, UNIX_EPOCH};

/// The version of what is signed now.
pub fn present_version() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_millis() as u64)
}

/// An image with its root, ready to be signed.
pub struct Update {
    pub kernel: Vec<u8>,
    /// Empty if it has none.
    pub root: Vec<u8>,
    header: Header,
}

impl Update {
    pub fn new(board: &str, kernel: Vec<u8>, root: Vec<u8>) -> Update {
        let part = |bytes: &[u8]| Part {
            length: bytes.len() as u64,
            hash: hmac_sha256::Hash::hash(bytes),
        };
        let header = Header {
            board: Header::pad(board),
            version: present_version(),
            challenge: 0,
            root: part(&root),
            kernel: part(&kernel),
        };
        Update { kernel, root, header }
    }

    pub fn version(&self) -> u64 {
        self.header.version
    }

    /// The header and its signature, for the connection that gave `challenge`.
    pub fn signed_header(&self, key: &Key, challenge: u128) -> Vec<u8> {
        let header = Header { challenge, ..self.header }.to_bytes();
        [&header[..], &key.sign(&header)].concat()
    }

    /// What an application gives to `update::install`.
    pub fn to_file(&self, key: &Key) -> Vec<u8> {
        [&self.signed_header(key, 0)[..], &self.root, &self.kernel].concat()
    }
}
