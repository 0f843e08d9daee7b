crate::named_enum! {
    /// How sure we are of who she is, in the terms of the REFEDS Assurance Framework.
    pub enum Assurance {
        /// She confirmed an e-mail address.
        Low = "low",
        Medium = "medium",
        High = "high",
    }
}

const VALUES: [&str; 6] = [
    "https://refeds.org/assurance",
    "https://refeds.org/assurance/ID/unique",
    "https://refeds.org/assurance/IAP/low",
    "https://refeds.org/assurance/IAP/medium",
    "https://refeds.org/assurance/IAP/high",
    "https://refeds.org/assurance/version/2",
];

impl Assurance {
    /// The values of `eduPersonAssurance`. Each level includes those below it.
    pub fn values(self) -> &'static [&'static str] {
        match self {
            Self::Low => &VALUES[..3],
            Self::Medium => &VALUES[..4],
            Self::High => &VALUES,
        }
    }
}
