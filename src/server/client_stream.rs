//! A client's connection as actix sees it, inside any TLS. Reads keep to the [`Pipeline`]'s quota, and
//! writes fail when the client reads too slowly.

use std::io::{self, ErrorKind, IoSlice};
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncBufRead, AsyncRead, AsyncWrite, BufReader, ReadBuf};
use tokio::time::{Instant, Sleep, sleep};

use super::pipelining::Pipeline;

/// The most waiting that a client has in hand.
const GRACE: Duration = Duration::from_secs(30);
/// What it must read to earn a second back.
const BYTES_PER_SECOND: f64 = 1024.0;

pub(super) trait Transport: AsyncRead + AsyncWrite + Unpin {}

impl<T: AsyncRead + AsyncWrite + Unpin> Transport for T {}

pub(super) struct ClientStream {
    transport: BufReader<Box<dyn Transport>>,
    pipeline: Rc<Pipeline>,
    grace: Duration,
    /// Set while a write waits for the client. Only that time counts, so a quiet stream stays open.
    deadline: Option<Pin<Box<Sleep>>>,
}

impl ClientStream {
    pub(super) fn new(transport: Box<dyn Transport>, pipeline: Rc<Pipeline>) -> Self {
        Self { transport: BufReader::new(transport), pipeline, grace: GRACE, deadline: None }
    }

    pub(super) fn pipeline(&self) -> Rc<Pipeline> {
        Rc::clone(&self.pipeline)
    }

    fn timed(&mut self, context: &mut Context, write: Poll<io::Result<usize>>) -> Poll<io::Result<usize>> {
        let Poll::Ready(written) = write? else {
            ready!(self.deadline.get_or_insert_with(|| Box::pin(sleep(self.grace))).as_mut().poll(context));
            return Poll::Ready(Err(io::Error::new(ErrorKind::TimedOut, "the client reads too slowly")));
        };
        if let Some(timer) = self.deadline.take() {
            self.grace = timer.deadline().saturating_duration_since(Instant::now());
        }
        self.grace = GRACE.min(self.grace + Duration::from_secs_f64(written as f64 / BYTES_PER_SECOND));
        Poll::Ready(Ok(written))
    }
}

impl AsyncRead for ClientStream {
    fn poll_read(self: Pin<&mut Self>, context: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        let Self { transport, pipeline, .. } = self.get_mut();
        let input = ready!(Pin::new(&mut *transport).poll_fill_buf(context))?;
        let length = ready!(pipeline.poll_admit(context, &input[..input.len().min(buffer.remaining())]));
        buffer.put_slice(&input[..length]);
        Pin::new(transport).consume(length);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for ClientStream {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        let write = Pin::new(&mut self.transport).poll_write(context, bytes);
        self.timed(context, write)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        slices: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        let write = Pin::new(&mut self.transport).poll_write_vectored(context, slices);
        self.timed(context, write)
    }

    fn is_write_vectored(&self) -> bool {
        self.transport.is_write_vectored()
    }

    /// actix flushes whenever it has written all that it holds.
    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        let flush = Pin::new(&mut self.transport).poll_flush(context).map_ok(|()| 0);
        self.timed(context, flush).map_ok(|_| self.pipeline.note_sent())
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        let shutdown = Pin::new(&mut self.transport).poll_shutdown(context).map_ok(|()| 0);
        self.timed(context, shutdown).map_ok(drop)
    }
}
