//! A limit on how slowly a request's body may come.

use std::cell::RefCell;
use std::future::pending;
use std::io::ErrorKind;
use std::rc::Rc;
use std::time::Duration;

use actix_web::body::MessageBody;
use actix_web::dev::{Payload, ServiceRequest, ServiceResponse};
use actix_web::error::PayloadError;
use actix_web::http::header::{CONTENT_LENGTH, TRANSFER_ENCODING};
use actix_web::middleware::Next;
use actix_web::{Error, HttpMessage};
use futures_util::{StreamExt, stream};
use tokio::time::{Instant, timeout};

const GRACE: Duration = Duration::from_secs(20);
const BYTES_PER_SECOND: f64 = 2048.0;

/// Only the time spent waiting for the client counts, since a slow upstream is not its fault.
pub(super) async fn limit(
    mut request: ServiceRequest,
    next: Next<impl MessageBody>,
) -> Result<ServiceResponse<impl MessageBody>, Error> {
    let is_chunked = request.headers().contains_key(TRANSFER_ENCODING);
    let has_length = request.headers().get(CONTENT_LENGTH).is_some_and(|length| length != "0");
    // A WebSocket's visitor may be silent for long. No page reads the body of a GET.
    if request.method().is_safe() && request.head().upgrade() && !is_chunked && !has_length {
        return next.call(request).await;
    }
    let shared = Rc::new(RefCell::new(request.take_payload()));
    let chunked = is_chunked.then(|| Rc::clone(&shared));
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
    if let Some(body) = chunked {
        actix_web::rt::spawn(timeout(GRACE, hold(body)));
    }
    response
}

/// actix drains a dropped chunked body for ever, but hangs up on an unfinished one that is still held.
async fn hold(body: Rc<RefCell<Payload>>) {
    match Rc::try_unwrap(body).map(RefCell::into_inner) {
        Ok(mut unread) => while let Some(Ok(_)) = unread.next().await {},
        Err(_still_being_read) => pending().await,
    }
}
