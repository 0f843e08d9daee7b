use std::ops::Deref;
use std::pin::Pin;

use actix_web::dev::Payload;
use actix_web::{Error, FromRequest, HttpRequest, HttpResponse};
use matric_web::{Problem, Result, Visit};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::rights::{ADMINISTRATOR, Actor};
use crate::roster::tree::Tree;
use crate::{Gateway, Identity, Portal, flash};

const PAGE: u32 = 50;

/// A request by an administrator or by a portal's manager. The pages reach the gateway only through it.
pub(super) struct Manager {
    pub(super) visit: Visit,
    pub(super) gateway: Gateway,
    pub(super) who: Identity,
}

/// An administrator's request.
pub(super) struct Admin(Manager);

/// Which part of a list is wanted.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub(super) struct Part {
    pub(super) q: String,
    from: u32,
}

impl FromRequest for Manager {
    type Error = Error;
    type Future = Pin<Box<dyn Future<Output = Result<Self, Error>>>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let parts = <(Visit, Gateway, Identity)>::extract(request);
        Box::pin(async move {
            let (visit, gateway, who) = parts.await?;
            if !who.account().has_role(ADMINISTRATOR) && !who.account().is_manager() {
                return Err(Problem::forbidden()
                    .because("the account is no administrator or manager")
                    .into());
            }
            Ok(Self { visit, gateway, who })
        })
    }
}

impl FromRequest for Admin {
    type Error = Error;
    type Future = Pin<Box<dyn Future<Output = Result<Self, Error>>>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let manager = Manager::extract(request);
        Box::pin(async move {
            let manager = manager.await?;
            if !manager.is_administrator() {
                return Err(Problem::forbidden().because("the account lacks the role administrator").into());
            }
            Ok(Self(manager))
        })
    }
}

impl Deref for Admin {
    type Target = Manager;

    fn deref(&self) -> &Manager {
        &self.0
    }
}

impl Manager {
    fn is_administrator(&self) -> bool {
        self.who.account().has_role(ADMINISTRATOR)
    }

    pub(super) fn actor(&self) -> Actor {
        Actor::Account(self.who.account().id.clone())
    }

    pub(super) fn page(&self, template: &str, mut data: Value) -> Result<HttpResponse> {
        data["flash"] = json!(flash::take(&self.visit));
        data["is_administrator"] = json!(self.is_administrator());
        self.visit.page(&format!("gateway/admin/{template}"), &data)
    }

    pub(super) fn done(&self, key: &str, path: &str) -> Result<HttpResponse> {
        tracing::info!(administrator = self.who.account().id, change = key, "an administrator made a change");
        Ok(flash::done(&self.visit, &format!("gateway.admin.done.{key}"), path))
    }

    /// A portal that the account manages. Any other is not found.
    pub(super) async fn portal(&self, slug: &str) -> Result<Portal> {
        let tree = self.gateway.call(|gateway| gateway.read(Tree::load)).await?;
        let managed = tree.get(slug).filter(|portal| self.who.account().manages(&tree, portal));
        managed.cloned().ok_or_else(Problem::not_found)
    }
}

impl Part {
    /// One more than a page, which shows whether another follows.
    pub(super) const LIMIT: i64 = PAGE as i64 + 1;

    pub(super) fn offset(&self) -> i64 {
        self.from.into()
    }

    /// Cuts the rows to a page, and gives the links to its neighbours.
    pub(super) fn pager<T>(&self, rows: &mut Vec<T>) -> Value {
        let q: String = url::form_urlencoded::byte_serialize(self.q.as_bytes()).collect();
        let link = |from: u32| format!("?q={q}&from={from}");
        let next = (rows.len() > PAGE as usize).then(|| link(self.from.saturating_add(PAGE)));
        rows.truncate(PAGE as usize);
        json!({ "next": next, "previous": (self.from > 0).then(|| link(self.from.saturating_sub(PAGE))) })
    }
}
