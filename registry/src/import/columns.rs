use matric_store::csv::Column;

pub(super) const OUTSIDE: &str = "outside:";

/// What a file of people can hold.
pub const COLUMNS: &[Column] = &[
    Column::optional("id", &["matric id"]),
    Column::required("email", &["e-mail address", "mail", "mail address", "primary email"]),
    Column::optional(
        "given_name",
        &["given names", "first name", "first names", "first", "forename", "forenames"],
    ),
    Column::required("surname", &["last name", "last", "family name", "sn"]),
    Column::optional("status", &["account status"]),
    Column::optional("birth_date", &["date of birth", "dob", "birthday", "born"]),
    Column::optional("phone", &["phone number", "telephone", "telephone number", "tel"]),
    Column::optional("mobile", &["mobile phone", "mobile number", "cell", "cell phone"]),
    Column::optional("title", &["job title"]),
    Column::optional("affiliations", &["affiliation", "eduPersonAffiliation"]),
    Column::optional("entitlements", &["entitlement", "eduPersonEntitlement"]),
    Column::optional("groups", &["group", "isMemberOf"]),
    Column::optional("password_hash", &["argon2", "userPassword"]),
    Column::optional(OUTSIDE, &[]),
];
