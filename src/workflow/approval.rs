//! Holds a fresh plan against what was approved: `--expect`, `--reviewed` and `--allow-routine`.

use std::collections::{BTreeMap, HashSet};

use super::Observer;
use crate::apply::{self, Journal, Outcome, Report};
use crate::hint::refusal;
use crate::model::Instance;
use crate::plan::{Change, Plan};
use crate::review::{self, Approval, Likeness, Record, Reviews};

/// What needs no one's approval.
pub fn is_routine(change: &Change) -> bool {
    !(change.has_orders() || change.lapse_risk || change.commitment)
}

/// The changes of a plan that are not to be made, by their index.
#[derive(Default)]
pub struct Left(BTreeMap<usize, Report>);

impl Left {
    /// The first reason for a change stays.
    pub fn add(&mut self, index: usize, change: &Change, why: String, hint: Option<String>) {
        self.0.entry(index).or_insert_with(|| Report {
            message: Some(why),
            hints: hint.into_iter().collect(),
            ..Report::new(change, Outcome::NotAttempted)
        });
    }

    /// Adds all that is neither routine nor, with `reviews`, reviewed at this price or a higher one.
    pub fn add_unapproved(&mut self, plan: &Plan, reviews: Option<&Reviews>, journal: &Journal) {
        let mut part = Plan {
            changes: Vec::new(),
            ..plan.clone()
        };
        let mut objection = |change: &Change| {
            let Some(reviews) = reviews else {
                return Some(format!("it is {}, which is not routine", weight(change)));
            };
            let best = best_match(plan, change, reviews);
            let Some((Likeness::Same | Likeness::Cheaper(_), approval)) = best else {
                return Some(difference(best, reviews));
            };
            part.changes = vec![change.clone()];
            let request = &approval.request;
            let is_spent = check_unspent(&part, journal, approval).is_err();
            is_spent.then(|| format!("the approval in {request} has been used once already"))
        };
        let weighty = (plan.changes.iter().enumerate()).filter(|(_, change)| !is_routine(change));
        let refused: Vec<_> = weighty
            .filter_map(|(index, change)| Some((index, change, objection(change)?)))
            .collect();
        // Once the rest is applied, these are the whole plan.
        part.changes = Vec::from_iter(refused.iter().map(|&(_, change, _)| change.clone()));
        let hint = (self.0.is_empty()).then(|| approve_with(&crate::plan::digest(&part)));
        for (index, change, why) in refused {
            self.add(index, change, why, hint.clone());
        }
    }

    /// For an apply that makes every change or none.
    pub fn check_empty(&self) -> anyhow::Result<()> {
        if self.0.is_empty() {
            return Ok(());
        }
        let detail = |report: &Report| {
            let why = report.message.as_deref().unwrap_or_default();
            format!("{}: {why}", report.id)
        };
        Err(refusal(
            "this job's commit is out of date, so nothing was written".to_owned(),
            self.0.values().map(detail).collect(),
            "run the job of the branch's newest commit".to_owned(),
        ))
    }

    /// The rest of the plan, with the instance of each of its changes.
    pub fn rest(
        &self,
        plan: &Plan,
        instances: Vec<Option<Instance>>,
    ) -> (Plan, Vec<Option<Instance>>) {
        let mut rest = plan.clone();
        let pairs = rest.changes.drain(..).zip(instances).enumerate();
        let kept = pairs.filter(|(index, _)| !self.0.contains_key(index));
        let (changes, instances) = kept.map(|(_, pair)| pair).unzip();
        rest.changes = changes;
        rest.partial |= !self.0.is_empty();
        (rest, instances)
    }

    /// The reports of the whole plan, from those of the rest.
    pub fn among(mut self, reports: Vec<Report>) -> Vec<Report> {
        let (length, mut reports) = (self.0.len() + reports.len(), reports.into_iter());
        let report = |index| self.0.remove(&index).or_else(|| reports.next());
        (0..length).filter_map(report).collect()
    }
}

fn weight(change: &Change) -> &'static str {
    if change.is_purchase() {
        "a purchase"
    } else if change.ends_term() {
        "a move to postpaid"
    } else if change.lapse_risk {
        "a lapse risk"
    } else {
        "a commitment"
    }
}

/// Of two that are as good, the newer request's.
fn best_match<'a>(
    plan: &Plan,
    change: &Change,
    reviews: &'a Reviews,
) -> Option<(Likeness, &'a Approval)> {
    let matches =
        (reviews.approvals.iter()).map(|approval| (approval.stamp.compare(plan, change), approval));
    matches.min_by(|(one, _), (other, _)| one.cmp(other))
}

