//! A limit on how slowly a request's body may come.

use std::io::ErrorKind;
use std::time::Duration;

use actix_web::body::MessageBody;
use actix_web::dev::{Payload, ServiceRequest, ServiceResponse};
use actix_web::error::PayloadError;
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
    let body = request.take_payload();
    if !matches!(body, Payload::None) {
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
                Some((body, left.saturating_sub(started.elapsed()) + Duration::from_secs_f64(earned))),
            ))
        });
        request.set_payload(Payload::Stream { payload: Box::pin(limited.fuse()) });
    }
    next.call(request).await
}
