//! A signed file of many entities. The server and the commands share its copy on disk.

use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use matric_schema::files;
use parking_lot::{Mutex, RwLock};

use crate::download::{self, Answer, Edition, Wanted};
use crate::error::Result;
use crate::feed::Setting;
use crate::source::Verified;
use crate::{Status, TrustError, copying};

const COPY: &str = "aggregate.xml";
const DOWNLOAD: &str = "download.part";
const LOCK: &str = "lock";
const NO_COPY: &str = "this node has no copy of the metadata yet; run `matric federation refresh`";

pub(crate) struct Aggregate {
    setting: Arc<Setting>,
    /// `None` until the copy on disk has been tried.
    held: RwLock<Option<Result<Arc<Verified>>>>,
    /// The copy on disk that was tried last.
    loaded: Mutex<Option<Edition>>,
}

impl Aggregate {
    pub(crate) fn new(setting: Arc<Setting>) -> Self {
        Self { setting, held: RwLock::default(), loaded: Mutex::default() }
    }

    pub(crate) fn held(&self) -> Result<Arc<Verified>> {
        let held = self.held.read().clone();
        held.unwrap_or_else(|| self.load_copy())
    }

    fn hold(&self, new: Result<Arc<Verified>>) {
        *self.held.write() = Some(new);
        self.setting.changes.fetch_add(1, Ordering::SeqCst);
    }

    /// Takes up the copy on disk, if it is new to this process. It is checked like a download.
    fn load_copy(&self) -> Result<Arc<Verified>> {
        let mut loaded = self.loaded.lock();
        let path = self.setting.folder.join(COPY);
        let on_disk = Edition::of_file(&path);
        let before = self.held.read().clone();
        let read = || {
            let copy = File::open(&path).map_err(|error| match error.kind() {
                ErrorKind::NotFound => TrustError::Source(NO_COPY),
                _ => TrustError::disk(&path)(error),
            })?;
            self.verify(copy).map(Arc::new)
        };
        let held = match before {
            Some(held) if *loaded == on_disk => return held,
            Some(Ok(good)) => read().or(Ok(good)),
            _ => read(),
        };
        *loaded = on_disk;
        self.hold(held.clone());
        held
    }

    fn verify(&self, body: impl Read) -> Result<Verified> {
        let Setting { source, role, folder, clock, .. } = &*self.setting;
        source.verify(body, *role, folder, clock.now(), |_| ())
    }

    pub(crate) fn refresh(&self) -> Result<()> {
        let Setting { folder, clock, .. } = &*self.setting;
        let _alone = files::create_private_folder(folder)
            .and_then(|()| File::create(folder.join(LOCK)))
            .and_then(|lock| lock.lock().map(|()| lock))
            .map_err(TrustError::disk(folder))?;
        let mut status = Status::read(folder);
        let outcome = self.replace(&mut status);
        // It is there only after a failure.
        let _ = fs::remove_file(folder.join(DOWNLOAD));
        status.note(&outcome, clock.now());
        outcome.and(status.write(folder))
    }

    fn replace(&self, status: &mut Status) -> Result<()> {
        let Setting { source, folder, clock, .. } = &*self.setting;
        let held = self.load_copy().ok().filter(|held| held.valid_until > clock.now());
        if held.is_none() || !folder.join(COPY).exists() {
            status.edition = Edition::default();
        }
        let (body, edition) = match download::fetch(&source.location, Wanted::Aggregate, &status.edition)? {
            Answer::New(body, edition) => (body, edition),
            Answer::Unchanged => return Ok(()),
            Answer::NotFound => return Err(download::not_found()),
        };
        let copy = File::create(folder.join(DOWNLOAD)).map_err(TrustError::disk(folder))?;
        let (new, saved) = copying::read_into(&copy, body, |body| self.verify(body));
        let new = new?;
        // A copy that cannot be read must not let an older edition in.
        let noted = status.dates().filter(|dates| dates.valid_until > clock.now());
        new.check_follows(held.map(|held| held.dates()).or(noted))?;

        for cause in new.skipped.iter().filter(|cause| !status.skipped.contains(cause)) {
            tracing::warn!(source = source.location, cause, "an entity is left out");
        }
        tracing::info!(source = source.location, entities = new.count, "a federation's metadata is loaded");
        (status.entities, status.kept) = (new.count, new.kept(self.setting.role));
        (status.valid_until, status.skipped) = (Some(new.valid_until), new.skipped.clone());
        status.published = new.published;

        // A full disk must not keep good metadata from being used.
        let mut loaded = self.loaded.lock();
        self.hold(Ok(Arc::new(new)));
        saved
            .and_then(|()| fs::rename(folder.join(DOWNLOAD), folder.join(COPY)))
            .map_err(TrustError::disk(folder))?;
        (*loaded, status.edition) = (Edition::of_file(folder.join(COPY)), edition);
        Ok(())
    }
}
