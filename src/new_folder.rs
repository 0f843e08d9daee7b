//! A data folder that appears whole or not at all.

use std::ffi::OsString;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use matric_schema::files;

use crate::config;

/// Either marks a folder as taken.
const SETTINGS: [&str; 2] = [config::FILE, config::gateway::FILE];

fn names_in(folder: &Path) -> Result<Vec<OsString>> {
    fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name())).collect()
}

fn refuse_to_overwrite(path: &Path) -> Result<()> {
    ensure!(
        path.symlink_metadata().is_err(),
        "{} exists already, and is never overwritten; use it as it is, or give another folder with --dir",
        path.display()
    );
    Ok(())
}

/// Lets `fill` write into a draft, and moves the result into `folder` only if that succeeds.
pub(crate) fn create(folder: &Path, fill: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    SETTINGS.iter().try_for_each(|file| refuse_to_overwrite(&folder.join(file)))?;
    let missing: Vec<_> = folder.ancestors().take_while(|path| !path.exists()).collect();
    let outcome = fill_and_move(folder, fill);
    if outcome.is_err() {
        for made in missing {
            // This removes only an empty folder.
            let _ = fs::remove_dir(made);
        }
    }
    outcome
}

fn fill_and_move(folder: &Path, fill: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    // The draft lies inside, since the folder may be a mount point or all that this user can write.
    let draft = files::create_private_folder(folder)
        .and_then(|()| {
            let private = Permissions::from_mode(0o700);
            tempfile::Builder::new().prefix(".draft").permissions(private).tempdir_in(folder)
        })
        .with_context(|| format!("{} cannot be written; give another folder with --dir", folder.display()))?;
    fill(draft.path())?;

    let mut names = names_in(draft.path())?;
    names.iter().try_for_each(|name| refuse_to_overwrite(&folder.join(name)))?;
    // A folder that holds other things too, such as /tmp, is not ours to close.
    if names_in(folder)?.iter().filter(|name| *name != "lost+found").count() == 1 {
        // It may belong to someone else. Each thing in it is private in any case.
        let _ = fs::set_permissions(folder, Permissions::from_mode(0o700));
    }
    // Folders go first: one cannot replace another, so of two runs at once the second stops there.
    names.sort_by_key(|name| (SETTINGS.iter().any(|file| name == file), !draft.path().join(name).is_dir()));
    for name in names {
        let (from, to) = (draft.path().join(&name), folder.join(&name));
        fs::set_permissions(&from, Permissions::from_mode(if from.is_dir() { 0o700 } else { 0o600 }))?;
        fs::rename(from, &to).with_context(|| format!("{} cannot be created", to.display()))?;
    }
    Ok(fs::File::open(folder)?.sync_all()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn write_key(draft: &Path) -> Result<()> {
        Ok(fs::write(draft.join("key"), "new")?)
    }

    fn mode(path: &Path) -> u32 {
        path.metadata().unwrap().permissions().mode() & 0o777
    }

    #[test]
    fn a_failure_leaves_nothing() {
        let root = tempfile::tempdir().unwrap();
        let failing = |draft: &Path| write_key(draft).and(Err(anyhow::anyhow!("no database")));
        assert!(create(&root.path().join("a/b"), failing).is_err());
        assert!(names_in(root.path()).unwrap().is_empty());
    }

    #[test]
    fn nothing_is_overwritten() {
        let root = tempfile::tempdir().unwrap();
        fs::write(root.path().join("key"), "old").unwrap();
        assert!(create(root.path(), write_key).unwrap_err().to_string().contains("never overwritten"));
        assert_eq!(fs::read_to_string(root.path().join("key")).unwrap(), "old");
    }

    #[test]
    fn only_an_empty_folder_is_closed_to_others() {
        for (holds_more, expected) in [(false, 0o700), (true, 0o755)] {
            let root = tempfile::tempdir().unwrap();
            fs::set_permissions(root.path(), Permissions::from_mode(0o755)).unwrap();
            if holds_more {
                fs::write(root.path().join("notes"), "").unwrap();
            }
            create(root.path(), write_key).unwrap();
            assert_eq!((mode(root.path()), mode(&root.path().join("key"))), (expected, 0o600));
        }
    }
}
