//! What a comparison found.

use serde::Serialize;

const MAX_EXAMPLES: usize = 20;
/// So many deletions are never too many, unless they outnumber the entries that stay.
const FEW_DELETIONS: u64 = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Difference {
    Missing,
    Different,
    Unknown,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Finding {
    pub kind: Difference,
    pub dn: String,
    /// Those that differ. Their values are never shown.
    pub attributes: Vec<String>,
}

#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// People and groups in the registry.
    pub checked: u64,
    pub missing: u64,
    pub different: u64,
    pub unknown: u64,
    /// Entries in Matric's branches that it did not create. They are no difference.
    pub foreign: u64,
    /// Foreign entries whose name a person or a group in the registry needs. No repair mends these.
    pub conflicts: u64,
    /// The names of the first few of those.
    pub taken: Vec<String>,
    /// Not judged, because a change to them is on its way.
    pub waiting: u64,
    pub repaired: u64,
    /// The unknown entries were left, as too many to delete without force.
    pub deletion_refused: bool,
    /// The first few differences.
    pub examples: Vec<Finding>,
    /// Why the first few repairs that failed did so.
    pub failures: Vec<String>,
}

impl Report {
    pub fn differences(&self) -> u64 {
        self.missing + self.different + self.unknown
    }

    pub fn unrepaired(&self) -> u64 {
        self.differences().saturating_sub(self.repaired)
    }

    pub(super) fn note(&mut self, kind: Difference, dn: &str, attributes: Vec<String>) {
        *match kind {
            Difference::Missing => &mut self.missing,
            Difference::Different => &mut self.different,
            Difference::Unknown => &mut self.unknown,
        } += 1;
        if self.examples.len() < MAX_EXAMPLES {
            self.examples.push(Finding { kind, dn: dn.into(), attributes });
        }
    }

    pub(super) fn note_foreign(&mut self, dn: &str, is_conflict: bool) {
        self.foreign += 1;
        self.conflicts += u64::from(is_conflict);
        if is_conflict && self.taken.len() < MAX_EXAMPLES {
            self.taken.push(dn.into());
        }
    }

    pub(super) fn note_failure(&mut self, cause: String) {
        if self.failures.len() < MAX_EXAMPLES {
            self.failures.push(cause);
        }
    }

    /// That is what a wrong database, or an old backup of the right one, looks like.
    pub(super) fn is_mass_deletion(&self) -> bool {
        self.unknown > FEW_DELETIONS.max(self.checked / 20).min(self.checked)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mass_deletion_is_over_ten_and_a_twentieth_or_more_than_stay() {
        for (checked, most) in [(0, 0), (3, 3), (100, 10), (1_000_000, 50_000)] {
            let is_mass = |unknown| Report { checked, unknown, ..Report::default() }.is_mass_deletion();
            assert!(!is_mass(most) && is_mass(most + 1), "{checked}");
        }
    }
}
