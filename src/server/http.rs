//! Answering requests until it is time to stop.

use std::future::pending;
use std::net::TcpListener;
use std::time::Duration;

use actix_web::dev::Server;
use actix_web::web::ServiceConfig;
use actix_web::{App, HttpServer};
use anyhow::{Result, anyhow};
use tokio::task::JoinSet;

use super::LiveTls;

/// How long requests in progress get to finish.
const SHUTDOWN_SECONDS: u64 = 10;
/// Enough for a phone with a poor signal to finish the handshake, and then to send its headers.
const SLOW_CLIENT: Duration = Duration::from_secs(15);

pub(crate) fn serve(
    routes: impl Fn(&mut ServiceConfig) + Clone + Send + 'static,
    listener: TcpListener,
    tls: Option<&LiveTls>,
) -> Result<Server> {
    let server = HttpServer::new(move || {
        App::new().wrap(actix_web::middleware::from_fn(super::slow_body::limit)).configure(&routes)
    })
    .disable_signals()
    .shutdown_timeout(SHUTDOWN_SECONDS)
    .tcp_nodelay(true)
    .tls_handshake_timeout(SLOW_CLIENT)
    .client_request_timeout(SLOW_CLIENT);
    let listening = match tls {
        Some(tls) => server.listen_openssl(listener, tls.acceptor()?),
        None => server.listen(listener),
    };
    Ok(listening?.run())
}

/// Runs until `stop` completes or a part fails. Requests finish before the workers do.
pub(crate) async fn run(
    http: Option<Server>,
    mut workers: JoinSet<()>,
    stop: impl Future<Output = ()>,
) -> Result<()> {
    let handle = http.as_ref().map(Server::handle);
    let mut answering = actix_web::rt::spawn(async move {
        match http {
            Some(http) => http.await,
            None => pending().await,
        }
    });
    let outcome = tokio::select! {
        () = stop => Ok(()),
        ending = &mut answering => Err(anyhow!("the web server failed ({ending:?}); start Matric again")),
        Some(ending) = workers.join_next() => Err(anyhow!("a worker failed ({ending:?}); start Matric again")),
    };
    tracing::info!("stopping");
    if let Some(handle) = handle {
        handle.stop(true).await;
    }
    workers.shutdown().await;
    outcome
}
