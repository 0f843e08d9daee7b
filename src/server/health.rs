//! What a load balancer asks.

use std::sync::Arc;
use std::time::{Duration, Instant};

use actix_web::HttpResponse;
use actix_web::http::header::{CacheControl, CacheDirective, ContentType};
use actix_web::web::{self, Data, ServiceConfig};
use matric_directory_sync::Directory;
use matric_registry::{Registry, RegistryError};
use matric_store::StoreError;
use parking_lot::Mutex;
use tokio::time::{sleep, timeout};

const PATIENCE: Duration = Duration::from_secs(2);
const PROBE_EVERY: Duration = Duration::from_millis(500);
/// For the node that migrated the database to become ready in this one's place.
const HANDOVER: Duration = Duration::from_secs(10);

#[derive(Default)]
struct State {
    database_seen_at: Option<Instant>,
    outdated_since: Option<Instant>,
    is_draining: bool,
}

#[derive(Clone)]
pub(super) struct Health {
    pub(super) directory: Directory,
    state: Arc<Mutex<State>>,
}

impl Health {
    pub(super) fn new(directory: Directory) -> Self {
        Self { directory, state: Arc::default() }
    }

    pub(super) async fn watch_database(self, registry: Registry) {
        loop {
            // The pool tests each connection that it hands out.
            let answer = registry.call(|registry| registry.database().read(|_| Ok(()))).await;
            self.note(&answer);
            sleep(PROBE_EVERY).await;
        }
    }

    fn note(&self, answer: &Result<(), RegistryError>) {
        let mut state = self.state.lock();
        match answer {
            Ok(()) => (state.database_seen_at, state.outdated_since) = (Some(Instant::now()), None),
            Err(RegistryError::Store(StoreError::Newer { .. })) => {
                state.outdated_since.get_or_insert_with(Instant::now);
            }
            Err(_) => state.database_seen_at = None,
        }
    }

    pub(super) fn has_database(&self) -> bool {
        self.state.lock().database_seen_at.is_some_and(|at| at.elapsed() < PROBE_EVERY + PATIENCE)
    }

    pub(super) fn drain(&self) {
        self.state.lock().is_draining = true;
    }

    /// Why this node should get no requests, if it should not.
    pub(super) async fn obstacle(&self) -> Option<&'static str> {
        let replicas = self.directory.replicas();
        let has_majority = replicas.len() == 1
            || replicas.iter().filter(|replica| replica.is_up).count() * 2 > replicas.len();
        if self.state.lock().is_draining {
            Some("it is stopping")
        } else if self.state.lock().outdated_since.is_some_and(|since| since.elapsed() >= HANDOVER) {
            Some("a newer Matric has migrated the database; upgrade this node")
        } else if !matches!(timeout(PATIENCE, self.directory.ping_for_sign_in()).await, Ok(Ok(()))) {
            Some("the directory does not answer")
        } else if !has_majority && !self.has_database() {
            // Passwords may have changed where it cannot see.
            Some("it reaches neither the database nor most of the directories")
        } else {
            None
        }
    }
}

pub(crate) fn liveness(config: &mut ServiceConfig) {
    // Proxies ask with GET, HEAD or OPTIONS.
    config.service(web::resource("/healthz").to(async || answer(true, "alive")));
}

pub(super) fn routes(config: &mut ServiceConfig, health: &Health) {
    liveness(config);
    config.service(web::resource("/readyz").app_data(Data::new(health.clone())).to(readiness));
}

async fn readiness(health: Data<Health>) -> HttpResponse {
    match health.obstacle().await {
        None => answer(true, "ready"),
        Some(obstacle) => answer(false, &format!("not ready: {obstacle}")),
    }
}

fn answer(is_well: bool, text: &str) -> HttpResponse {
    if is_well { HttpResponse::Ok() } else { HttpResponse::ServiceUnavailable() }
        .insert_header(ContentType::plaintext())
        .insert_header(CacheControl(vec![CacheDirective::NoStore]))
        .body(format!("{text}\n"))
}
