//! From `/guest` to her home institution, and back.

mod arrival;
pub(crate) mod discovery;

use actix_web::HttpResponse;
use actix_web::web::{ServiceConfig, get, post, resource};
use matric_web::Result;

use super::{metadata_response, paths};
use crate::Idp;

pub(super) fn routes(config: &mut ServiceConfig) {
    config
        .service(resource(paths::GUEST).route(get().to(discovery::show)))
        .service(resource(paths::GUEST_AGAIN).route(get().to(discovery::again)))
        .service(
            resource(paths::GUEST_CONSUMER)
                .route(get().to(arrival::claim))
                .route(post().to(arrival::receive)),
        )
        .service(
            resource(paths::GUEST_METADATA)
                .route(get().to(async |idp: Idp| metadata_response(idp.guest_sp_metadata()))),
        )
        .service(resource(paths::METADATA_WITH_HOMES).route(get().to(with_homes)));
}

async fn with_homes(idp: Idp) -> Result<HttpResponse> {
    Ok(metadata_response(idp.metadata_with(idp.homes().await?.scopes())))
}
