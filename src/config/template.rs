//! The `matric.toml` that `matric init` writes.

use matric_schema::BaseUrl;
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
    pub(crate) database_url: Option<&'a str>,
    pub(crate) database_password_file: Option<&'a str>,
    pub(crate) directory_urls: &'a [String],
}

impl Template<'_> {
    pub(crate) fn text(&self) -> String {
        let database = self.database_url.map_or(DATABASE_EXAMPLE.into(), |url| {
            let password = self.database_password_file.map(|file| format!("\npassword_file = \"{file}\""));
            format!("[database]\nurl = {}{}", Value::from(url), password.unwrap_or_default())
        });
        let directory = match self.directory_urls {
            [] => DIRECTORY_EXAMPLE.into(),
            urls => format!("[directory]\nurls = {}", Value::from(urls.to_vec())),
        };
        format!(
            include_str!("template.toml"),
            version = VERSION,
            url = self.url,
            scope = self.scope,
            database = database,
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
            database_url: None,
            database_password_file: None,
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
