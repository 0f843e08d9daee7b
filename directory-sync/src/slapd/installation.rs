//! Where the system keeps OpenLDAP.

use std::env;
use std::path::{Path, PathBuf};

use crate::Fault;

/// Searched after `PATH`, which for an ordinary user lacks them.
const PROGRAM_FOLDERS: &[&str] = &["/usr/sbin", "/usr/local/sbin", "/usr/local/libexec"];
const SCHEMA_FOLDERS: &[&str] =
    &["/etc/ldap/schema", "/etc/openldap/schema", "/usr/local/etc/openldap/schema"];
const MODULE_FOLDERS: &[&str] =
    &["/usr/lib/ldap", "/usr/lib64/openldap", "/usr/lib/openldap", "/usr/local/libexec/openldap"];

pub(super) struct Installation {
    pub(super) program: PathBuf,
    pub(super) schemas: PathBuf,
    pub(super) modules: PathBuf,
}

fn folder_with(file: &str, folders: impl IntoIterator<Item: AsRef<Path>>) -> Result<PathBuf, Fault> {
    let mut folders = folders.into_iter().map(|folder| folder.as_ref().to_owned());
    folders.find(|folder| folder.is_absolute() && folder.join(file).is_file()).ok_or_else(|| {
        Fault::new(
            format!("OpenLDAP 2.5 or later is not installed ({file} was not found)"),
            "install it with `apt-get install slapd`, or set directory.urls to a server of your own",
        )
    })
}

pub(super) fn find() -> Result<Installation, Fault> {
    let path = env::var_os("PATH").unwrap_or_default();
    let program_folders = env::split_paths(&path).chain(PROGRAM_FOLDERS.iter().map(PathBuf::from));
    Ok(Installation {
        program: folder_with("slapd", program_folders)?.join("slapd"),
        schemas: folder_with("inetorgperson.schema", SCHEMA_FOLDERS)?,
        modules: folder_with("argon2.so", MODULE_FOLDERS)?,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_slapd_is_reported_with_the_command_that_installs_it() {
        let empty = tempfile::tempdir().unwrap();
        assert!(folder_with("slapd", [empty.path()]).unwrap_err().remedy.contains("apt-get install slapd"));
    }
}
