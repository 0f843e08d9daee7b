//! What a load balancer asks.

use std::time::Duration;

use actix_web::HttpResponse;
use actix_web::http::header::{CacheControl, CacheDirective, ContentType};
use actix_web::web::{self, Data, ServiceConfig};
use matric_directory_sync::Directory;
use tokio::time::timeout;

const PATIENCE: Duration = Duration::from_secs(2);

pub(crate) fn liveness(config: &mut ServiceConfig) {
    // Proxies ask with GET, HEAD or OPTIONS.
    config.service(web::resource("/healthz").to(async || answer(true, "alive")));
}

pub(super) fn routes(config: &mut ServiceConfig, directory: &Directory) {
    liveness(config);
    config.service(web::resource("/readyz").app_data(Data::new(directory.clone())).to(readiness));
}

/// Signing in needs only the directory.
async fn readiness(directory: Data<Directory>) -> HttpResponse {
    match timeout(PATIENCE, directory.ping()).await {
        Ok(Ok(())) => answer(true, "ready"),
        _ => answer(false, "not ready: the directory does not answer"),
    }
}

fn answer(is_well: bool, text: &str) -> HttpResponse {
    if is_well { HttpResponse::Ok() } else { HttpResponse::ServiceUnavailable() }
        .insert_header(ContentType::plaintext())
        .insert_header(CacheControl(vec![CacheDirective::NoStore]))
        .body(format!("{text}\n"))
}
