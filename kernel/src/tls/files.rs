//! Reads certificates and keys, in PEM or DER.

use super::{Error, Result};
use alloc::string::String;
use alloc::vec::Vec;
use alloc::{format, vec};
use rustls::pki_types::pem::{self, PemObject};
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

const BEGIN: &str = "-----BEGIN ";

/// At least one. `what` names the file in an error.
pub fn certificates(file: &[u8], what: &str) -> Result<Vec<CertificateDer<'static>>> {
    let Some(text) = as_pem(file) else { return Ok(vec![as_der(file, what)?.into()]) };
    let found = CertificateDer::pem_slice_iter(text.as_bytes());
    match found.collect::<core::result::Result<Vec<_>, _>>() {
        Ok(found) if found.is_empty() => Err(fault(pem::Error::NoItemsFound, what, "CERTIFICATE")),
        found => found.map_err(|error| fault(error, what, "CERTIFICATE")),
    }
}

pub fn key(file: &[u8]) -> Result<PrivateKeyDer<'static>> {
    const WHAT: &str = "the client's key";
    match as_pem(file) {
        Some(text) if text.contains("BEGIN ENCRYPTED") || text.contains("4,ENCRYPTED") => {
            Err(Error::input("the client's key has a password: remove it with `openssl pkey`"))
        }
        Some(text) => PrivateKeyDer::from_pem_slice(text.as_bytes())
            .map_err(|error| fault(error, WHAT, "PRIVATE KEY")),
        None => PrivateKeyDer::try_from(as_der(file, WHAT)?)
            .map_err(|_| Error::input("the client's key is no private key, or has a password")),
    }
}

/// PEM is ASCII, so keeping only that undoes UTF-16 and a byte-order mark. Indentation goes too,
/// and files that were joined without a line's end are parted.
fn as_pem(file: &[u8]) -> Option<String> {
    let ascii = file.iter().filter(|&&byte| byte != 0 && byte.is_ascii());
    let text = String::from_iter(ascii.map(|&byte| char::from(byte)));
    text.contains(BEGIN).then(|| {
        let text = text.replace(BEGIN, &format!("\n{BEGIN}"));
        Vec::from_iter(text.split(['\r', '\n']).map(str::trim)).join("\n")
    })
}

fn as_der(file: &[u8], what: &str) -> Result<Vec<u8>> {
    const SEQUENCE: u8 = 0x30;
    match file.first() {
        Some(&SEQUENCE) => Ok(file.into()),
        Some(_) => Err(Error::input(format!(
            "{what} is neither PEM nor DER: give the file's contents, not its name"
        ))),
        None => Err(Error::input(format!("{what} is empty"))),
    }
}

fn fault(error: pem::Error, what: &str, section: &str) -> Error {
    Error::input(match error {
        pem::Error::NoItemsFound => format!("{what} is PEM with no {section} in it"),
        pem::Error::MissingSectionEnd { .. } => format!("{what} is cut short: it has no END line"),
        _ => format!("{what} is damaged PEM"),
    })
}
