//! The audit trail as CSV, sent while it is read.

use actix_web::HttpResponse;
use actix_web::http::header::ContentDisposition;
use actix_web::web::Bytes;
use futures_util::stream::try_unfold;
use matric_registry::{AuditExport, AuditRow};
use matric_store::csv::Writer;
use matric_web::{CheckedForm, Problem, Result, blocking};
use serde_json::json;

use super::audit;
use super::typed::{Refusal, Typed};
use crate::desk::Desk;

const HEADINGS: [&str; 7] = ["id", "time", "actor", "action", "subject", "detail", "reason"];
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

fn cells(row: AuditRow) -> [String; 7] {
    let [subject, detail, reason] = [row.subject, row.detail, row.reason].map(Option::unwrap_or_default);
    [row.id.to_string(), row.at.to_string(), row.actor, row.action, subject, detail, reason]
}

/// The next piece of the file, if there is one. This blocks.
fn piece(export: &mut AuditExport, is_first: bool) -> Result<Option<Bytes>> {
    let rows = export.next_batch()?;
    if rows.is_empty() && !is_first {
        return Ok(None);
    }
    let mut writer = Writer::new(Vec::new());
    for row in is_first.then(|| HEADINGS.map(String::from)).into_iter().chain(rows.into_iter().map(cells)) {
        writer.row(row).map_err(Problem::internal)?;
    }
    let bytes = writer.finish().map_err(Problem::internal)?;
    // Every writer begins with the mark, and the file needs it once.
    let start = if is_first { 0 } else { BYTE_ORDER_MARK.len() };
    Ok(Some(Bytes::from(bytes).slice(start..)))
}

pub(super) async fn download(desk: Desk, CheckedForm(form): CheckedForm<Typed>) -> Result<HttpResponse> {
    let (auditor, sent) = (desk.auditor()?, form.clone());
    let begun = desk
        .browser
        .registry
        .call(move |registry| Ok::<_, Refusal>(auditor.export(audit::filter(registry, &sent)?)?));
    let export = match begun.await {
        Ok(export) => export,
        Err(refusal) => {
            return desk
                .page("admin/people/audit", json!({ "values": form, "errors": refusal.into_fields()? }));
        }
    };
    // A fault cuts the connection, so that half a file never looks whole.
    let pieces = try_unfold((export, true), |(mut export, is_first)| {
        blocking(move || Ok(piece(&mut export, is_first)?.map(|bytes| (bytes, (export, false)))))
    });
    Ok(HttpResponse::Ok()
        .content_type("text/csv; charset=utf-8")
        .insert_header(ContentDisposition::attachment("audit.csv"))
        .streaming(pieces))
}
