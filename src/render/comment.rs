//! What a pull request is told besides a plan and its results.

use super::markdown::{code, lines, named, prose, row};
use super::outline::{Outline, Part, Weight};
use super::pieces::or_blank;
use crate::plan::Change;
use crate::text::count;

/// Where a comment comes from.
pub struct Origin<'a> {
    pub directory: &'a str,
    pub label: Option<&'a str>,
    /// A URL as its parser writes it, and so without a space or an angle bracket.
    pub run_url: Option<&'a str>,
}

impl Origin<'_> {
    /// The first line of every comment.
    pub(super) fn byline(&self) -> String {
        let parts = [
            Some("**renewctl**".to_owned()),
            self.label.map(|label| format!("label {}", code(label))),
            self.run_url.map(|url| format!("[view the run](<{url}>)")),
        ];
        Vec::from_iter(parts.into_iter().flatten()).join(" · ") + "\n\n"
    }

    pub(super) fn head(&self, noun: &str, verdict: &str) -> String {
        self.byline() + &heading(noun, self.directory, verdict)
    }
}

/// `### Plan for infra: no changes`
pub(super) fn heading(noun: &str, directory: &str, verdict: &str) -> String {
    match directory {
        "." => format!("### {noun}: {verdict}\n"),
        _ => format!("### {noun} for {}: {verdict}\n", code(directory)),
    }
}

/// What a change does to the settings, and to the term.
pub(super) fn difference(change: &Change) -> String {
    let Change { before, after, .. } = change;
    let settings = (before != after).then(|| format!("{before} → {after}"));
    let months = change.extension.as_ref().map(|it| it.months.into());
    let renewal = months.map(|months| format!("renews now for {}", count(months, "month")));
    lines(settings.into_iter().chain(renewal))
}

/// In place of the plan for `commit`.
pub fn no_plan(origin: &Origin, commit: Option<&str>, errors: &[String]) -> Outline<'static> {
    Outline {
        head: origin.head("Plan", "failed")
            + "\n**There is no plan, so merging approves nothing.**\n",
        parts: vec![Part::list("Errors", Weight::Weighty, errors)],
        foot: or_blank(commit.map(|id| format!("\n---\n\nCommit {}\n", code(id)))),
    }
}

/// An apply that wrote nothing.
pub fn no_apply(origin: &Origin, errors: &[String]) -> Outline<'static> {
    let head = origin.head("Apply", "nothing was written");
    Outline::new(head, vec![Part::advice("Why", errors)])
}

/// Asks for a new approval. Each change comes with how it differs.
pub fn raise(origin: &Origin, risen: &[(&Change, String)], max_bytes: usize) -> String {
    let head = origin.head("Plan", "dearer or riskier than before")
        + "\nThe commit is the same, but its plan is not. **An approval from before this comment no longer counts.** Read the plan, and approve again.\n";
    let columns = ["Instance", "Since the last plan"];
    let rows = (risen.iter()).map(|(it, how)| row([named(&it.id, &it.name), prose(how)]));
    let table = Part::table("Differences", Weight::Weighty, &columns, rows);
    Outline::new(head, vec![table]).within(max_bytes, |text, _| text.to_owned())
}
