//! After the IdP: her old password, both accounts, and the write.

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use matric_web::{CheckedForm, FieldErrors, Problem, Query, Result, Visit};
use serde::Deserialize;
use serde_json::{Value, json};

use super::start::{Trip, expired};
use super::users::Row;
use super::{LINK, Remote, password, throttle};
use crate::{Arrival, Gateway};

#[derive(Deserialize)]
pub(super) struct Answer {
    trip: String,
    #[serde(default)]
    username: String,
    #[serde(default)]
    password: String,
    cancel: Option<String>,
}

/// One request on the way, after a fresh sign-in that this browser asked for.
struct Step {
    visit: Visit,
    gateway: Gateway,
    trip: Trip,
    remote: Remote,
    arrival: Arrival,
}

impl Step {
    async fn resume(visit: Visit, gateway: Gateway, sealed: &str) -> Result<Self> {
        let trip = Trip::open(&visit, sealed)?;
        let arrival = gateway.waiting(&visit, LINK).await?.ok_or_else(|| {
            expired("this browser has no fresh sign-in")
                .link(trip.back.url_with(LINK, "cancelled"), "gateway.link.back")
        })?;
        let sent = arrival.clone();
        let look_up =
            move |gateway: &Gateway| gateway.read(|connection| Ok(sent.stored_identifier(connection)));
        let remote = Remote { idp: arrival.idp.clone(), identifier: gateway.call(look_up).await?? };
        visit.allow_foreign_forms();
        Ok(Self { visit, gateway, trip, remote, arrival })
    }

    async fn leave(self, result: &str) -> Result<HttpResponse> {
        self.gateway.finish(&self.visit, LINK).await?;
        Ok(self.trip.back.with(LINK, result))
    }

    async fn page(&self, status: StatusCode, template: &str, mut data: Value) -> Result<HttpResponse> {
        let (slug, claims) = (self.arrival.portal.clone(), &self.arrival.claims);
        let portal = self.gateway.call(move |gateway| gateway.portal(&slug)).await?;
        let name =
            Vec::from_iter(claims.given_name.iter().chain(&claims.surname).map(String::as_str)).join(" ");
        data["home"] = portal.map_or(self.remote.idp.clone(), |portal| portal.name).into();
        data["remote"] = json!({ "name": name, "email": claims.email, "identifier": self.remote.identifier });
        data["trip"] = self.trip.seal(&self.visit).into();
        self.visit.page_with_status(status, template, &data)
    }

    async fn ask_password(
        &self,
        status: StatusCode,
        login: &str,
        errors: FieldErrors,
    ) -> Result<HttpResponse> {
        self.page(
            status,
            "gateway/link/password",
            json!({ "values": { "username": login }, "errors": errors }),
        )
        .await
    }

    fn taken(&self) -> Problem {
        Problem::new(StatusCode::CONFLICT, "gateway.link.taken")
            .because("one of the two accounts has another link")
            .link(self.trip.back.url_with(LINK, "taken"), "gateway.link.back")
    }

    async fn show_both(mut self, row: Row) -> Result<HttpResponse> {
        match &row.link {
            Some(link) if *link == self.remote.identifier => return self.leave("linked").await,
            Some(_) => return Err(self.taken()),
            None => self.trip.shown = Some((row.user.id.clone(), self.remote.clone())),
        }
        let keeps_password = self.gateway.link_settings()?.keep_password;
        self.page(
            StatusCode::OK,
            "gateway/link/confirm",
            json!({ "local": row.user, "keeps_password": keeps_password }),
        )
        .await
    }
}

pub(super) async fn arrive(visit: Visit, gateway: Gateway, answer: Query<Answer>) -> Result<HttpResponse> {
    let step = Step::resume(visit, gateway, &answer.trip).await?;
    let (remote, login) = (step.remote.clone(), step.trip.login.clone());
    let look = move |gateway: &Gateway| {
        let users = gateway.users_of(&remote)?;
        Ok::<_, Problem>((
            users.by_link(&remote.identifier)?,
            login.map(|login| users.by_login(&login)).transpose()?,
        ))
    };
    match step.gateway.call(look).await? {
        (None, None) => step.ask_password(StatusCode::OK, "", FieldErrors::default()).await,
        (Some(_), None) => step.leave("linked").await,
        (_, Some(None)) => Err(expired("no single local user has the login that the application gave")),
        (Some(linked), Some(Some(row))) if linked.user != row.user => Err(step.taken()),
        (_, Some(Some(row))) => step.show_both(row).await,
    }
}

pub(super) async fn check_password(
    visit: Visit,
    gateway: Gateway,
    CheckedForm(answer): CheckedForm<Answer>,
) -> Result<HttpResponse> {
    let mut step = Step::resume(visit, gateway.clone(), &answer.trip).await?;
    if answer.cancel.is_some() {
        return step.leave("cancelled").await;
    }
    let (login, mut errors) = (answer.username.trim().to_owned(), FieldErrors::default());
    for (field, _) in
        [("username", &login), ("password", &answer.password)].iter().filter(|(_, typed)| typed.is_empty())
    {
        errors.add(field, &format!("gateway.link.{field}_missing"));
    }
    if !errors.is_empty() {
        return step.ask_password(StatusCode::BAD_REQUEST, &login, errors).await;
    }
    let (typed, remote, address) = (login.clone(), step.remote.clone(), step.visit.address());
    let turn = gateway.0.linking.hashing.turn().await.ok_or_else(Problem::busy)?;
    let check = move |gateway: &Gateway| {
        let (_turn, users) = (turn, gateway.users_of(&remote)?);
        let Some(attempt) = gateway.begin_attempt(&typed, &remote, address)? else { return Ok(None) };
        let row = password::check(&users, &typed, &answer.password)?;
        if row.is_some() {
            gateway.forgive(attempt)?;
        }
        Ok::<_, Problem>(Some(row))
    };
    let status = match gateway.call(check).await? {
        Some(Some(row)) => {
            step.trip = step.trip.proven(&row.user.login, gateway.now());
            return step.show_both(row).await;
        }
        Some(None) => {
            errors.add("password", "gateway.link.wrong");
            StatusCode::BAD_REQUEST
        }
        None => {
            let minutes = (throttle::WINDOW.as_secs() / 60).to_string();
            errors.add_with("password", "gateway.link.throttled", &[("minutes", &minutes)]);
            StatusCode::TOO_MANY_REQUESTS
        }
    };
    tracing::warn!(%status, "a local password was refused");
    step.ask_password(status, &login, errors).await
}

pub(super) async fn confirm(
    visit: Visit,
    gateway: Gateway,
    answer: CheckedForm<Answer>,
) -> Result<HttpResponse> {
    let step = Step::resume(visit, gateway, &answer.trip).await?;
    if answer.cancel.is_some() {
        return step.leave("cancelled").await;
    }
    let shown = step.trip.shown.clone().filter(|(_, remote)| *remote == step.remote);
    let (login, (id, remote)) =
        step.trip.login.clone().zip(shown).ok_or_else(|| expired("she was not shown these two accounts"))?;
    let user = super::LocalUser { id: id.clone(), login, name: None };
    let link = move |gateway: &Gateway| {
        Ok::<_, Problem>(gateway.users_of(&remote)?.link(&user, &remote.identifier)?)
    };
    if !step.gateway.call(link).await? {
        return Err(step.taken());
    }
    tracing::info!(user = ?id, idp = ?step.remote.idp, "a local user was linked");
    step.leave("linked").await
}
