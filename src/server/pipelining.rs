//! Takes one connection's requests a few at a time, and starts each only when the last answer is sent.
//!
//! Left alone, actix parses all the requests that arrive, and buffers empty answers without limit.

use std::cell::Cell;
use std::convert::Infallible;
use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::rc::{Rc, Weak};
use std::task::{Context, Poll, ready};

use actix_http::body::{BodySize, BoxBody, MessageBody};
use actix_http::{Payload, Request, Response};
use actix_service::Service;
use actix_web::Error;
use actix_web::dev::ServiceResponse;
use actix_web::web::Bytes;
use futures_util::task::AtomicWaker;
use futures_util::{StreamExt, stream};
use memchr::{memmem, memrchr};

use super::connection_limit::Slot;

/// Every request line has this, so counting it needs no second parser. A body that has it too only
/// takes more reads.
const VERSION: &[u8] = b"HTTP/1.";
/// Twice this can be queued. With 16 in its queue and a full buffer, actix would spin.
const READ_AHEAD: usize = 6;

/// What a connection's stream and its requests share.
pub(super) struct Pipeline {
    /// Weak, since a request's body may outlive its connection.
    slot: Weak<Slot>,
    /// How many more request lines actix may read.
    quota: Cell<usize>,
    is_answering: Cell<bool>,
    has_unsent_output: Cell<bool>,
    on_quota: AtomicWaker,
    on_sent: AtomicWaker,
}

/// How much of `input` can pass within `quota`, and the quota that is then left.
fn within(input: &[u8], mut quota: usize) -> (usize, usize) {
    // A version that is split between two reads counts with the first.
    let split = (1..VERSION.len()).find(|length| input.ends_with(&VERSION[..*length]));
    let mut passed = 0;
    for start in memmem::find_iter(input, VERSION).chain(split.map(|length| input.len() - length)) {
        if quota == 0 {
            // Before the line, since half a head would start actix's timeout.
            return (memrchr(b'\n', &input[passed..start]).map_or(passed, |end| passed + end + 1), 0);
        }
        (passed, quota) = (start + VERSION.len(), quota - 1);
    }
    (input.len(), quota)
}

impl Pipeline {
    pub(super) fn new(slot: &Rc<Slot>) -> Rc<Self> {
        Rc::new(Self {
            slot: Rc::downgrade(slot),
            quota: Cell::new(READ_AHEAD),
            is_answering: Cell::new(false),
            has_unsent_output: Cell::new(false),
            on_quota: AtomicWaker::new(),
            on_sent: AtomicWaker::new(),
        })
    }

    /// Runs actix's dispatcher. When it pauses with no request in progress, none is queued either.
    pub(super) async fn drive<T>(&self, dispatcher: impl Future<Output = T>) -> T {
        let mut dispatcher = pin!(dispatcher);
        poll_fn(|context| {
            let progress = dispatcher.as_mut().poll(context);
            if !self.is_answering.get() {
                self.set_idle(true);
                self.renew_quota();
            }
            progress
        })
        .await
    }

    /// How many bytes of `input` actix may have now.
    pub(super) fn poll_admit(&self, context: &Context, input: &[u8]) -> Poll<usize> {
        let (length, quota) = within(input, self.quota.get());
        self.quota.set(quota);
        if length == 0 && !input.is_empty() {
            self.on_quota.register(context.waker());
            return Poll::Pending;
        }
        Poll::Ready(length)
    }

    pub(super) fn note_sent(&self) {
        self.has_unsent_output.set(false);
        self.on_sent.wake();
    }

    fn poll_sent(&self, context: &Context) -> Poll<()> {
        if self.has_unsent_output.get() {
            self.on_sent.register(context.waker());
            return Poll::Pending;
        }
        Poll::Ready(())
    }

    fn renew_quota(&self) {
        self.quota.set(READ_AHEAD);
        self.on_quota.wake();
    }

