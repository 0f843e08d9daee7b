use std::fmt;
use std::str::FromStr;

use serde::Deserialize;
use url::{Host, Url};

/// Where a site is reached: scheme, host and port. Plain HTTP is for loopback only.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct BaseUrl {
    origin: String,
    url: Url,
}

#[derive(Debug, thiserror::Error, PartialEq, Eq)]
pub enum InvalidBaseUrl {
    #[error("this is not a web address; write it like https://id.example.org")]
    Malformed,
    #[error("plain http is only for loopback, such as http://127.0.0.1:8080; use https")]
    PlainHttp,
    #[error("give the scheme, host and port alone, with no path, query or login")]
    MoreThanOrigin,
}

impl BaseUrl {
    /// With no slash at the end.
    pub fn as_str(&self) -> &str {
        &self.origin
    }

    /// The full URL of a path that starts with a slash.
    pub fn join(&self, path: &str) -> String {
        format!("{}{path}", self.origin)
    }

    pub fn is_https(&self) -> bool {
        self.url.scheme() == "https"
    }

    pub fn host(&self) -> &str {
        self.url.host_str().unwrap_or_default()
    }

    pub fn port(&self) -> u16 {
        self.url.port_or_known_default().unwrap_or_default()
    }

    pub fn is_loopback(&self) -> bool {
        Self::names_loopback(&self.url)
    }

    /// Whether any URL's host is this machine.
    pub fn names_loopback(url: &Url) -> bool {
        match url.host() {
            Some(Host::Domain(name)) => {
                name == "localhost"
                    || name.ends_with(".localhost")
                    // Hosts under a scheme such as ldap: stay unparsed.
                    || name.parse().is_ok_and(|ip: std::net::IpAddr| ip.is_loopback())
            }
            Some(Host::Ipv4(address)) => address.is_loopback(),
            Some(Host::Ipv6(address)) => address.is_loopback(),
            None => false,
        }
    }
}

impl FromStr for BaseUrl {
    type Err = InvalidBaseUrl;

    fn from_str(text: &str) -> Result<Self, InvalidBaseUrl> {
        let url = Url::parse(text.trim()).map_err(|_| InvalidBaseUrl::Malformed)?;
        let origin = url.origin().ascii_serialization();
        match url.scheme() {
            "http" if !Self::names_loopback(&url) => Err(InvalidBaseUrl::PlainHttp),
            "http" | "https" if url.as_str() == format!("{origin}/") => Ok(Self { origin, url }),
            "http" | "https" => Err(InvalidBaseUrl::MoreThanOrigin),
            _ => Err(InvalidBaseUrl::Malformed),
        }
    }
}

impl TryFrom<String> for BaseUrl {
    type Error = InvalidBaseUrl;

    fn try_from(text: String) -> Result<Self, InvalidBaseUrl> {
        text.parse()
    }
}

impl fmt::Display for BaseUrl {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&self.origin)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_https_or_loopback_origin_will_do() {
        let read = |text: &str| text.parse::<BaseUrl>().map(|url| url.join("/login"));
        assert_eq!(read("https://ID.example.org/").unwrap(), "https://id.example.org/login");
        assert_eq!(read("http://[::1]:80").unwrap(), "http://[::1]/login");
        assert_eq!(read("http://id.example.org"), Err(InvalidBaseUrl::PlainHttp));
        assert_eq!(read("http://localhost.example.org"), Err(InvalidBaseUrl::PlainHttp));
        assert_eq!(read("https://example.org/idp"), Err(InvalidBaseUrl::MoreThanOrigin));
        assert_eq!(read("example.org"), Err(InvalidBaseUrl::Malformed));
    }
}
