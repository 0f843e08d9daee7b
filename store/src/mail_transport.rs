//! Where mail goes: an SMTP server, or files.

use std::path::{Path, PathBuf};
use std::time::Duration;

use lettre::transport::smtp::authentication::Credentials;
use lettre::transport::smtp::client::{Certificate, Tls, TlsParameters};
use lettre::{Message, SmtpTransport, Transport as _};
use matric_schema::{EmailAddress, files};
use serde::Deserialize;

const FOLDER: &str = "mail";
const TIMEOUT: Duration = Duration::from_secs(15);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MailSecurity {
    #[default]
    Starttls,
    Tls,
    /// Only towards this machine.
    None,
}

/// `[mail]` in the configuration. Relative paths are under the data folder.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MailSettings {
    /// By default, `no-reply@` and the scope.
    pub from: Option<EmailAddress>,
    /// With none, each mail becomes a file in `mail/`.
    pub host: Option<String>,
    /// By default 587, 465 or 25, to suit `security`.
    pub port: Option<u16>,
    pub security: MailSecurity,
    pub username: Option<String>,
    pub password_file: Option<PathBuf>,
    /// An authority to trust beside the system's, in PEM.
    pub ca_file: Option<PathBuf>,
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum MailError {
    #[error("{0}")]
    Misconfigured(String),
    #[error("mail cannot be sent ({0}); check [mail] in the configuration, and that the server runs")]
    Undelivered(String),
    /// Trying again would not help.
    #[error("the mail server refused the recipient (SMTP {0})")]
    Refused(String),
}

pub(crate) enum Transport {
    Files(PathBuf),
    Smtp(Box<SmtpTransport>),
}

fn unreadable(key: &str, file: &Path, cause: impl std::fmt::Display) -> MailError {
    let file = file.display();
    MailError::Misconfigured(format!(
        "mail.{key} {file} cannot be used ({cause}); check its path and content"
    ))
}

fn tls_parameters(host: &str, settings: &MailSettings, data_dir: &Path) -> Result<TlsParameters, MailError> {
    let mut builder = TlsParameters::builder(host.to_owned());
    if let Some(file) = &settings.ca_file {
        let pem = std::fs::read(data_dir.join(file)).map_err(|error| unreadable("ca_file", file, error))?;
        let authority =
            Certificate::from_pem(&pem).map_err(|_| unreadable("ca_file", file, "it is not PEM"))?;
        builder = builder.add_root_certificate(authority);
    }
    builder
        .build()
        .map_err(|error| MailError::Misconfigured(format!("TLS for mail cannot be set up ({error})")))
}

/// A server's refusal often quotes the recipient, and it is kept in the queue and the log.
fn without_addresses(text: &str) -> String {
    text.split(' ')
        .map(|word| if word.contains('@') { "(address)" } else { word })
        .collect::<Vec<_>>()
        .join(" ")
}

impl Transport {
    pub(crate) fn new(settings: &MailSettings, data_dir: &Path) -> Result<Self, MailError> {
        let Some(host) = &settings.host else { return Ok(Self::Files(data_dir.join(FOLDER))) };
        let is_loopback =
            host == "localhost" || host.parse().is_ok_and(|ip: std::net::IpAddr| ip.is_loopback());
        let (tls, usual_port) = match settings.security {
            MailSecurity::Starttls => (Tls::Required(tls_parameters(host, settings, data_dir)?), 587),
            MailSecurity::Tls => (Tls::Wrapper(tls_parameters(host, settings, data_dir)?), 465),
            MailSecurity::None if is_loopback => (Tls::None, 25),
            MailSecurity::None => {
                let fault = "mail.security = \"none\" is only for a server on this machine; use \"starttls\" or \"tls\"";
                return Err(MailError::Misconfigured(fault.into()));
            }
        };
        let port = settings.port.unwrap_or(usual_port);
        let mut builder = SmtpTransport::builder_dangerous(host).port(port).tls(tls).timeout(Some(TIMEOUT));
        match (&settings.username, &settings.password_file) {
            (Some(username), Some(file)) => {
                let password = files::read_secret(&data_dir.join(file))
                    .map_err(|error| unreadable("password_file", file, error))?;
                builder = builder.credentials(Credentials::new(username.clone(), password));
            }
            (None, None) => {}
            _ => {
                return Err(MailError::Misconfigured(
                    "set both mail.username and mail.password_file, or neither".into(),
                ));
            }
        }
        Ok(Self::Smtp(Box::new(builder.build())))
    }

    pub(crate) fn send(&self, message: &Message, file_name: &str) -> Result<(), MailError> {
        match self {
            Self::Files(folder) => files::write_private(&folder.join(file_name), message.formatted())
                .map_err(|error| MailError::Undelivered(format!("{}: {error}", folder.display()))),
            Self::Smtp(server) => server.send(message).map(drop).map_err(|error| {
                // 5.1.1 to 5.1.3 say that the address is at fault. Other refusals, such as a wrong
                // login or a denied relay, are for the operator to mend, and the mail must wait.
                let text = error.to_string();
                match ["5.1.1 ", "5.1.2 ", "5.1.3 "].iter().find(|status| text.contains(*status)) {
                    Some(status) if error.is_permanent() => MailError::Refused(status.trim().to_owned()),
                    _ => MailError::Undelivered(without_addresses(&text).escape_debug().to_string()),
                }
            }),
        }
    }

    pub(crate) fn check(&self) -> Result<(), MailError> {
        match self {
            Self::Files(folder) => files::create_private_folder(folder)
                .map_err(|error| MailError::Undelivered(format!("{}: {error}", folder.display()))),
            Self::Smtp(server) => match server.test_connection() {
                Ok(true) => Ok(()),
                Ok(false) => Err(MailError::Undelivered("the server hung up".into())),
                Err(error) => Err(MailError::Undelivered(error.to_string())),
            },
        }
    }
}
