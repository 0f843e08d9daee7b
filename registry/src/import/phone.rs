use matric_schema::Phone;

const NORTH_AMERICA: u16 = 1;
/// Its leading zero is part of the number.
const ITALY: u16 = 39;

fn national(digits: &str, country: u16) -> Option<&str> {
    match country {
        NORTH_AMERICA => Some(digits.strip_prefix('1').unwrap_or(digits)).filter(|rest| rest.len() == 10),
        // It may be a whole number from which a spreadsheet took the plus.
        _ if digits.starts_with(&country.to_string()) => None,
        ITALY => Some(digits),
        _ => Some(digits.strip_prefix('0').unwrap_or(digits)),
    }
}

pub(super) fn parse(typed: &str, country: Option<u16>) -> Result<Phone, String> {
    let fault = match typed.parse::<Phone>() {
        Ok(phone) => return Ok(phone),
        Err(fault) => fault,
    };
    let Some(country) = country else { return Err(format!("{fault}, or add --country-code")) };
    let digits = typed.replace(|c: char| c.is_whitespace() || "-./()".contains(c), "");
    let whole = national(&digits, country).filter(|_| !digits.starts_with("00"));
    whole.and_then(|rest| format!("+{country}{rest}").parse().ok()).ok_or(fault.to_string())
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_national_number_gets_the_country_code_unless_it_may_have_it() {
        for (typed, country, expected) in [
            ("020 7946 0018", 44, Some("+442079460018")),
            ("+1 202 555 0143", 44, Some("+12025550143")),
            ("1 (202) 555-0143", 1, Some("+12025550143")),
            ("06 6988 0000", 39, Some("+390669880000")),
            ("442079460018", 44, None),
            ("555-0143", 1, None),
        ] {
            assert_eq!(
                super::parse(typed, Some(country)).ok().as_ref().map(|phone| phone.as_str()),
                expected
            );
        }
    }
}
