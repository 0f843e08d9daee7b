use actix_web::HttpResponse;
use actix_web::web::Data;
use matric_web::{CheckedForm, Result, Visit, redirect};

use crate::gateway::State;
use crate::session::Session;

pub(crate) async fn ask(visit: Visit) -> Result<HttpResponse> {
    visit.allow_foreign_forms();
    visit.page("gateway/sign_out", &())
}

pub(crate) async fn confirm(visit: Visit, gateway: Data<State>, _: CheckedForm<()>) -> HttpResponse {
    Session::end(&visit, &gateway);
    redirect(&gateway.logout_url)
}