    fn set_idle(&self, is_idle: bool) {
        if let Some(slot) = self.slot.upgrade() {
            slot.set_idle(is_idle);
        }
    }
}

/// A request is in progress until this is dropped.
struct InProgress(Rc<Pipeline>);

impl InProgress {
    fn begin(pipeline: &Rc<Pipeline>) -> Self {
        pipeline.is_answering.set(true);
        pipeline.set_idle(false);
        Self(Rc::clone(pipeline))
    }
}

impl Drop for InProgress {
    fn drop(&mut self) {
        self.0.is_answering.set(false);
    }
}

/// A body that ends only when it is sent. Otherwise actix would take a slow reader for an idle one,
/// and cut off the end of its download.
struct SentBody {
    body: BoxBody,
    has_ended: bool,
    request: InProgress,
}

impl MessageBody for SentBody {
    type Error = <BoxBody as MessageBody>::Error;

    fn size(&self) -> BodySize {
        self.body.size()
    }

    fn poll_next(
        mut self: Pin<&mut Self>,
        context: &mut Context,
    ) -> Poll<Option<Result<Bytes, Self::Error>>> {
        if !self.has_ended {
            if let Some(chunk) = ready!(Pin::new(&mut self.body).poll_next(context)) {
                self.request.0.has_unsent_output.set(true);
                return Poll::Ready(Some(chunk));
            }
            self.has_ended = true;
        }
        self.request.0.poll_sent(context).map(|()| None)
    }
}

/// While a handler waits for more of a body, no later request can be queued, so reading may go on.
fn renewing_quota(mut body: Payload, pipeline: Rc<Pipeline>) -> Payload {
    if matches!(body, Payload::None) {
        return body;
    }
    let chunks = stream::poll_fn(move |context| {
        let chunk = body.poll_next_unpin(context);
        if chunk.is_pending() {
            pipeline.renew_quota();
        }
        chunk
    });
    Payload::Stream { payload: Box::pin(chunks) }
}

pub(super) async fn answer<B: MessageBody + 'static>(
    app: Rc<impl Service<Request, Response = ServiceResponse<B>, Error = Error>>,
    mut request: Request,
) -> Result<Response<BoxBody>, Infallible> {
    let Some(pipeline) = request.conn_data::<Rc<Pipeline>>().cloned() else {
        return Ok(Response::internal_server_error());
    };
    let in_progress = InProgress::begin(&pipeline);
    poll_fn(|context| pipeline.poll_sent(context)).await;
    *request.payload() = renewing_quota(request.take_payload(), Rc::clone(&pipeline));
    let response: Response<BoxBody> = match app.call(request).await {
        Ok(response) => response.map_into_boxed_body().into(),
        Err(error) => error.error_response().into(),
    };
    pipeline.has_unsent_output.set(true);
    Ok(response.map_body(|_, body| SentBody { body, has_ended: false, request: in_progress }.boxed()))
}

#[cfg(test)]
mod tests {
    use super::*;

    const REQUEST: &[u8] = b"GET / HTTP/1.1\r\nHost: a\r\n\r\n";

    #[test]
    fn whole_requests_pass_up_to_the_quota() {
        let input = REQUEST.repeat(3);
        let passed = [0, 2, 3, 5].map(|quota| within(&input, quota));
        assert_eq!(passed, [(0, 0), (2 * REQUEST.len(), 0), (input.len(), 0), (input.len(), 2)]);
    }

    #[test]
    fn a_request_counts_once_wherever_it_is_split() {
        for at in 0..=b"GET / HTTP/1.1".len() {
            let (first, second) = REQUEST.split_at(at);
            assert_eq!(within(second, within(first, 5).1).1, 4, "{at}");
        }
    }

    #[test]
    fn a_line_with_more_versions_than_the_quota_passes_in_parts() {
        assert_eq!(within(&VERSION.repeat(9), 2), (2 * VERSION.len(), 0));
    }
}
