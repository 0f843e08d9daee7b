//! The `matric.toml` that `matric init` writes.

use matric_schema::BaseUrl;
use matric_store::DatabaseSettings;
use toml::Value;

use super::{Scope, VERSION};

const DATABASE_EXAMPLE: &str = "\
# [database]
# url = \"postgres://matric@db.example.org/matric?sslmode=verify-full\"
# password_file = \"keys/database\"";

const DIRECTORY_EXAMPLE: &str = "\
# [directory]
# urls = [\"ldaps://ldap.example.org\"]
# ca_file = \"directory-ca.pem\"";

pub(crate) struct Template<'a> {
    pub(crate) url: &'a BaseUrl,
    pub(crate) scope: &'a Scope,
    pub(crate) database: &'a DatabaseSettings,
    pub(crate) directory_urls: &'a [String],
}

pub(super) fn database_table(DatabaseSettings { url, password_file }: &DatabaseSettings) -> String {
    let Some(url) = url else { return DATABASE_EXAMPLE.into() };
    let password = password_file.as_ref().map(|file| format!("\npassword_file = \"{}\"", file.display()));
    format!("[database]\nurl = {}{}", Value::from(url.as_str()), password.unwrap_or_default())
}

impl Template<'_> {
    pub(crate) fn text(&self) -> String {
        let directory = match self.directory_urls {
            [] => DIRECTORY_EXAMPLE.into(),
            urls => format!("[directory]\nurls = {}", Value::from(urls.to_vec())),
        };
        format!(
            include_str!("template.toml"),
            version = VERSION,
            url = self.url,
            scope = self.scope,
            database = database_table(self.database),
            directory = directory,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Config;

    #[test]
    fn every_example_works_once_it_is_uncommented() {
        let template = Template {
            url: &"https://id.example.org".parse().unwrap(),
            scope: &"example.org".parse().unwrap(),
            database: &DatabaseSettings::default(),
            directory_urls: &[],
        };
        let text = template.text();
        assert!(Config::parse(&text).unwrap().mail.host.is_none());

        let is_setting = |line: &&str| line.starts_with('[') || line.contains(" = ");
        let lines = text.lines().map(|line| line.strip_prefix("# ").filter(is_setting).unwrap_or(line));
        let config = Config::parse(&lines.collect::<Vec<_>>().join("\n")).unwrap();
        assert_eq!(config.mail.host.unwrap(), "smtp.example.org");
    }
}
