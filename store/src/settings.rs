use std::path::{Path, PathBuf};

use matric_schema::files;
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use secrecy::SecretString;
use serde::Deserialize;
use url::Url;

use crate::StoreError;
use crate::error::Result;

const SQLITE_FILE: &str = "matric.db";
/// Without these, a server that has gone silent holds a request for many minutes.
const POSTGRES_DEFAULTS: [(&str, &str); 5] = [
    ("connect_timeout", "3"),
    ("tcp_user_timeout", "5000"),
    ("keepalives_idle", "1"),
    ("keepalives_interval", "1"),
    ("application_name", "matric"),
];

/// `[database]` in the configuration. Relative paths are under the data folder.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DatabaseSettings {
    /// `postgres://USER@HOST/NAME` or `sqlite:FILE`. By default, SQLite in the data folder.
    pub url: Option<String>,
    pub password_file: Option<PathBuf>,
}

impl std::fmt::Debug for DatabaseSettings {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("DatabaseSettings").finish_non_exhaustive()
    }
}

pub(crate) enum Location {
    Sqlite(PathBuf),
    Postgres(SecretString),
}

fn is_postgres(url: &str) -> bool {
    url.starts_with("postgres://") || url.starts_with("postgresql://")
}

/// libpq quotes a malformed URL, password and all, in its error.
fn is_well_encoded(url: &str) -> bool {
    let is_escape = |rest: &str| rest.get(..2).is_some_and(|hex| hex.bytes().all(|b| b.is_ascii_hexdigit()));
    url.split('%').skip(1).all(is_escape) && !url.contains(char::is_whitespace)
}

fn bad_url() -> StoreError {
    StoreError::Misconfigured(
        "the database URL must be like postgres://USER@HOST/NAME or sqlite:FILE, with special \
         characters percent-encoded"
            .into(),
    )
}

impl DatabaseSettings {
    /// A URL without its password, and that password, which belongs in a file of its own.
    pub fn split_password(url: &str) -> Result<(String, Option<SecretString>)> {
        if url.starts_with("sqlite:") {
            return Ok((url.to_owned(), None));
        }
        if !is_postgres(url) || !is_well_encoded(url) {
            return Err(bad_url());
        }
        // By hand, because libpq takes lists of hosts that no URL parser does.
        let (front, query) = url.split_once('?').unwrap_or((url, ""));
        let (scheme, rest) = front.split_once("://").ok_or_else(bad_url)?;
        let (mut password, mut bare) = (None, front.to_owned());
        if let Some((login, hosts)) = rest.rsplit_once('@')
            && let Some((user, secret)) = login.split_once(':')
        {
            (password, bare) = (Some(secret), format!("{scheme}://{user}@{hosts}"));
        } else if !rest.contains(',') && Url::parse(front).is_err() && !rest.contains("@/") {
            return Err(bad_url());
        }
        let mut separator = '?';
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            if let Some(secret) = pair.strip_prefix("password=") {
                password = Some(secret);
            } else {
                bare = format!("{bare}{separator}{pair}");
                separator = '&';
            }
        }
        Ok((bare, password.map(|text| percent_decode_str(text).decode_utf8_lossy().into_owned().into())))
    }

    pub(crate) fn locate(&self, data_dir: &Path) -> Result<Location> {
        let Some(url) = &self.url else { return Ok(Location::Sqlite(data_dir.join(SQLITE_FILE))) };
        if let Some(file) = url.strip_prefix("sqlite:") {
            return Ok(Location::Sqlite(data_dir.join(file.strip_prefix("//").unwrap_or(file))));
        }
        let (mut url, inline) = Self::split_password(url)?;
        let password = match &self.password_file {
            Some(file) => Some(files::read_secret(&data_dir.join(file)).map_err(|error| {
                StoreError::Misconfigured(format!(
                    "database.password_file {} cannot be read ({error}); check its path and owner",
                    file.display()
                ))
            })?),
            None => inline.map(|secret| secrecy::ExposeSecret::expose_secret(&secret).to_owned()),
        };
        let password = password.as_deref().map(|password| ("password", password));
        for (name, value) in POSTGRES_DEFAULTS.into_iter().chain(password) {
            if !url.contains(&format!("{name}=")) {
                let separator = if url.contains('?') { '&' } else { '?' };
                url = format!("{url}{separator}{name}={}", utf8_percent_encode(value, NON_ALPHANUMERIC));
            }
        }
        Ok(Location::Postgres(url.into()))
    }
}

#[cfg(test)]
mod tests {
    use secrecy::ExposeSecret;

    use super::*;

    #[test]
    fn a_password_is_taken_out_of_a_url_wherever_it_stands() {
        for (url, bare) in [
            ("postgres://m:s%40cret@db/m?sslmode=require", "postgres://m@db/m?sslmode=require"),
            ("postgres://m@a:1,b:2/m?password=s%40cret&port=1", "postgres://m@a:1,b:2/m?port=1"),
        ] {
            let (found, password) = DatabaseSettings::split_password(url).unwrap();
            assert_eq!((found.as_str(), password.unwrap().expose_secret()), (bare, "s@cret"));
        }
    }

    #[test]
    fn a_malformed_url_is_refused_without_being_quoted() {
        for url in ["postgres://m:secret%@db/m", "mysql://m:secret@db/m", "postgres://m:secret?x@db/m"] {
            let error = DatabaseSettings::split_password(url).unwrap_err();
            assert!(!error.to_string().contains("secret"));
        }
    }
}
