use std::collections::{BTreeMap, BTreeSet};

use matric_schema::BaseUrl;
use matric_store::DatabaseSettings;
use serde::Deserialize;

use crate::GatewayError;
use crate::error::Result;

/// `[links]`: the partner's own table of users.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct LinkSettings {
    pub database: DatabaseSettings,
    pub table: String,
    pub id_column: String,
    pub login_column: String,
    pub password_column: String,
    /// Shown beside her login before she links.
    pub name_column: Option<String>,
    /// By an IdP's entityID, the column that takes its identifiers.
    pub columns: BTreeMap<String, String>,
    /// Whether her local password still works once she has linked.
    pub keep_password: bool,
    /// Sites, beside this one, to which she may return.
    pub return_sites: Vec<BaseUrl>,
}

impl Default for LinkSettings {
    fn default() -> Self {
        Self {
            database: DatabaseSettings::default(),
            table: "users".to_owned(),
            id_column: "id".to_owned(),
            login_column: "username".to_owned(),
            password_column: "password_hash".to_owned(),
            name_column: None,
            columns: BTreeMap::new(),
            keep_password: true,
            return_sites: Vec::new(),
        }
    }
}

fn is_plain(name: &str) -> bool {
    (1..=63).contains(&name.len()) && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

impl LinkSettings {
    /// The names go into SQL, so nothing runs before this has passed.
    pub(super) fn check(&self) -> Result<()> {
        let own =
            [&self.id_column, &self.login_column, &self.password_column].into_iter().chain(&self.name_column);
        let mut names =
            self.table.splitn(2, '.').chain(own.clone().chain(self.columns.values()).map(String::as_str));
        let mut taken: BTreeSet<_> = own.map(|name| name.to_ascii_lowercase()).collect();
        let fault = if self.database.url.is_none() {
            "set links.database.url to the database that has your users".to_owned()
        } else if let Some(name) = names.find(|name| !is_plain(name)) {
            format!("{name:?} in [links] cannot name a table or column; use 1 to 63 letters, digits and _")
        } else if self.columns.is_empty() {
            "[links.columns] is empty; add a line such as \"https://id.example.org/idp/metadata\" = \"matric_id\"".to_owned()
        } else if let Some(name) = self.columns.values().find(|name| !taken.insert(name.to_ascii_lowercase()))
        {
            format!("the column {name:?} has two uses in [links]; give each IdP a column of its own")
        } else {
            return Ok(());
        };
        Err(GatewayError::Refused(fault))
    }
}