fn difference(best: Option<(Likeness, &Approval)>, reviews: &Reviews) -> String {
    let Some((likeness, Approval { request, stamp, .. })) = best else {
        return format!("there is no reviewed plan: {}", reviews.gaps.join("; "));
    };
    let absence = match likeness {
        Likeness::Cheaper(how) | Likeness::Differs(how) => {
            return format!("since the review in {request}, {how}");
        }
        _ if stamp.is_cut => {
            format!("the comment on {request} had to leave rows out, and has none for it")
        }
        _ if stamp.shown.is_none() => {
            format!("the comment on {request} records only a digest, which is not this plan's")
        }
        _ => format!("it is not in the plan that was reviewed in {request}"),
    };
    [&[absence], &reviews.gaps[..]].concat().join("; ")
}

fn check_unspent(plan: &Plan, journal: &Journal, approval: &Approval) -> anyhow::Result<()> {
    apply::check_unspent(plan, journal, approval.merged_at.unwrap_or_default())
}

/// The plan must be a request's, or the sum of those of several that were merged in one push.
pub fn check_review(
    plan: &Plan,
    reviews: &Reviews,
    journal: &Journal,
    observer: Observer,
) -> anyhow::Result<()> {
    // Such a plan gets no comment, and it is also what a second run of the job finds.
    if plan.changes.is_empty() {
        return Ok(());
    }
    let approvals = &reviews.approvals;
    let Some(oldest) = approvals.last() else {
        let why = reviews.gaps.join("; ");
        let message = format!("there is no reviewed plan, so nothing was written: {why}");
        return Err(refusal(message, Vec::new(), approve_with(&plan.digest)));
    };
    let requests = Vec::from_iter(approvals.iter().map(|it| it.request.as_str())).join(" and ");
    if !approvals.iter().any(|approval| approval.stamp.is_of(plan)) {
        let mut details = differences(plan, reviews);
        if approvals.len() == 1 || !details.is_empty() {
            let approved = approvals.iter().filter_map(|it| it.stamp.digest.as_deref());
            details.splice(0..0, digests(approved, plan));
            let message = format!(
                "the plan is not the one that was reviewed in {requests}, so nothing was written"
            );
            return Err(refusal(message, details, approve_with(&plan.digest)));
        }
    }
    check_unspent(plan, journal, oldest)?;
    (observer.note)(&format!("this is the plan that was reviewed in {requests}"));
    Ok(())
}

/// One line for each instance that is not as it was reviewed.
fn differences(plan: &Plan, reviews: &Reviews) -> Vec<String> {
    // A comment that records no rows would give every instance the same line.
    if let [Approval { stamp, request, .. }] = &reviews.approvals[..]
        && stamp.shown.is_none()
    {
        return vec![format!("the comment on {request} records only a digest")];
    }
    let changed = plan.changes.iter().filter_map(|change| {
        let best = best_match(plan, change, reviews);
        let is_same = matches!(best, Some((Likeness::Same, _)));
        (!is_same).then(|| format!("{}: {}", change.id, difference(best, reviews)))
    });
    let planned = (plan.changes.iter()).map(|it| (it.account.as_str(), it.id.as_str()));
    let mut named: HashSet<_> = planned.collect();
    let shown = reviews.approvals.iter().flat_map(|it| &it.stamp.shown);
    let gone = (shown.flat_map(Record::instances))
        .filter(|instance| named.insert(*instance))
        .map(|(_, id)| format!("{id}: it was reviewed, and is no longer in the plan"));
    changed.chain(gone).collect()
}

pub fn check_digest(plan: &Plan, expected: &str) -> anyhow::Result<()> {
    if plan.digest == expected {
        return Ok(());
    }
    Err(refusal(
        "the plan is not the one that was approved, so nothing was written".to_owned(),
        digests([expected].into_iter(), plan),
        approve_with(&plan.digest),
    ))
}

fn digests<'a>(approved: impl Iterator<Item = &'a str>, plan: &Plan) -> Vec<String> {
    let approved = approved.map(|digest| format!("approved: {digest}"));
    let now = format!("now:      {}", plan.digest);
    approved.chain([now]).collect()
}

fn approve_with(digest: &str) -> String {
    format!(
        "review the changes; to approve them, run `renewctl apply --expect {digest}` with the same config and variables"
    )
}

pub fn parse_digest(text: &str) -> Result<String, &'static str> {
    let digest = text.trim().to_ascii_lowercase();
    (digest.len() == 64 && review::is_hash(&digest))
        .then_some(digest)
        .ok_or("a digest is the 64 hexadecimal digits that `plan` prints")
}
