//! The log, on standard error.

use std::env;
use std::io::{self, IsTerminal};

use anyhow::{Result, anyhow};
use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

const LEVEL_VARIABLE: &str = "MATRIC_LOG";
const FORMAT_VARIABLE: &str = "MATRIC_LOG_FORMAT";

/// The level applies to Matric alone, since libraries log whole messages, passwords included.
fn targets(level: LevelFilter) -> Targets {
    Targets::new().with_target("matric", level).with_default(level.min(LevelFilter::ERROR))
}

pub(crate) fn start(default_level: LevelFilter) -> Result<()> {
    let level = match env::var(LEVEL_VARIABLE) {
        Ok(name) if !name.is_empty() => name
            .parse()
            .map_err(|_| anyhow!("{LEVEL_VARIABLE} is {name:?}; set it to error, warn, info or debug"))?,
        _ => default_level,
    };
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(io::stderr)
        .with_target(false)
        .with_ansi(io::stderr().is_terminal() && env::var_os("NO_COLOR").is_none())
        // Reporting a closed standard error on standard error would panic.
        .log_internal_errors(false);
    let lines = match env::var(FORMAT_VARIABLE).unwrap_or_default().as_str() {
        "" | "text" => lines.boxed(),
        "json" => lines.with_ansi(false).json().flatten_event(true).with_span_list(false).boxed(),
        other => return Err(anyhow!("{FORMAT_VARIABLE} is {other:?}; set it to text or json")),
    };
    Ok(tracing_subscriber::registry().with(lines).with(targets(level)).try_init()?)
}

#[cfg(test)]
mod tests {
    use tracing::Level;

    use super::*;

    #[test]
    fn a_higher_level_does_not_make_libraries_talk() {
        let targets = targets(LevelFilter::TRACE);
        assert!(targets.would_enable("matric_idp::login", &Level::DEBUG));
        assert!(!targets.would_enable("ldap3::protocol", &Level::DEBUG));
    }
}
