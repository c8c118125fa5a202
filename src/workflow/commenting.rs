//! A saved plan, or the error that took its place, as a comment on its request.

use std::path::Path;

use jiff::Timestamp;

use super::approval::is_routine;
use super::checkout;
use super::plan_file::{self, Failure};
use crate::plan::{Change, Checkout, Plan};
use crate::render::{self, comment::Origin};
use crate::review::{
    self, Draft, Host, Job, Likeness, Platform, Published, Record, Stamp, Subject,
};

const MAX_LABEL_CHARS: usize = 100;

pub struct Comment {
    content: Result<Plan, Failure>,
    subject: Subject,
    job: Option<Job>,
    /// CI checks a request out as a trial merge, which stands for the commit that it merges.
    pub commits: Vec<String>,
}

impl Comment {
    pub fn load(path: &Path, label: Option<&str>) -> anyhow::Result<Self> {
        let job = Job::detect();
        let mut content = plan_file::load_or_failure(path)?;
        let checkout = match &mut content {
            Ok(plan) => {
                name_base(plan, job.as_ref());
                &plan.checkout
            }
            Err(failure) => &failure.checkout,
        };
        // A plan that does not say where it was made is taken to be from here.
        let checkout = checkout.clone().or_else(checkout::current);
        let ids = checkout.iter().flat_map(|at| [&at.commit, &at.merges]);
        Ok(Self {
            commits: ids.flatten().cloned().collect(),
            subject: subject(checkout.as_ref(), label),
            content,
            job,
        })
    }

    pub fn is_error(&self) -> bool {
        self.content.is_err()
    }

    /// What would be posted where there is no comment yet.
    pub fn preview(&self) -> String {
        let head = self.job.as_ref().and_then(|job| job.request_head.as_ref());
        let commit = head.filter(|head| self.commits.contains(head));
        self.body(commit.or(self.commits.first()).map(String::as_str), None)
    }

    pub async fn publish(&self, host: &Host, number: u64) -> anyhow::Result<Published> {
        let (is_news, is_outage) = match &self.content {
            Ok(plan) => (!plan.changes.is_empty() || plan.has_errors(), false),
            // An outage says nothing of the request, and only keeps an outdated plan from standing.
            Err(failure) => (failure.in_config, !failure.in_config),
        };
        let draft = Draft {
            subject: &self.subject,
            commits: &self.commits,
            is_news,
            replaces_own_plan: !is_outage,
            body: &|commit, raised_at| self.body(commit, raised_at),
            raise: &|earlier| self.raise(earlier),
        };
        review::publish(host, number, &draft).await
    }

    fn body(&self, commit: Option<&str>, raised_at: Option<Timestamp>) -> String {
        let (origin, max_bytes) = (origin(&self.subject, self.job.as_ref()), self.max_bytes());
        let stamp = Stamp {
            commit: commit.map(str::to_owned),
            raised_at,
            ..Stamp::default()
        };
        match &self.content {
            Err(failure) => render::comment::no_plan(&origin, commit, &failure.errors)
                .within(max_bytes, |text, _| stamp.seal(&self.subject, text)),
            Ok(plan) => render::plan::comment(plan, &origin, commit, max_bytes, |text, shown| {
                let stamp = Stamp {
                    digest: Some(plan.digest.clone()),
                    sandbox: plan.sandbox,
                    over_limit: !plan.exceeded_limits.is_empty(),
                    shown: Some(Record::of(shown)),
                    is_cut: shown.len() < plan.changes.len(),
                    ..stamp.clone()
                };
                stamp.seal(&self.subject, text)
            }),
        }
    }

    fn raise(&self, earlier: &Stamp) -> Option<String> {
        let plan = self.content.as_ref().ok()?;
        let how = |change: &Change| match earlier.compare(plan, change) {
            Likeness::Differs(how) => Some(how),
            Likeness::Absent if !(earlier.is_cut && earlier.is_of(plan)) => {
                Some("the last plan did not show it".to_owned())
            }
            _ => None,
        };
        let weighty = plan.changes.iter().filter(|change| !is_routine(change));
        let risen: Vec<_> = weighty
            .filter_map(|change| Some((change, how(change)?)))
            .collect();
        let origin = origin(&self.subject, self.job.as_ref());
        let room = self.max_bytes() - self.subject.notice("").len();
        (!risen.is_empty()).then(|| render::comment::raise(&origin, &risen, room))
    }

    /// One byte is kept for the line break that a preview is printed with.
    fn max_bytes(&self) -> usize {
        let platform = self.job.as_ref().map(|job| job.platform);
        platform.unwrap_or(Platform::DEFAULT).max_comment_bytes - 1
    }
}

/// A job compares with `HEAD^1` or a commit's id, which people know as the request's target branch.
fn name_base(plan: &mut Plan, job: Option<&Job>) {
    let (Some(base), Some(job)) = (&mut plan.base, job) else {
        return;
    };
    let merges = plan.checkout.as_ref().and_then(|at| at.merges.as_ref());
    let is_trial_merge = merges.is_some() && merges == job.request_head.as_ref();
    let is_first_parent = ["HEAD^", "HEAD^1", "HEAD~", "HEAD~1"].contains(&base.reference.as_str());
    if let Some(branch) = &job.target_branch
        && ((is_trial_merge && is_first_parent)
            || job.target_commit.as_ref() == Some(&base.reference))
    {
        base.reference.clone_from(branch);
    }
}

pub(super) fn subject(checkout: Option<&Checkout>, label: Option<&str>) -> Subject {
    Subject {
        directory: checkout.map_or(".", |it| &it.directory).to_owned(),
        // A script can then pass a variable that may be empty.
        label: label.filter(|label| !label.is_empty()).map(str::to_owned),
    }
}

pub(super) fn origin<'a>(subject: &'a Subject, job: Option<&'a Job>) -> Origin<'a> {
    Origin {
        directory: &subject.directory,
        label: subject.label.as_deref(),
        run_url: job.and_then(|job| Some(job.run_url.as_ref()?.as_str())),
    }
}

pub fn parse_label(text: &str) -> Result<String, String> {
    let label = text.trim();
    (label.chars().count() <= MAX_LABEL_CHARS)
        .then(|| label.to_owned())
        .ok_or_else(|| format!("a label has at most {MAX_LABEL_CHARS} characters"))
}
