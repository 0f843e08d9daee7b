//! What every handler here starts from: an administrator, and often the partner that the query names.

use std::pin::Pin;
use std::sync::Arc;

use actix_web::dev::Payload;
use actix_web::http::StatusCode;
use actix_web::{Error, FromRequest, HttpRequest, HttpResponse};
use matric_idp::{Idp, IdpError, Partner};
use matric_registry::{Administrator, Registry};
use matric_web::{Problem, Query, Result};
use serde_json::{Value, json};

use super::concerns::{encoded, partner_path};
use super::form::{Form, Values};
use crate::desk::Desk;

type Extraction<T> = Pin<Box<dyn Future<Output = Result<T, Error>>>>;

pub(super) struct Admin {
    pub(super) desk: Desk,
    pub(super) idp: Idp,
    pub(super) query: Form,
    rights: Administrator,
}

/// What blocking work needs.
pub(super) struct Tools {
    pub(super) registry: Registry,
    pub(super) idp: Idp,
    pub(super) rights: Administrator,
}

pub(super) struct AtPartner {
    pub(super) admin: Admin,
    pub(super) partner: Arc<Partner>,
}

impl Admin {
    /// Runs blocking work. The inner error is a refusal, which a form can show.
    pub(super) async fn attempt<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Tools) -> Result<T, IdpError> + Send + 'static,
    ) -> Result<Result<T, String>> {
        let registry = &self.desk.browser.registry;
        let tools = Tools { registry: registry.clone(), idp: self.idp.clone(), rights: self.rights.clone() };
        match registry.call(move |_| work(&tools)).await {
            Ok(done) => Ok(Ok(done)),
            Err(IdpError::Refused(cause)) => Ok(Err(cause)),
            Err(other) => Err(other.into()),
        }
    }

    /// Like [`Self::attempt`], and the next page sees the change.
    pub(super) async fn change<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Tools) -> Result<T, IdpError> + Send + 'static,
    ) -> Result<Result<T, String>> {
        let staff = self.desk.staff.clone();
        self.attempt(move |tools| {
            staff.confirm()?;
            work(tools).and_then(|done| tools.idp.sync().map(|()| done))
        })
        .await
    }

    pub(super) async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Tools) -> Result<T, IdpError> + Send + 'static,
    ) -> Result<T> {
        self.attempt(work).await?.map_err(Problem::internal)
    }

    /// The options of a `select`, labelled from the catalogue's table `key`.
    pub(super) fn options(&self, key: &str, values: &[impl ToString]) -> Vec<Value> {
        let browser = &self.desk.browser;
        let label = |value: &str| {
            let name = if value.is_empty() { "none" } else { value };
            browser.site().text(browser.language(), &format!("{key}.{name}"), &[])
        };
        values
            .iter()
            .map(ToString::to_string)
            .map(|value| json!({ "label": label(&value), "value": value }))
            .collect()
    }
}

impl AtPartner {
    pub(super) fn page(&self, template: &str, mut data: Value) -> Result<HttpResponse> {
        let Self { admin, partner } = self;
        data["partner"] = json!({
            "name": partner.entity.display_name(admin.desk.browser.language()),
            "entity_id": partner.entity_id(),
            "query": encoded(partner.entity_id()),
        });
        admin.desk.page(template, data)
    }

    /// Leads on to the partner's page.
    pub(super) fn done(&self, key: &str) -> Result<HttpResponse> {
        self.admin.desk.done(key, &partner_path(self.partner.entity_id()))
    }
}

pub(super) fn unknown(key: &str, list: &str, cause: impl std::fmt::Display) -> Problem {
    Problem::new(StatusCode::NOT_FOUND, key).link(list, "trust.to_list").because(cause)
}

impl FromRequest for Admin {
    type Error = Error;
    type Future = Extraction<Self>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        let (desk, idp) = (Desk::from_request(request, payload), Idp::from_request(request, payload));
        let query = Query::<Values>::from_request(request, payload);
        Box::pin(async move {
            let desk = desk.await?;
            let rights = desk.administrator().map_err(Problem::from)?;
            Ok(Self { desk, idp: idp.await?, query: Form::new(query.await?.0), rights })
        })
    }
}

impl FromRequest for AtPartner {
    type Error = Error;
    type Future = Extraction<Self>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        let admin = Admin::from_request(request, payload);
        Box::pin(async move {
            let admin = admin.await?;
            let partner = admin.idp.partner(admin.query.text("id")).await;
            let partner = partner.map_err(|cause| unknown("partners.unknown", "/admin/partners", cause))?;
            Ok(Self { admin, partner })
        })
    }
}
