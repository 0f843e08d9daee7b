//! The geometry of a bar chart. The partial `admin/overview/chart` draws it.

use matric_registry::Tally;
use matric_schema::Timestamp;
use serde_json::{Value, json};

const STEP: usize = 10;
const HEIGHT: i64 = 90;
/// A day with nothing has a stub, and a day with anything stands above the stubs.
const STUB: i64 = 2;
const LOWEST_BAR: i64 = 5;

pub(super) fn of(tally: Tally, days: &[(Timestamp, i64)]) -> Value {
    let counts = || days.iter().map(|(_, count)| *count);
    let peak = counts().max().unwrap_or(0);
    let bar = |(index, &(day, count)): (usize, &(Timestamp, i64))| {
        let height = if count > 0 { (count.saturating_mul(HEIGHT) / peak).max(LOWEST_BAR) } else { STUB };
        let day = day.to_utc().date_naive().to_string();
        json!({ "x": index * STEP, "y": HEIGHT - height, "height": height, "day": day, "count": count })
    };
    json!({
        "kind": tally,
        "total": counts().sum::<i64>(),
        "today": counts().next_back(),
        "peak": peak,
        "width": days.len() * STEP,
        "height": HEIGHT,
        "bars": days.iter().enumerate().map(bar).collect::<Vec<_>>(),
    })
}
