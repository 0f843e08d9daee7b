//! The boxes for release rules, which partners and federations share.

use matric_idp::{Rules, Signal};
use matric_schema::Attribute;
use serde_json::{Value, json};

use super::form::Form;

pub(super) fn choices() -> Value {
    json!({ "attributes": Attribute::ALL, "signals": Signal::ALL })
}

/// `honours` tells which signals count now, be it by these rules or by default.
pub(super) fn fill(form: &mut Form, rules: &Rules, honours: impl Fn(Signal) -> bool) {
    for attribute in &rules.release {
        form.tick(&format!("release-{attribute}"), true);
    }
    for &signal in Signal::ALL {
        form.tick(&format!("honour-{signal}"), honours(signal));
    }
}

pub(super) fn read(form: &Form, rules: &mut Rules, honours: impl Fn(Signal) -> bool) {
    let is_released = |attribute: &Attribute| form.has(&format!("release-{attribute}"));
    rules.release = Attribute::ALL.iter().copied().filter(is_released).collect();
    let is_ticked = |signal: &Signal| form.has(&format!("honour-{signal}"));
    // Boxes that were left alone go on following the default, or the federation.
    if Signal::ALL.iter().any(|signal| is_ticked(signal) != honours(*signal)) {
        rules.honour = Some(Signal::ALL.iter().copied().filter(is_ticked).collect());
    }
}
