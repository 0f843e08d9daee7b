use ldap3::dn_escape;
use matric_schema::Identifier;

use crate::guest_mapping::ACCOUNT_ID;
use crate::{DirectorySettings, Fault};

/// The names of the entries in Matric's tree.
#[derive(Clone)]
pub(crate) struct Layout {
    pub(crate) base: String,
    pub(crate) people: String,
    pub(crate) groups: String,
    pub(crate) accounts: String,
    /// Takes the binds of people who have no account, so that these cost as much as any other.
    pub(crate) decoy: String,
    pub(crate) services: String,
    pub(crate) reader: String,
    pub(crate) writer: String,
}

fn checked(setting: &str, dn: Option<&str>, default: String) -> Result<String, Fault> {
    let dn = dn.map_or(default, |dn| dn.trim().to_owned());
    let has_value = dn.split_once('=').is_some_and(|(name, value)| !name.is_empty() && !value.is_empty());
    if has_value && !dn.contains(char::is_control) {
        return Ok(dn);
    }
    Err(Fault::new(
        format!("directory.{setting} is {dn:?}, which is not a distinguished name"),
        "write it like ou=matric,dc=example,dc=org",
    ))
}

impl Layout {
    pub(crate) fn new(settings: &DirectorySettings, scope: &str) -> Result<Self, Fault> {
        let parts: Vec<_> = scope.split('.').map(|label| format!("dc={}", dn_escape(label))).collect();
        let base = checked("base_dn", settings.base_dn.as_deref(), parts.join(","))?;
        let people = format!("ou=people,{base}");
        let services = format!("ou=services,{base}");
        let account = |name: &str| format!("cn=matric-{name},{services}");
        Ok(Self {
            groups: format!("ou=groups,{base}"),
            accounts: format!("ou=accounts,{base}"),
            decoy: format!("cn=matric-decoy,{people}"),
            reader: checked("reader_dn", settings.reader_dn.as_deref(), account("reader"))?,
            writer: checked("writer_dn", settings.writer_dn.as_deref(), account("writer"))?,
            base,
            people,
            services,
        })
    }

    pub(crate) fn account(&self, id: &Identifier) -> String {
        format!("{ACCOUNT_ID}={id},{}", self.accounts)
    }

    pub(crate) fn group(&self, name: &str) -> String {
        format!("cn={},{}", dn_escape(name), self.groups)
    }

    /// Whether this is the decoy or one of Matric's accounts, which no repair may delete.
    pub(crate) fn is_service(&self, dn: &str) -> bool {
        [&self.decoy, &self.reader, &self.writer].into_iter().any(|own| plain_dn(own) == plain_dn(dn))
    }

    pub(crate) fn person(&self, id: &Identifier) -> String {
        format!("uid={},{}", dn_escape(id.as_str()), self.people)
    }
}

/// A server gives names back in its own case and spacing.
pub(crate) fn plain_dn(dn: &str) -> String {
    dn.to_lowercase().replace(' ', "")
}

/// The value that names an entry, if `attribute` alone names it.
pub(crate) fn naming_value(dn: &str, attribute: &str) -> Option<String> {
    let (_, rest) = dn.split_once('=').filter(|(name, _)| name.eq_ignore_ascii_case(attribute))?;
    let digit = |byte: u8| char::from(byte).to_digit(16).and_then(|digit| u8::try_from(digit).ok());
    let (mut bytes, mut value) = (rest.bytes(), Vec::new());
    loop {
        match bytes.next()? {
            b',' => return String::from_utf8(value).ok(),
            b'+' => return None,
            b'\\' => {
                let escaped = bytes.next()?;
                value.push(match digit(escaped) {
                    Some(high) => high * 16 + digit(bytes.next()?)?,
                    None => escaped,
                });
            }
            byte => value.push(byte),
        }
    }
}
