use ldap3::dn_escape;
use matric_schema::Identifier;

use crate::{DirectorySettings, Fault};

/// The names of the entries in Matric's tree.
#[derive(Clone)]
pub(crate) struct Layout {
    pub(crate) base: String,
    pub(crate) people: String,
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
            decoy: format!("cn=matric-decoy,{people}"),
            reader: checked("reader_dn", settings.reader_dn.as_deref(), account("reader"))?,
            writer: checked("writer_dn", settings.writer_dn.as_deref(), account("writer"))?,
            base,
            people,
            services,
        })
    }

    pub(crate) fn person(&self, id: &Identifier) -> String {
        format!("uid={},{}", dn_escape(id.as_str()), self.people)
    }
}
