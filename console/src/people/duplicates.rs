//! The queue of accounts that may belong to one person.

use actix_web::HttpResponse;
use matric_registry::Duplicate;
use matric_web::{CheckedForm, Problem, Result};
use serde_json::{Value, json};

use super::typed::Typed;
use super::view;
use crate::desk::Desk;

pub(super) async fn show(desk: Desk) -> Result<HttpResponse> {
    let help_desk = desk.help_desk()?;
    let data = desk.browser.registry.call(move |registry| {
        let pair = |Duplicate { first, second, reasons, .. }: &Duplicate| {
            json!({
                "first": first.id,
                "second": second.id,
                "people": [view::person(registry, first), view::person(registry, second)],
                "reasons": reasons,
                "may_decide": help_desk.may_change(first) && help_desk.may_change(second),
            })
        };
        let pairs: Value = help_desk.duplicates(50)?.iter().map(pair).collect();
        Ok::<_, Problem>(json!({ "pairs": pairs, "count": help_desk.duplicate_count()? }))
    });
    desk.page("admin/people/duplicates", data.await?)
}

pub(super) async fn dismiss(desk: Desk, CheckedForm(form): CheckedForm<Typed>) -> Result<HttpResponse> {
    let help_desk = desk.help_desk()?;
    let (first, second) = (view::identifier(form.text("first"))?, view::identifier(form.text("second"))?);
    desk.browser.registry.call(move |_| help_desk.dismiss_duplicate(&first, &second)).await?;
    desk.done("desk.duplicates.dismissed", "/admin/duplicates")
}
