use std::io;

use tokio::signal::unix::{Signal, SignalKind, signal};

/// The signals that end the server. From the moment that this exists they no longer kill the
/// process, which would leave slapd behind.
pub(crate) struct StopSignals([Signal; 3]);

impl StopSignals {
    pub(crate) fn catch() -> io::Result<Self> {
        Ok(Self([
            signal(SignalKind::interrupt())?,
            signal(SignalKind::terminate())?,
            signal(SignalKind::hangup())?,
        ]))
    }

    pub(crate) async fn next(&mut self) {
        let [interrupt, terminate, hangup] = &mut self.0;
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
            _ = hangup.recv() => {}
        }
    }
}
