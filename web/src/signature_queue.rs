//! The bounded queue in which incoming SAML is parsed, decrypted and verified.

use std::sync::LazyLock;

use crate::{HashingGate, Problem, Result, blocking};

/// Two, so that a core has work while the next request is woken.
const RUNNING_PER_CORE: usize = 2;
/// An ordinary message takes about a millisecond, so a whole school can arrive at once.
const WAITING_PER_CORE: usize = 256;

/// One for the process, since the cores are what it shares out.
static QUEUE: LazyLock<HashingGate> = LazyLock::new(|| {
    let cores = matric_schema::cores();
    HashingGate::new(cores * RUNNING_PER_CORE, cores * WAITING_PER_CORE)
});

/// Runs `work` off the HTTP workers, within the request's log span. When too many wait, the answer is
/// 503 with `Retry-After`, at once. `work` should compute, and not wait for a database or the network.
pub async fn check_signature<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    run(&QUEUE, work).await
}

async fn run<T: Send + 'static>(queue: &HashingGate, work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let full = || Problem::busy().because("too many signatures wait to be checked");
    let slot = queue.turn().await.ok_or_else(full)?;
    blocking(move || {
        // The work holds the slot, so that a client that disconnects does not free it early.
        let _slot = slot;
        Ok(work())
    })
    .await
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;
    use std::thread;

    use actix_web::ResponseError;
    use futures_util::FutureExt;
    use tracing::{Instrument, Span};

    use super::*;

    #[actix_web::test]
    async fn abandoned_work_keeps_its_slot_and_a_full_queue_refuses_at_once() {
        let (queue, (finish, finished)) = (HashingGate::new(1, 1), mpsc::channel::<()>());
        assert!(run(&queue, move || finished.recv()).now_or_never().is_none());

        let mut waiting = Box::pin(run(&queue, || 7));
        assert!(waiting.as_mut().now_or_never().is_none());
        let refusal = run(&queue, || ()).now_or_never().unwrap().unwrap_err();
        assert_eq!(refusal.status_code(), 503);

        drop(finish);
        assert_eq!(waiting.await.unwrap(), 7);
    }

    #[actix_web::test]
    async fn work_that_panics_frees_its_slot() {
        let queue = HashingGate::new(1, 1);
        assert_eq!(run::<()>(&queue, || panic!("a fault")).await.unwrap_err().status_code(), 500);
        assert!(queue.turn().now_or_never().flatten().is_some());
    }

    #[actix_web::test]
    async fn work_runs_on_another_thread_in_the_callers_span() {
        tracing::subscriber::set_global_default(tracing_subscriber::registry()).unwrap();
        let span = tracing::info_span!("request");
        let work = check_signature(|| (thread::current().id(), Span::current().id()));
        let (worker, seen) = work.instrument(span.clone()).await.unwrap();
        assert_ne!(worker, thread::current().id());
        assert_eq!(seen.unwrap(), span.id().unwrap());
    }
}
