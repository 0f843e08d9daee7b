//! A metadata query service (MDQ), which gives one signed entity at a time.

use std::collections::BTreeSet;
use std::fs;
use std::sync::Arc;
use std::time::Duration;

use matric_saml::Entity;
use matric_schema::{Timestamp, minutes};
use parking_lot::Mutex;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::answer_files::AnswerFiles;
use crate::cache::Cache;
use crate::download::{self, Answer, Edition, Wanted};
use crate::error::Result;
use crate::feed::Setting;
use crate::source::Verified;
use crate::turns::Turns;
use crate::{Status, TrustError};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
const MAX_ENTITY_ID_BYTES: usize = 1024;
const MAX_KNOWN: usize = 10_000;
const MAX_BYTES_IN_MEMORY: usize = 64 << 20;
const MAX_BYTES_ON_DISK: u64 = 256 << 20;
const MAX_MISSES: usize = 1_000;
const ASK_AGAIN: Duration = minutes(1);
const PATIENCE: Duration = Duration::from_secs(6);

pub(crate) struct QueryService {
    setting: Arc<Setting>,
    known: Mutex<Cache<(Arc<Verified>, Edition)>>,
    /// Apart, so that made-up entityIDs cannot push out real ones.
    misses: Mutex<Cache<Option<TrustError>>>,
    files: AnswerFiles,
    turns: Arc<Turns>,
}

impl QueryService {
    pub(crate) fn new(setting: Arc<Setting>) -> Self {
        Self {
            known: Cache::weighing(MAX_KNOWN, MAX_BYTES_IN_MEMORY, |(answer, _)| answer.bytes),
            misses: Cache::new(MAX_MISSES),
            files: AnswerFiles::new(setting.folder.join("entities"), MAX_KNOWN, MAX_BYTES_ON_DISK),
            turns: Arc::default(),
            setting,
        }
    }

    pub(crate) fn find(self: &Arc<Self>, entity_id: &str) -> Result<Option<Entity>> {
        // As a step in a path, a name of dots alone would ask for something else.
        if entity_id.len() > MAX_ENTITY_ID_BYTES || entity_id.trim_matches('.').is_empty() {
            return Ok(None);
        }
        if let Some(answer) = self.recall(entity_id) {
            return answer;
        }
        let _turn = self.turns.take(entity_id, PATIENCE).ok_or(TrustError::Busy)?;
        // Whoever had the turn before may have asked the same.
        self.recall(entity_id).unwrap_or_else(|| {
            self.ask(entity_id)?.map_or(Ok(None), |answer| answer.find(entity_id, self.setting.clock.now()))
        })
    }

    /// An answer that is stale but valid serves while it is renewed in the background.
    fn recall(self: &Arc<Self>, entity_id: &str) -> Option<Result<Option<Entity>>> {
        let now = self.setting.clock.now();
        let Some(((answer, _), stale_at)) = self.last_good(entity_id) else {
            let (error, _) = self.misses.lock().get(entity_id).filter(|(_, stale_at)| now < *stale_at)?;
            return Some(error.map_or(Ok(None), Err));
        };
        if stale_at <= now
            && let Some(turn) = self.turns.take(entity_id, Duration::ZERO)
        {
            let (service, entity_id) = (self.clone(), entity_id.to_owned());
            // Without a thread, the next use tries again.
            let _ = std::thread::Builder::new().spawn(move || drop((service.ask(&entity_id), turn)));
        }
        Some(answer.find(entity_id, now))
    }

    fn last_good(&self, entity_id: &str) -> Option<((Arc<Verified>, Edition), Timestamp)> {
        let now = self.setting.clock.now();
        let in_memory = self.known.lock().get(entity_id);
        in_memory.filter(|((answer, _), _)| now < answer.valid_until).or_else(|| {
            let answer = self.verify(&fs::read(self.files.path(entity_id)).ok()?, entity_id).ok()?;
            let good = (Arc::new(answer), Edition::default());
            self.known.lock().put(entity_id, good.clone(), now);
            Some((good, now))
        })
    }

