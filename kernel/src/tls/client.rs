//! Whom a client trusts, and who it says that it is.

use super::needs::{self, Clock, STACK_FOR_KEYS};
use super::session::Session;
use super::{AsyncStream, Error, Result, files};
use alloc::boxed::Box;
use alloc::format;
use alloc::sync::Arc;
use embedded_io_async::{Read, Write};
use rustls::client::UnbufferedClientConnection;
use rustls::pki_types::ServerName;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{CertificateError, ClientConfig, InconsistentKeys, RootCertStore};

/// The settings for connections. It is cheap to clone, and threads can share it.
#[derive(Clone)]
pub struct Client(Arc<ClientConfig>);

impl Client {
    /// Trusts the authorities that Mozilla trusted when the image was built.
    pub fn with_web_roots() -> Self {
        Self::trusting(RootCertStore { roots: webpki_roots::TLS_SERVER_ROOTS.into() })
    }

    /// Trusts only the authorities in `file`: one certificate in DER, or any number in PEM.
    pub fn with_ca(file: impl AsRef<[u8]>) -> Result<Self> {
        let mut roots = RootCertStore::empty();
        for certificate in files::certificates(file.as_ref(), "the authority's certificate")? {
            roots.add(certificate).map_err(|_| {
                Error::input("the authority's certificate is damaged, or is no X.509 certificate")
            })?;
        }
        Ok(Self::trusting(roots))
    }

    fn trusting(roots: RootCertStore) -> Self {
        #[allow(deprecated, reason = "it has no post-quantum exchange, but the other needs an OS")]
        let provider = rustls::crypto::ring::default_provider();
        let config = ClientConfig::builder_with_details(Arc::new(provider), Arc::new(Clock))
            .with_safe_default_protocol_versions()
            .expect("ring has ciphers for both versions");
        Self(Arc::new(config.with_root_certificates(roots).with_no_client_auth()))
    }

    /// Shows `certificate` to a server that asks for one. Any intermediate ones follow it in the
    /// file. `key` is RSA, ECDSA or Ed25519, with no password. Both are PEM or DER.
    pub fn with_identity(
        mut self,
        certificate: impl AsRef<[u8]>,
        key: impl AsRef<[u8]>,
    ) -> Result<Self> {
        needs::stack(STACK_FOR_KEYS)?;
        needs::seed()?;
        let chain = files::certificates(certificate.as_ref(), "the client's certificate")?;
        let key = self.0.crypto_provider().key_provider.load_private_key(files::key(key.as_ref())?);
        let key = key.map_err(|_| {
            Error::input(
                "the client's key is not RSA of 2048 to 4096 bits, P-256, P-384 or Ed25519",
            )
        })?;
        let identity = CertifiedKey::new(chain, key);
        match identity.keys_match() {
            Err(rustls::Error::InconsistentKeys(InconsistentKeys::KeyMismatch)) => {
                return Err(Error::input("the client's key does not belong to its certificate"));
            }
            Err(rustls::Error::InvalidCertificate(CertificateError::BadEncoding)) => {
                return Err(Error::input("the client's certificate is damaged"));
            }
            // Whether an old kind of certificate will do is for the server to say.
            _ => {}
        }
        let resolver = Arc::new(SingleCertAndKey::from(identity));
        Arc::make_mut(&mut self.0).client_auth_cert_resolver = resolver;
        Ok(self)
    }

    /// Names the protocol that is to be spoken (ALPN), as some brokers demand on port 443.
    pub fn with_protocol(mut self, name: &str) -> Self {
        Arc::make_mut(&mut self.0).alpn_protocols.push(name.into());
        self
    }

    /// Starts TLS on `stream`, with a server that must prove to be `name`: a host name or an
    /// address. It waits for as long as `stream` does.
    pub async fn handshake_async<S: Read + Write>(
        &self,
        name: &str,
        stream: S,
    ) -> Result<AsyncStream<S>> {
        needs::for_handshake_async().await?;
        AsyncStream::open(self.session(name)?, stream).await
    }

    #[inline(never)] // Its large locals stay out of the caller's frame.
    pub(super) fn session(&self, name: &str) -> Result<Box<Session>> {
        let name = ServerName::try_from(name).map_err(|_| {
            Error::input(format!("`{name}` is no host name or address: give it without a port"))
        })?;
        let connection = UnbufferedClientConnection::new(self.0.clone(), name.to_owned());
        Ok(Box::new(Session::new(connection.map_err(Error::of_rustls)?)))
    }
}
