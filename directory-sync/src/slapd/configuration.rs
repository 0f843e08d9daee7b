use matric_schema::cores;
use matric_schema::ldap::SCHEMA_FILES;
use rustix::process::{getegid, geteuid};

use super::folder::Folder;
use super::installation::Installation;
use crate::layout::Layout;
use crate::{DirectorySettings, Fault};

pub(super) const CONFIGURATION_FILE: &str = "slapd.conf";
pub(super) const PID_FILE: &str = "slapd.pid";
const DATABASE_FOLDER: &str = "data";
/// For pushes and reads, while every core runs a bind.
const SPARE_THREADS: usize = 6;

/// The class of the base entry, which depends on how it is named.
pub(super) fn base_class(base: &str) -> Result<&'static str, Fault> {
    // The base goes between quotes in slapd.conf, where these two have a meaning.
    let is_plain = !base.contains(['"', '\\']);
    match base.to_ascii_lowercase().split_once('=') {
        Some(("dc", _)) if is_plain => Ok("domain"),
        Some(("o", _)) if is_plain => Ok("organization"),
        Some(("ou", _)) if is_plain => Ok("organizationalUnit"),
        _ => Err(Fault::new(
            format!("the private slapd cannot have the base {base:?}"),
            "start directory.base_dn with dc=, o= or ou=, and leave out quotes and backslashes",
        )),
    }
}

pub(crate) fn check_settings(settings: &DirectorySettings, layout: &Layout) -> Result<(), Fault> {
    if settings.reader_dn.is_some() || settings.writer_dn.is_some() || settings.ca_file.is_some() {
        return Err(Fault::new(
            "directory.reader_dn, writer_dn and ca_file are for a server of your own",
            "set directory.urls too, or remove them to use the private slapd",
        ));
    }
    base_class(&layout.base).map(drop)
}

pub(super) fn write(folder: &Folder, installation: &Installation, layout: &Layout) -> Result<(), Fault> {
    let standard = |name| format!("include \"{}/{name}.schema\"", installation.schemas.display());
    let mut includes = Vec::from(["core", "cosine", "inetorgperson", "nis"].map(standard));
    for (name, text) in SCHEMA_FILES {
        folder.write(name, text)?;
        includes.push(format!("include {name}"));
    }
    // Some systems build mdb into slapd.
    let module_loads: Vec<_> = ["back_mdb.so", "argon2.so"]
        .into_iter()
        .filter(|module| installation.modules.join(module).exists())
        .map(|module| format!("moduleload {module}"))
        .collect();
    let text = format!(
        include_str!("slapd.conf"),
        includes = includes.join("\n"),
        modules = installation.modules.display(),
        module_loads = module_loads.join("\n"),
        pid_file = PID_FILE,
        threads = cores() + SPARE_THREADS,
        database = DATABASE_FOLDER,
        uid = geteuid().as_raw(),
        gid = getegid().as_raw(),
        base = layout.base,
        services = layout.services,
        reader = layout.reader,
        writer = layout.writer,
    );
    folder.create_folder(DATABASE_FOLDER)?;
    folder.write(CONFIGURATION_FILE, &text)
}
