//! One file that holds an installation, and the way back from it.

mod archive;
mod create;
mod restore;
mod settings;

pub(crate) use self::create::Backup;
pub(crate) use self::restore::Restore;