    fn ask(&self, entity_id: &str) -> Result<Option<Arc<Verified>>> {
        let Setting { source, folder, clock, .. } = &*self.setting;
        let (now, held) = (clock.now(), self.last_good(entity_id).map(|(held, _)| held));
        let outcome = self.download(entity_id, held.clone());
        let gone = match (&outcome, held) {
            (Ok(Some(new)), _) => {
                self.known.lock().put(entity_id, new.clone(), now + source.refresh_interval())
            }
            (Err(_), Some(held)) => self.known.lock().put(entity_id, held, now + ASK_AGAIN),
            (Ok(None), _) | (Err(_), None) => {
                self.misses.lock().put(entity_id, outcome.as_ref().err().cloned(), now + ASK_AGAIN);
                vec![entity_id.to_owned()]
            }
        };
        for gone in gone {
            // Most of these never had a file.
            let _ = fs::remove_file(self.files.path(&gone));
            self.known.lock().entries.remove(&gone);
        }
        let mut status = Status::read(folder);
        let is_news = outcome.is_err() != status.last_error.is_some() || matches!(outcome, Ok(Some(_)));
        status.note(&outcome, now);
        if is_news && let Some(error) = status.write(folder).err().or(outcome.as_ref().err().cloned()) {
            tracing::warn!(source = source.location, %error, "a federation could not be asked");
        }
        Ok(outcome?.map(|(answer, _)| answer))
    }

    fn download(
        &self,
        entity_id: &str,
        held: Option<(Arc<Verified>, Edition)>,
    ) -> Result<Option<(Arc<Verified>, Edition)>> {
        let base = self.setting.source.location.trim_end_matches('/').trim_end_matches("/entities");
        let url = format!("{base}/entities/{}", utf8_percent_encode(entity_id, RESERVED));
        let known = held.as_ref().map(|(_, edition)| edition.clone()).unwrap_or_default();
        let (bytes, edition) = match download::fetch(&url, Wanted::QueryAnswer, &known)? {
            Answer::New(body, edition) => (download::read_entity(body, &url)?, edition),
            Answer::Unchanged => return Ok(held),
            Answer::NotFound => return Ok(None),
        };
        let answer = self.verify(&bytes, entity_id)?;
        answer.check_follows(held.map(|(held, _)| held.dates()))?;
        if let Err(error) = self.files.write(entity_id, &bytes) {
            tracing::error!(folder = %self.setting.folder.display(), %error, "an entity cannot be copied to disk");
        }
        Ok(Some((Arc::new(answer), edition)))
    }

    fn verify(&self, bytes: &[u8], entity_id: &str) -> Result<Verified> {
        let Setting { source, role, folder, clock, .. } = &*self.setting;
        let mut is_it = false;
        let answer = source.verify(bytes, *role, folder, clock.now(), |found| is_it = found == entity_id)?;
        match answer.skipped.first() {
            Some(broken) => Err(TrustError::Broken(broken.clone())),
            None if is_it && answer.count == 1 => Ok(answer),
            None => Err(TrustError::OtherEntity(entity_id.to_owned())),
        }
    }

    pub(crate) fn status(&self) -> Status {
        let mut status = Status::read(&self.setting.folder);
        status.entities = self.files.paths().count();
        status.kept = status.entities;
        status
    }

    /// Asks again about every entity that is kept, and forgets those that were not found.
    pub(crate) fn refresh(&self) -> Result<()> {
        self.misses.lock().entries.clear();
        let on_disk =
            self.files.paths().filter_map(|file| Some(Entity::parse(&fs::read(file).ok()?).ok()?.entity_id));
        let mut entity_ids: BTreeSet<_> = on_disk.collect();
        entity_ids.extend(self.known.lock().entries.keys().cloned());
        let mut outcome = Ok(());
        for entity_id in entity_ids {
            let _turn = self.turns.take(&entity_id, PATIENCE).ok_or(TrustError::Busy)?;
            match self.ask(&entity_id) {
                Err(unreachable @ TrustError::Fetch(_)) => return Err(unreachable),
                asked => outcome = outcome.and(asked.map(drop)),
            }
        }
        outcome
    }
}
