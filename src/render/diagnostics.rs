//! Errors and warnings with their source, for a terminal and for GitHub.

use std::fmt::Write;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use super::pieces::{clipped, first_chars, led_by, only_if, or_blank};
use crate::diagnostic::{Diagnostic, Place, Severity};
use crate::text::{defused, inert};

/// Those after this many get one line each.
const WITH_SOURCE: usize = 50;

/// How many characters of a long line are shown before a span, of it, and after it.
const CONTEXT: usize = 60;

const LONGEST_MESSAGE: usize = 1000;

pub fn text(diagnostics: &[Diagnostic]) -> String {
    let renderer = Renderer::styled().term_width(8 * CONTEXT);
    let mut text = String::new();
    for (index, diagnostic) in diagnostics.iter().enumerate() {
        let (group, gap) = if index < WITH_SOURCE {
            (full(diagnostic), "\n")
        } else {
            (brief(diagnostic), "")
        };
        for line in renderer.render(&[group]).lines() {
            // An excerpt has no path of its own, and still gets a line for one.
            if anstream::adapter::strip_str(line).to_string().trim() != ":::" {
                _ = writeln!(text, "{line}");
            }
        }
        text.push_str(gap);
    }
    text
}

fn titled(diagnostic: &Diagnostic, title: &str) -> Group<'static> {
    let level = match diagnostic.severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
    };
    Group::with_title(level.primary_title(safe(title)))
}

fn brief(diagnostic: &Diagnostic) -> Group<'static> {
    match diagnostic.places.first() {
        Some((place, _)) => titled(diagnostic, &format!("{place}: {}", diagnostic.message)),
        None => titled(diagnostic, &diagnostic.message),
    }
}

fn full(diagnostic: &Diagnostic) -> Group<'static> {
    let mut group = titled(diagnostic, &diagnostic.message);
    for (index, (place, label)) in diagnostic.places.iter().enumerate() {
        // The position is given apart, since the excerpt's columns are not the file's.
        let origin = Origin::path(safe(&place.source.name)).line(place.line());
        let (line, span) = excerpt(place);
        let kind = match index {
            0 => AnnotationKind::Primary,
            _ => AnnotationKind::Context,
        };
        let label = (!label.is_empty()).then(|| safe(label));
        let snippet = Snippet::source(line).line_start(place.line());
        group = group
            .element(origin.char_column(place.column()))
            .element(snippet.annotation(kind.span(span).label(label)));
    }
    let hints = diagnostic.hint.iter();
    group.elements(hints.map(|hint| Level::HELP.with_name("hint").message(safe(hint))))
}

/// The first line of a place, cut to a readable length and made safe, and the span within that.
fn excerpt(place: &Place) -> (String, Range<usize>) {
    let text = &place.source.text;
    let (earlier, later) = text.split_at(text.floor_char_boundary(place.span.start));
    let earlier = earlier.rsplit_once('\n').map_or(earlier, |(_, line)| line);
    let later = later.split_once('\n').map_or(later, |(line, _)| line);
    let shown = |text: &str| inert(&text.replace('\t', "    ")).into_owned();
    let before = match earlier.char_indices().nth_back(CONTEXT) {
        Some((at, dropped)) => format!("...{}", shown(&earlier[at + dropped.len_utf8()..])),
        None => shown(earlier),
    };
    let rest = first_chars(later, 2 * CONTEXT);
    let (marked, after) = rest.split_at(rest.floor_char_boundary(place.span.len()));
    let (marked, after) = (shown(marked), shown(after));
    let dots = only_if(rest.len() < later.len(), "...");
    let line = defused(&format!("{before}{marked}{after}{dots}")).into_owned();
    (line, before.len()..before.len() + marked.len())
}

fn safe(text: &str) -> String {
    inert(&clipped(text, LONGEST_MESSAGE, "...")).into_owned()
}

/// GitHub's workflow commands. `locate` gives a source's path in the repository.
pub fn annotations(diagnostics: &[Diagnostic], locate: impl Fn(&str) -> Option<String>) -> String {
    let data = |text: &str| safe(text).replace('%', "%25");
    let mut commands = String::new();
    for diagnostic in diagnostics.iter().take(WITH_SOURCE) {
        let properties = or_blank(diagnostic.places.first().and_then(|(place, _)| {
            let file = data(&locate(&place.source.name)?);
            let file = file.replace(':', "%3A").replace(',', "%2C");
            let (line, column) = (place.line(), place.column());
            Some(format!(" file={file},line={line},col={column}"))
        }));
        let (severity, message) = (diagnostic.severity.name(), data(&diagnostic.message));
        let hint = led_by("%0Ahint: ", diagnostic.hint.as_deref().map(data));
        _ = writeln!(commands, "::{severity}{properties}::{message}{hint}");
    }
    commands
}
