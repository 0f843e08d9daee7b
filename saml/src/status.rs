//! How a response says whether its request was met.

use crate::uri;
use crate::xml::{Element, Ns, Writer};

/// The status and its second level, without their common prefix.
pub(crate) fn write(writer: &mut Writer, top: &str, second: Option<&str>) {
    let full = |name| format!("{}{name}", uri::STATUS_PREFIX);
    writer.element(Ns::Protocol, "Status", [], |writer| {
        writer.element(Ns::Protocol, "StatusCode", [("Value", &full(top))], |writer| {
            if let Some(second) = second {
                writer.empty(Ns::Protocol, "StatusCode", [("Value", &full(second))]);
            }
        });
    });
}

/// Whether it says "Success", and nothing that takes a part of that back.
pub(crate) fn is_full_success(response: &Element) -> bool {
    let code =
        response.child(Ns::Protocol, "Status").and_then(|status| status.child(Ns::Protocol, "StatusCode"));
    code.is_some_and(|code| code.tree().all(|level| level.attribute("Value") == Some(uri::STATUS_SUCCESS)))
}
