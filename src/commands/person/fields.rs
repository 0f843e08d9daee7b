//! The flags that `person add` and `person set` share.

use chrono::NaiveDate;
use matric_schema::{Affiliation, Details, Phone};

use crate::arguments::{List, Optional, Pair};

#[derive(clap::Args)]
#[command(next_help_heading = "Optional details")]
pub(super) struct Fields {
    /// Used only to find duplicates
    #[arg(long, value_name = "YYYY-MM-DD")]
    birth_date: Option<Optional<NaiveDate>>,
    /// With its country code
    #[arg(long, value_name = "NUMBER")]
    phone: Option<Optional<Phone>>,
    #[arg(long, value_name = "NUMBER")]
    mobile: Option<Optional<Phone>>,
    /// Her job title
    #[arg(long)]
    title: Option<String>,
    /// faculty, staff, student, employee, member, alum, affiliate or library-walk-in
    #[arg(long, value_name = "NAME,...")]
    affiliations: Option<List<Affiliation>>,
    #[arg(long, value_name = "URI,...")]
    entitlements: Option<List<String>>,
    /// An identifier that an institution gave her, such as state-college/student-number=N12345
    #[arg(long, value_name = "LABEL=VALUE")]
    outside_id: Vec<Pair<String>>,
}

impl Fields {
    pub(super) fn apply(self, birth_date: &mut Option<NaiveDate>, details: &mut Details) {
        *birth_date = self.birth_date.map_or(*birth_date, |given| given.0);
        details.phone = self.phone.map_or(details.phone.take(), |given| given.0);
        details.mobile = self.mobile.map_or(details.mobile.take(), |given| given.0);
        details.title = self.title.or(details.title.take());
        if let Some(List(given)) = self.affiliations {
            details.affiliations = given.into_iter().collect();
        }
        if let Some(List(given)) = self.entitlements {
            details.entitlements = given.into_iter().collect();
        }
        for Pair { name, value } in self.outside_id {
            Pair { name: name.to_ascii_lowercase(), value }.apply(&mut details.outside_ids);
        }
    }
}
