use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use matric_saml::Entity;
use matric_schema::{Clock, Timestamp, minutes};
use parking_lot::Mutex;

use crate::aggregate::Aggregate;
use crate::download::Edition;
use crate::error::Result;
use crate::query::QueryService;
use crate::{Role, Source, Status, TrustError, is_url};

/// A federation's entities, with the last good copy in a folder of its own. Clones share everything.
#[derive(Clone)]
pub struct Feed {
    setting: Arc<Setting>,
    kind: Kind,
    schedule: Arc<Mutex<Schedule>>,
}

pub(crate) struct Setting {
    pub(crate) source: Source,
    pub(crate) role: Role,
    pub(crate) folder: PathBuf,
    pub(crate) clock: Clock,
    pub(crate) changes: AtomicU64,
}

#[derive(Clone)]
enum Kind {
    Aggregate(Arc<Aggregate>),
    Query(Arc<QueryService>),
}

#[derive(Default)]
struct Schedule {
    is_running: bool,
    /// `None` for at once.
    next: Option<Timestamp>,
    failures: u32,
    /// What a source that is a file looked like at the last attempt.
    file: Option<Edition>,
}

impl Feed {
    /// Reads nothing: the copy on disk is loaded when it is first needed.
    pub fn new(source: Source, role: Role, folder: PathBuf, clock: Clock) -> Self {
        let setting = Arc::new(Setting { source, role, folder, clock, changes: AtomicU64::default() });
        let (kind, next) = if setting.source.mdq {
            // Each of its answers is renewed when it is used.
            (Kind::Query(Arc::new(QueryService::new(setting.clone()))), Some(NEVER))
        } else {
            (Kind::Aggregate(Arc::new(Aggregate::new(setting.clone()))), None)
        };
        Self { setting, kind, schedule: Arc::new(Mutex::new(Schedule { next, ..Schedule::default() })) }
    }

    /// Waits for the network only when a query service is asked about an entity for the first time.
    /// An entity that has expired is an error.
    pub fn find(&self, entity_id: &str) -> Result<Option<Entity>> {
        match &self.kind {
            Kind::Aggregate(aggregate) => aggregate.held()?.find(entity_id, self.setting.clock.now()),
            Kind::Query(service) => service.find(entity_id),
        }
    }

    /// What `pick` makes of each entity that has not expired. A query service lists none.
    pub fn entities<T>(&self, mut pick: impl FnMut(&Entity) -> T) -> Result<Vec<T>> {
        let Kind::Aggregate(aggregate) = &self.kind else { return Ok(Vec::new()) };
        let now = self.setting.clock.now();
        let mut picked = Vec::new();
        for packed in &aggregate.held()?.entities {
            let entity = packed.unpack()?;
            if !entity.is_expired(now) {
                picked.push(pick(&entity));
            }
        }
        Ok(picked)
    }

    /// Grows whenever this process takes up another edition of an aggregate.
    pub fn changes(&self) -> u64 {
        self.setting.changes.load(Ordering::SeqCst)
    }

    pub fn status(&self) -> Status {
        match &self.kind {
            Kind::Aggregate(_) => Status::read(&self.setting.folder),
            Kind::Query(service) => service.status(),
        }
    }

    /// If this fails, the last good copy stays in use.
    pub fn refresh(&self) -> Result<()> {
        match &self.kind {
            Kind::Aggregate(aggregate) => aggregate.refresh(),
            Kind::Query(_) if !is_url(&self.setting.source.location) => {
                Err(TrustError::Source("a query service is not a file; give its base URL"))
            }
            Kind::Query(service) => service.refresh(),
        }
    }

    pub fn make_due(&self) {
        self.schedule.lock().next = None;
    }

    /// Starts a refresh in the background if it is time, or if the source is a file that has changed.
    pub fn refresh_if_due(&self) {
        let location = &self.setting.source.location;
        let file = if is_url(location) { None } else { Edition::of_file(location) };
        let mut schedule = self.schedule.lock();
        let is_time = schedule.next.is_none_or(|next| next <= self.setting.clock.now());
        if schedule.is_running || !(is_time || file != schedule.file) {
            return;
        }
        let feed = self.clone();
        if std::thread::Builder::new().spawn(move || feed.refresh_and_plan()).is_ok() {
            *schedule = Schedule { is_running: true, next: Some(NEVER), file, ..*schedule };
        }
    }

    fn refresh_and_plan(&self) {
        let Setting { source, clock, .. } = &*self.setting;
        let started = clock.now();
        let outcome = self.refresh();
        let left = self.status().valid_until.map(|end| end.since(started));
        let mut schedule = self.schedule.lock();
        let pause = if let Err(error) = outcome {
            tracing::warn!(source = source.location, %error, "a federation could not be refreshed");
            schedule.failures += 1;
            minutes(2_u64.saturating_pow(schedule.failures - 1))
        } else {
            schedule.failures = 0;
            source.refresh_interval()
        };
        let before_the_end =
            left.filter(|left| !left.is_zero()).map_or(pause, |left| (left / 2).max(minutes(1)));
        let next = started + pause.min(before_the_end).min(source.refresh_interval());
        // If it was made due meanwhile, it stays so.
        schedule.next = schedule.next.map(|_| if source.mdq { NEVER } else { next });
        schedule.is_running = false;
    }
}

const NEVER: Timestamp = Timestamp::from_millis(i64::MAX);
