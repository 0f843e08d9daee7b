//! A limit on how slowly a request's body may come.

use std::cell::RefCell;
use std::io::ErrorKind;
use std::rc::Rc;
use std::time::Duration;

use actix_web::body::MessageBody;
use actix_web::dev::{Payload, ServiceRequest, ServiceResponse};
use actix_web::error::PayloadError;
use actix_web::http::header::TRANSFER_ENCODING;
use actix_web::middleware::Next;
use actix_web::{Error, HttpMessage};
use futures_util::{StreamExt, stream};
use tokio::time::{Instant, sleep, timeout};

const GRACE: Duration = Duration::from_secs(20);
const BYTES_PER_SECOND: f64 = 2048.0;

/// Only the time spent waiting for the client counts, since a slow upstream is not its fault.
pub(super) async fn limit(
    mut request: ServiceRequest,
    next: Next<impl MessageBody>,
) -> Result<ServiceResponse<impl MessageBody>, Error> {
    // A WebSocket's visitor may be silent for long. No page reads the body of a GET.
    if request.method().is_safe() && request.head().upgrade() {
        return next.call(request).await;
    }
    let shared = Rc::new(RefCell::new(request.take_payload()));
    let chunked = request.headers().contains_key(TRANSFER_ENCODING).then(|| Rc::clone(&shared));
    let has_body = !matches!(*shared.borrow(), Payload::None);
    if has_body {
        let body = stream::poll_fn(move |context| shared.borrow_mut().poll_next_unpin(context));
        let limited = stream::unfold(Some((body, GRACE)), async |state| {
            let ((mut body, left), started) = (state?, Instant::now());
            let Ok(chunk) = timeout(left, body.next()).await else {
                let late = std::io::Error::new(ErrorKind::TimedOut, "the body came too slowly");
                return Some((Err(PayloadError::Io(late)), None));
            };
            let chunk = chunk?;
            let earned = chunk.as_ref().map_or(0, |bytes| bytes.len()) as f64 / BYTES_PER_SECOND;
            Some((
                chunk,
                Some((
                    body,
                    GRACE.min(left.saturating_sub(started.elapsed()) + Duration::from_secs_f64(earned)),
                )),
            ))
        });
        request.set_payload(Payload::Stream { payload: Box::pin(limited.fuse()) });
    }
    let response = next.call(request).await;
    // actix drains a dropped chunked body for ever, but hangs up on an unfinished one that is still held.
    if let Some(held) = chunked {
        actix_web::rt::spawn(async move {
            sleep(GRACE).await;
            drop(held);
        });
    }
    response
}
