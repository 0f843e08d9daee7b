//! The guests for whom a member of staff vouches.

use actix_web::dev::Payload;
use actix_web::{FromRequest, HttpRequest, HttpResponse};
use chrono::{NaiveDate, NaiveTime};
use matric_schema::{Timestamp, days};
use matric_web::{CheckedForm, FieldErrors, Problem, Query, Result, redirect};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::guests::sponsors::{MAX_DAYS, Sponsorship, last_day};
use crate::pages::signed_in::Extraction;
use crate::pages::{Notice, SignedIn, fields};
use crate::{Person, Registry, RegistryError};

pub(super) const PATH: &str = "/account/sponsor";
const USUAL_DAYS: u64 = 180;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Form {
    guest: String,
    /// The name that the page showed.
    shown: String,
    until: String,
    how: String,
    end: Option<String>,
}

fn described(guest: &Person) -> Value {
    let eppn = Registry::account_name(&guest.id, guest.ties.guest.as_ref());
    json!({ "id": guest.id, "name": guest.name().full(), "email": guest.email, "eppn": eppn })
}

/// Someone who may sponsor, in a session that has a second factor. Without one they are sent to set one up.
pub(super) struct Sponsor(SignedIn);

impl FromRequest for Sponsor {
    type Error = actix_web::Error;
    type Future = Extraction<Self>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        let (user, request) = (SignedIn::from_request(request, payload), request.clone());
        Box::pin(async move {
            let user = user.await?;
            if !user.person.may_sponsor() {
                return Err(Problem::forbidden().because("only staff sponsor guests").into());
            }
            user.require_factor(&request).map(|()| Self(user))
        })
    }
}

/// The guest that she names, and all whom she sponsors.
async fn look_up(her: &SignedIn, typed: &str) -> Result<(Option<Person>, Vec<Sponsorship>)> {
    let (typed, sponsor) = (typed.to_owned(), her.person.id.clone());
    let found = her.browser.registry.call(move |registry| {
        let guest =
            registry.account_named(&typed)?.filter(|found| found.ties.guest.is_some() && found.id != sponsor);
        Ok((guest, registry.sponsorships(&sponsor)?))
    });
    found.await
}

pub(super) async fn show(Sponsor(her): Sponsor, Query(mut form): Query<Form>) -> Result<HttpResponse> {
    let (guest, all) = look_up(&her, &form.guest).await?;
    if let Some(guest) = guest {
        form.until = last_day(her.browser.registry.now() + days(USUAL_DAYS));
        form.how = all
            .into_iter()
            .find(|earlier| earlier.guest.id == guest.id)
            .map(|earlier| earlier.how)
            .unwrap_or_default();
        return her.browser.page("guest/sponsor", &json!({ "guest": described(&guest), "values": form }));
    }
    let rows =
        all.iter().map(|one| json!({ "guest": described(&one.guest), "until": last_day(one.ends_at) }));
    let mut data = json!({ "sponsorships": Value::from_iter(rows), "values": form, "notice": Notice::take(&her.browser) });
    if form.guest.trim().is_empty() {
        return her.browser.page("guest/sponsorships", &data);
    }
    data["errors"] = json!(fields::one_error("guest", "sponsor.unknown"));
    her.browser.refuse("guest/sponsorships", &data)
}

pub(super) async fn submit(
    Sponsor(her): Sponsor,
    CheckedForm(form): CheckedForm<Form>,
) -> Result<HttpResponse> {
    let guest = look_up(&her, &form.guest).await?.0.ok_or_else(Problem::forbidden)?;
    let (session, id, typed) = (her.session.clone(), guest.id.clone(), form.clone());
    let done = her.browser.registry.call(move |registry| {
        if typed.end.is_some() {
            return registry.end_sponsorship(&session, &id);
        }
        let day: NaiveDate = typed.until.trim().parse().map_err(|_| RegistryError::Expired)?;
        let end = Timestamp::from(day.and_time(NaiveTime::MIN).and_utc()) + days(1);
        registry.sponsor(&session, (&id, &typed.shown), &typed.how, end)
    });
    let mut errors = FieldErrors::default();
    match done.await {
        Ok(()) => {
            Notice::after_push(&her.browser, &guest.id, "notice.saved").await.leave(&her.browser);
            return Ok(redirect(PATH));
        }
        Err(RegistryError::Expired) => {
            errors.add_with("until", "sponsor.until_invalid", &[("days", &MAX_DAYS.to_string())])
        }
        Err(RegistryError::Invalid(_)) => errors.add("how", "sponsor.how_invalid"),
        Err(RegistryError::Conflict(_)) => errors.add("how", "sponsor.renamed"),
        Err(other) => return Err(other.into()),
    }
    her.browser
        .refuse("guest/sponsor", &json!({ "guest": described(&guest), "values": form, "errors": errors }))
}
