//! Errors and warnings with their source, for a terminal and for GitHub.

use std::fmt::Write;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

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
        group = group.element(
            Origin::path(safe(&place.source.name))
                .line(place.line())
                .char_column(place.column()),
        );
        let (line, span) = excerpt(place);
        let kind = if index == 0 {
            AnnotationKind::Primary
        } else {
            AnnotationKind::Context
        };
        let annotation = kind
            .span(span)
            .label((!label.is_empty()).then(|| safe(label)));
        group = group.element(
            Snippet::source(line)
                .line_start(place.line())
                .annotation(annotation),
        );
    }
    group.elements(
        diagnostic
            .hint
            .iter()
            .map(|hint| Level::HELP.with_name("hint").message(safe(hint))),
    )
}

/// The first line of a place, cut to a readable length and made safe, and the span within that.
fn excerpt(place: &Place) -> (String, Range<usize>) {
    let text = &place.source.text;
    let start = text.floor_char_boundary(place.span.start);
    let is_in_line = |c: &char| *c != '\n';
    let mut before: Vec<char> = text[..start]
        .chars()
        .rev()
        .take_while(is_in_line)
        .take(CONTEXT + 1)
        .collect();
    if before.len() > CONTEXT {
        before.splice(CONTEXT.., ['.'; 3]);
    }
    let rest: String = text[start..]
        .chars()
        .take_while(is_in_line)
        .take(2 * CONTEXT)
        .collect();
    let is_cut = text[start + rest.len()..]
        .chars()
        .next()
        .is_some_and(|c| is_in_line(&c));
    let (marked, after) = rest.split_at(rest.floor_char_boundary(place.span.len()));
    let shown = |text: &str| inert(&text.replace('\t', "    ")).into_owned();
    let (before, marked) = (
        shown(&before.iter().rev().collect::<String>()),
        shown(marked),
    );
    let line = format!(
        "{before}{marked}{}{}",
        shown(after),
        if is_cut { "..." } else { "" }
    );
    (
        defused(&line).into_owned(),
        before.len()..before.len() + marked.len(),
    )
}

fn safe(text: &str) -> String {
    let end = text
        .char_indices()
        .nth(LONGEST_MESSAGE)
        .map_or(text.len(), |(end, _)| end);
    format!(
        "{}{}",
        inert(&text[..end]),
        if end < text.len() { "..." } else { "" }
    )
}

/// GitHub's workflow commands. `locate` gives a source's path in the repository.
pub fn annotations(diagnostics: &[Diagnostic], locate: impl Fn(&str) -> Option<String>) -> String {
    let data = |text: &str| safe(text).replace('%', "%25");
    let mut commands = String::new();
    for diagnostic in diagnostics.iter().take(WITH_SOURCE) {
        let place = diagnostic
            .places
            .first()
            .and_then(|(place, _)| Some((place, locate(&place.source.name)?)));
        let properties = place.map_or_else(String::new, |(place, file)| {
            let file = data(&file).replace(':', "%3A").replace(',', "%2C");
            format!(" file={file},line={},col={}", place.line(), place.column())
        });
        let hint = diagnostic
            .hint
            .as_ref()
            .map_or_else(String::new, |hint| format!("%0Ahint: {}", data(hint)));
        _ = writeln!(
            commands,
            "::{}{properties}::{}{hint}",
            diagnostic.severity.name(),
            data(&diagnostic.message)
        );
    }
    commands
}
