use std::path::PathBuf;

use serde::Deserialize;

/// The `[directory]` table of `matric.toml`. Relative paths are under the data folder.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DirectorySettings {
    /// Replicas of one directory. Pushes go to the first that answers. With none, Matric runs a private slapd.
    pub urls: Vec<String>,
    /// The one of them that this node reads first.
    pub local_url: Option<String>,
    /// By default, the scope as `dc=` parts.
    pub base_dn: Option<String>,
    /// The only authorities to trust, in PEM. By default, the system's.
    pub ca_file: Option<PathBuf>,
    /// The identity provider's account.
    pub reader_dn: Option<String>,
    pub reader_password_file: PathBuf,
    /// The account that pushes changes.
    pub writer_dn: Option<String>,
    pub writer_password_file: PathBuf,
    /// How often the directory is compared with the registry and repaired. 0 is never.
    pub check_every_hours: u32,
    /// Whether passwords are checked here, against the hash, in place of a bind.
    pub read_hashes: bool,
}

impl Default for DirectorySettings {
    fn default() -> Self {
        Self {
            urls: Vec::new(),
            local_url: None,
            base_dn: None,
            ca_file: None,
            reader_dn: None,
            reader_password_file: "keys/directory-reader".into(),
            writer_dn: None,
            writer_password_file: "keys/directory-writer".into(),
            check_every_hours: 24,
            read_hashes: false,
        }
    }
}
