//! Dates in their common spellings. One that can be read in two ways is never guessed.

use chrono::{Month, NaiveDate, Weekday};

matric_schema::named_enum! {
    /// How to read 03/04/2001.
    pub enum DateOrder {
        DayFirst = "day-first",
        MonthFirst = "month-first",
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum InvalidDate {
    #[error("either number may be the month; add --date-order day-first or --date-order month-first")]
    Ambiguous,
    #[error("this is not a date with a four-digit year; write it like 2001-12-31")]
    Malformed,
    #[error("there is no such day; check it, and any --date-order")]
    NoSuchDay,
}

fn without_time(text: &str) -> &str {
    let before_colon =
        text.split_once(':').map(|(before, _)| before.trim_end_matches(|c: char| c.is_ascii_digit()));
    before_colon.map_or(text, |date| date.trim_end_matches('t'))
}

fn number(part: &str) -> Result<u32, InvalidDate> {
    let digits = ["st", "nd", "rd", "th"].iter().find_map(|ending| part.strip_suffix(ending)).unwrap_or(part);
    digits.parse().ok().filter(|_| digits.len() <= 2).ok_or(InvalidDate::Malformed)
}

fn named_month(part: &str) -> Option<u32> {
    part.replace("sept", "sep").parse::<Month>().or(part.parse()).ok().map(|month| month.number_from_month())
}

pub fn parse_date(typed: &str, order: Option<DateOrder>) -> Result<NaiveDate, InvalidDate> {
    let text = typed.to_lowercase();
    let is_break = |c: char| !c.is_alphanumeric() || "年月日".contains(c);
    let is_filler = |part: &str| matches!(part, "" | "of") || part.parse::<Weekday>().is_ok();
    let parts: Vec<_> = without_time(&text).split(is_break).filter(|part| !is_filler(part)).collect();
    let is_digits = |part: &str, count| part.len() == count && part.bytes().all(|byte| byte.is_ascii_digit());
    let (year, first, second, order) = match parts[..] {
        [all] if is_digits(all, 8) => (&all[..4], &all[4..6], &all[6..], Some(DateOrder::MonthFirst)),
        [year, first, second] if is_digits(year, 4) => (year, first, second, Some(DateOrder::MonthFirst)),
        [first, second, year] if is_digits(year, 4) => (year, first, second, order),
        _ => return Err(InvalidDate::Malformed),
    };
    let (month, day) = match (named_month(first), named_month(second)) {
        (Some(month), _) => (month, number(second)?),
        (_, Some(month)) => (month, number(first)?),
        _ => match (number(first)?, number(second)?, order) {
            (month, day, Some(DateOrder::MonthFirst)) | (day, month, Some(DateOrder::DayFirst)) => {
                (month, day)
            }
            (one, other, None) if one == other || one.max(other) > 12 => (one.min(other), one.max(other)),
            _ => return Err(InvalidDate::Ambiguous),
        },
    };
    year.parse().ok().and_then(|year| NaiveDate::from_ymd_opt(year, month, day)).ok_or(InvalidDate::NoSuchDay)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(typed: &str, order: Option<DateOrder>) -> Result<String, InvalidDate> {
        parse_date(typed, order).map(|date| date.to_string())
    }

    #[test]
    fn the_common_spellings_give_one_date() {
        let spellings = "2001-09-23|2001/9/23|20010923|23.09.2001|9/23/2001 12:00:00 AM|2001-09-23T00:00:00Z|\
            23-Sep-2001|Sept. 23, 2001|Sunday, 23rd of September 2001|2001年9月23日";
        for typed in spellings.split('|') {
            assert_eq!(read(typed, None).as_deref(), Ok("2001-09-23"), "{typed}");
        }
    }

    #[test]
    fn nothing_is_guessed() {
        assert_eq!(read("03/04/2001", None), Err(InvalidDate::Ambiguous));
        assert_eq!(read("03/04/2001", Some(DateOrder::DayFirst)).unwrap(), "2001-04-03");
        assert_eq!(read("03/04/2001", Some(DateOrder::MonthFirst)).unwrap(), "2001-03-04");
        assert_eq!(read("23/04/2001", Some(DateOrder::MonthFirst)), Err(InvalidDate::NoSuchDay));
        assert_eq!(read("2001-02-29", None), Err(InvalidDate::NoSuchDay));
        for typed in ["23/04/01", "37004", "April 2001", "ééé2001"] {
            assert_eq!(read(typed, None), Err(InvalidDate::Malformed), "{typed}");
        }
    }
}
