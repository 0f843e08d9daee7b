//! The console's first page: the last month in charts, and what waits for someone.

mod chart;

use actix_web::HttpResponse;
use actix_web::web::{ServiceConfig, resource};
use matric_idp::{Concern, Idp, IdpError, partners};
use matric_registry::{Registry, Staff, Tally};
use matric_schema::Timestamp;
use matric_web::{Bundle, Result, bundle};
use serde_json::{Value, json};

use crate::desk::Desk;
use crate::trust::{INSTITUTIONS, described, federation_path, partner_path, refusal};

const DAYS: u16 = 30;
const CHARTED: [Tally; 3] = [Tally::Registrations, Tally::SignIns, Tally::Failures];

pub(crate) const PAGES: Bundle =
    bundle!(catalogue: "overview/en.toml", templates: ["admin/overview/chart", "admin/overview/page"]);

pub(crate) fn routes(config: &mut ServiceConfig) {
    config.service(resource(["/admin", "/admin/"]).get(show));
}

async fn show(desk: Desk, idp: Idp) -> Result<HttpResponse> {
    let (staff, language) = (desk.staff.clone(), desk.browser.language().to_owned());
    let data = desk.browser.registry.call(move |registry| gather(registry, &staff, &idp, &language)).await?;
    desk.page("admin/overview/page", data)
}

fn gather(registry: &Registry, staff: &Staff, idp: &Idp, language: &str) -> Result<Value, IdpError> {
    let chart = |tally| staff.daily_counts(tally, DAYS).map(|counts| chart::of(tally, &counts));
    let outbox = registry.outbox()?;
    Ok(json!({
        "days": DAYS,
        "charts": CHARTED.into_iter().map(chart).collect::<Result<Vec<_>, _>>()?,
        "pushes": outbox.pushes,
        "mails": outbox.mails,
        "oldest_at": outbox.oldest_at.map(Timestamp::to_minute),
        "rejected": outbox.rejected,
        "duplicates": staff.duplicate_count()?,
        "troubled": troubled(registry, idp, language)?,
    }))
}

fn troubled(registry: &Registry, idp: &Idp, language: &str) -> Result<Vec<Value>, IdpError> {
    let (mut all, now) = (Vec::new(), registry.now());
    let mut note = |kind: &str, name: &str, path: Option<String>, concerns: Vec<Value>| {
        if !concerns.is_empty() {
            all.push(json!({ "kind": kind, "name": name, "path": path, "concerns": concerns }));
        }
    };
    note("key", "", None, described(Concern::of_certificate(&idp.first_ending_certificate(), now)));
    for (federation, status) in idp.federations().list()? {
        let (name, concerns) = (&federation.name, Concern::of_federation(&federation, &status, now));
        note("federation", name, Some(federation_path(name)), described(concerns));
    }
    for partner in partners::list(registry)? {
        let (name, path) = (partner.entity.display_name(language), partner_path(partner.entity_id()));
        note("partner", &name, Some(path), described(Concern::of_partner(&partner, idp)));
    }
    for (entity_id, home) in idp.institutions().list()?.singly_approved() {
        let (name, concerns) = match home {
            // Its federation's end is told above.
            Ok(home) if home.federation.is_some() => continue,
            Ok(home) => (home.name(language), described(Concern::of_home(home, idp))),
            Err(fault) => (entity_id.to_owned(), refusal(fault)),
        };
        note("partner", &name, Some(INSTITUTIONS.to_owned()), concerns);
    }
    for fault in idp.federations().unusable()?.iter().chain(&partners::unreadable(registry)?) {
        note("unusable", "", None, refusal(fault));
    }
    Ok(all)
}
