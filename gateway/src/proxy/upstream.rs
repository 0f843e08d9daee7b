//! Where the application listens.

use std::fmt;
use std::io;
use std::str::FromStr;
use std::time::Duration;

use serde::Deserialize;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_native_tls::{TlsConnector, native_tls};
use url::Url;

const CONNECT_WITHIN: Duration = Duration::from_secs(5);

pub(super) trait Line: AsyncRead + AsyncWrite + Unpin {}

impl<T: AsyncRead + AsyncWrite + Unpin> Line for T {}

/// A scheme, a host and a port.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Upstream {
    origin: String,
    host: String,
    port: u16,
    tls: Option<TlsConnector>,
}

impl FromStr for Upstream {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let url = Url::parse(text.trim()).ok().filter(|url| {
            matches!(url.scheme(), "http" | "https")
                && url.as_str() == format!("{}/", url.origin().ascii_serialization())
        });
        let url =
            url.ok_or("give the application's scheme, host and port alone, like http://127.0.0.1:3000")?;
        let tls = (url.scheme() == "https").then(native_tls::TlsConnector::new).transpose();
        Ok(Self {
            origin: url.origin().ascii_serialization(),
            host: url.host_str().unwrap_or_default().trim_matches(['[', ']']).to_owned(),
            port: url.port_or_known_default().unwrap_or_default(),
            tls: tls
                .map_err(|error| format!("TLS cannot be set up ({error}); check OpenSSL"))?
                .map(Into::into),
        })
    }
}

impl TryFrom<String> for Upstream {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl fmt::Display for Upstream {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&self.origin)
    }
}

impl Upstream {
    pub(super) async fn connect(&self) -> io::Result<Box<dyn Line>> {
        let connecting = async {
            let plain = TcpStream::connect((self.host.as_str(), self.port)).await?;
            plain.set_nodelay(true)?;
            Ok::<Box<dyn Line>, io::Error>(match &self.tls {
                Some(tls) => Box::new(tls.connect(&self.host, plain).await.map_err(io::Error::other)?),
                None => Box::new(plain),
            })
        };
        let connected = tokio::time::timeout(CONNECT_WITHIN, connecting).await;
        connected.unwrap_or_else(|late| Err(late.into())).map_err(|error| {
            io::Error::other(format!(
                "the application at {self} cannot be reached ({error}); start it, or correct application.upstream"
            ))
        })
    }

    /// Connects, and sends nothing.
    pub async fn check(&self) -> io::Result<()> {
        self.connect().await.map(drop)
    }
}
