//! What staff can do to one account.

use matric_registry::{Person, ReadOutCode, RegistryError, Role, Staff};
use matric_schema::{Assurance, Status, Timestamp, days};
use matric_web::FieldErrors;

use super::typed::{Refusal, Typed};
use super::{correction, view};

const USUAL_VETTING_DAYS: u64 = 365 * 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Action {
    ResetLink,
    ResetCode,
    Unlock,
    RemoveFactors,
    Enable,
    Correct,
    Note,
    Vet,
    Unvet,
    Role,
    Disable,
    Delete,
}

impl Action {
    pub(super) const ALL: [Self; 12] = [
        Self::ResetLink,
        Self::ResetCode,
        Self::Unlock,
        Self::RemoveFactors,
        Self::Enable,
        Self::Correct,
        Self::Note,
        Self::Vet,
        Self::Unvet,
        Self::Role,
        Self::Disable,
        Self::Delete,
    ];

    /// In the page's address and in the catalogue.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::ResetLink => "reset-link",
            Self::ResetCode => "reset-code",
            Self::Unlock => "unlock",
            Self::RemoveFactors => "remove-factors",
            Self::Enable => "enable",
            Self::Correct => "correct",
            Self::Note => "note",
            Self::Vet => "vet",
            Self::Unvet => "unvet",
            Self::Role => "role",
            Self::Disable => "disable",
            Self::Delete => "delete",
        }
    }

    /// Decides what is shown. The registry checks again when it is done.
    pub(super) fn is_allowed(self, staff: &Staff, person: &Person) -> bool {
        let is_for_administrators = matches!(self, Self::Vet | Self::Unvet | Self::Role | Self::Delete);
        staff.may_change(person) && (!is_for_administrators || staff.administrator().is_ok())
    }

    /// Whether it makes sense for the account as it is.
    pub(super) fn suits(self, person: &Person) -> bool {
        match self {
            Self::ResetLink | Self::ResetCode | Self::Unlock => {
                person.status == Status::Active && !person.signs_in_at_home()
            }
            Self::Disable => person.status == Status::Active,
            Self::RemoveFactors => person.ties.has_factor,
            Self::Note => person.ties.guest.is_some(),
            Self::Enable => person.status == Status::Disabled,
            Self::Unvet => !person.ties.vetted.is_empty(),
            Self::Role => person.details.test.is_none() && !person.signs_in_at_home(),
            Self::Correct | Self::Vet | Self::Delete => true,
        }
    }

    /// What its form starts with.
    pub(super) fn first_values(self, person: &Person, now: Timestamp) -> Typed {
        let mut values = Typed::default();
        match self {
            Self::Correct => return correction::values(person),
            Self::Role => values.set("role", person.role.map_or("none", Role::name)),
            Self::Note => values.set(
                "note",
                person
                    .ties
                    .guest_entries
                    .as_ref()
                    .and_then(|entries| entries.note.as_deref())
                    .unwrap_or_default(),
            ),
            Self::Vet => {
                values.set("vetted_on", view::day(now));
                values.set("until", view::day(now + days(USUAL_VETTING_DAYS)));
            }
            _ => {}
        }
        values
    }

    /// This blocks. Only a reset by code gives a code.
    pub(super) fn perform(
        self,
        staff: &Staff,
        person: &Person,
        form: &Typed,
        now: Timestamp,
    ) -> Result<Option<ReadOutCode>, Refusal> {
        let (id, reason, refusal) = (&person.id, form.text("reason"), Refusal::at("reason"));
        let done = match self {
            Self::ResetCode => {
                return staff.help_desk()?.reset_by_code(id, reason).map(Some).map_err(refusal);
            }
            Self::ResetLink => staff.help_desk()?.reset_by_mail(id, reason).map(drop).map_err(refusal),
            Self::Unlock => staff.help_desk()?.unlock(id, reason).map_err(refusal),
            Self::Enable => {
                staff.help_desk()?.set_status(id, Status::Active, reason).map(drop).map_err(refusal)
            }
            Self::Disable => {
                staff.help_desk()?.set_status(id, Status::Disabled, reason).map(drop).map_err(refusal)
            }
            Self::Unvet => staff.administrator()?.withdraw_vettings(id, reason).map(drop).map_err(refusal),
            Self::RemoveFactors => staff.help_desk()?.remove_factors(id, reason).map(drop).map_err(refusal),
            Self::Correct => correction::save(staff, person, form, now),
            Self::Note => staff
                .help_desk()?
                .set_guest_note(id, form.text("note"), reason)
                .map(drop)
                .map_err(Refusal::at("note")),
            Self::Vet => vet(staff, person, form, now),
            Self::Role => set_role(staff, person, form),
            Self::Delete => {
                let mut errors = FieldErrors::default();
                form.require(&mut errors, "reason");
                form.require(&mut errors, "confirm");
                Refusal::if_any(errors)?;
                staff.administrator()?.delete(id, reason).map_err(refusal)
            }
        };
        done.map(|()| None)
    }
}

fn set_role(staff: &Staff, person: &Person, form: &Typed) -> Result<(), Refusal> {
    let role = Some(form.text("role")).filter(|role| *role != "none").map(str::parse).transpose();
    let administrator = staff.administrator()?;
    let set = |role| administrator.set_role(&person.id, role, form.text("reason"));
    role.map_err(RegistryError::Invalid).and_then(set).map(drop).map_err(Refusal::at("role"))
}

/// The name that a vetting's form showed, if the account has another by now.
pub(super) fn outdated_name<'a>(form: &'a Typed, person: &Person) -> Option<&'a str> {
    form.filled("shown").filter(|shown| *shown != person.name().full())
}

fn vet(staff: &Staff, person: &Person, form: &Typed, now: Timestamp) -> Result<(), Refusal> {
    let mut errors = FieldErrors::default();
    let level = form.text("level").parse().ok().filter(|level| *level != Assurance::Low);
    if level.is_none() {
        errors.add("level", "desk.level_missing");
    }
    let method = form.text("method");
    if let Err(error) = matric_registry::checked_method(method) {
        super::typed::explain(&mut errors, "method", &error);
    }
    if let Some(old) = outdated_name(form, person) {
        errors.add_with("method", "desk.vet.renamed", &[("old", old), ("new", &person.name().full())]);
    }
    let (start, end) = (form.day(&mut errors, "vetted_on"), form.day(&mut errors, "until"));
    let (Some(level), Some(start), Some(end), true) = (level, start, end, errors.is_empty()) else {
        return Err(Refusal::Fields(errors));
    };
    let at_fault = if start > now + days(1) { "vetted_on" } else { "until" };
    match staff.administrator()?.vet_name(&person.id, form.filled("shown"), level, method, start..end) {
        Err(clash @ RegistryError::Conflict(_)) => Err(Refusal::at("vetted_on")(clash)),
        other => other.map(drop).map_err(Refusal::at(at_fault)),
    }
}
