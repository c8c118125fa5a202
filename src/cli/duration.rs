//! Lengths of time as options give them.

use std::time::Duration;

use jiff::SpanRelativeTo;
use jiff::fmt::friendly::SpanParser;

/// A century. It keeps every sum of times in range.
const LONGEST: Duration = Duration::from_secs(100 * 365 * 86_400);

/// Reads `90s`, `10m`, `1h30m`, `30d` or `2w`, in any letter case.
pub fn parse(text: &str) -> Result<Duration, &'static str> {
    SpanParser::new()
        .parse_span(text.trim().to_ascii_lowercase())
        .and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()))
        .ok()
        .and_then(|duration| Duration::try_from(duration).ok())
        .filter(|duration| *duration <= LONGEST)
        .ok_or("expected a length of time with its unit, such as 90s, 10m, 12h or 30d")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_is_required() {
        assert_eq!(parse("1h30M"), Ok(Duration::from_secs(5400)));
        assert_eq!(parse("30d"), Ok(Duration::from_secs(30 * 86_400)));
        for text in ["30", "-1s", "1mo", "", "999999d"] {
            assert!(parse(text).is_err(), "{text}");
        }
    }
}
