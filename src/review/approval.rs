//! Finds the requests that a push merged, and the plans that merging them approved.

use std::time::Duration;

use jiff::Timestamp;

use super::api::retrying;
use super::host::AUTHOR_VARIABLE;
use super::marker::{Unreadable, normalized, short};
use super::wire::{Comment, Request};
use super::{Host, Stamp, Subject};
use crate::retry::Backoff;

const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(8);

/// What one push merged.
pub struct Merge {
    pub host: Host,
    pub subject: Subject,
    /// The newest first, or why there is none.
    requests: Result<Vec<Request>, String>,
}

#[derive(Default)]
pub struct Reviews {
    pub approvals: Vec<Approval>,
    /// Why each of the other requests approves nothing.
    pub gaps: Vec<String>,
}

pub struct Approval {
    /// `pull request #7`
    pub request: String,
    pub stamp: Stamp,
    pub merged_at: Option<Timestamp>,
}

impl Merge {
    /// `commits` are the push's, the newest first. The host may link one to its request a moment
    /// after the push, so it is asked again until `patience` runs out.
    pub async fn find(
        host: Host,
        subject: Subject,
        commits: &[String],
        mut patience: Duration,
    ) -> anyhow::Result<Self> {
        let mut backoff = Backoff::new(FIRST_PAUSE, LONGEST_PAUSE);
        let (mut found, mut gap) = (Vec::<Request>::new(), None);
        for commit in commits {
            let mut request = merged_by(&host, commit).await?;
            while request.is_err()
                && let pause = backoff.next_pause()
                && pause <= patience
            {
                patience -= pause;
                tokio::time::sleep(pause).await;
                request = merged_by(&host, commit).await?;
            }
            match request {
                Ok(request) if found.iter().any(|known| known.number == request.number) => {}
                Ok(request) => found.push(request),
                // What was pushed on top of a request is not approved by it.
                Err(why) if found.is_empty() => {
                    gap = Some(why);
                    break;
                }
                Err(_) => {}
            }
        }
        Ok(Self {
            host,
            subject,
            requests: gap.map_or(Ok(found), Err),
        })
    }

    /// A plan from the sandbox approves nothing outside it, and the other way round.
    pub async fn reviews(&self, in_sandbox: bool) -> anyhow::Result<Reviews> {
        let mut reviews = Reviews::default();
        let requests = match &self.requests {
            Ok(requests) => requests,
            Err(why) => {
                reviews.gaps.push(why.clone());
                return Ok(reviews);
            }
        };
        let author = self.host.author().await?;
        for request in requests {
            let name = self.host.job.platform.request_name(request.number);
            match self.review(request, &author).await? {
                Ok(stamp) if stamp.sandbox != in_sandbox => {
                    let place = if stamp.sandbox { "in" } else { "outside" };
                    let why = format!("the plan on {name} was made {place} the sandbox");
                    reviews.gaps.push(why);
                }
                Ok(stamp) => reviews.approvals.push(Approval {
                    request: name,
                    stamp,
                    merged_at: request.merged_at,
                }),
                Err(why) => reviews.gaps.push(format!("on {name}, {why}")),
            }
        }
        Ok(reviews)
    }

    async fn review(
        &self,
        request: &Request,
        author: &str,
    ) -> anyhow::Result<Result<Stamp, String>> {
        let comments = self.plans_on(request).await?;
        let stamp = approved(request, &comments, author, &self.subject);
        if let Ok(Stamp { raised_at: Some(raised_at), .. }) = &stamp
            // Where nobody approves requests, the merge is the approval.
            && let Some(approved_at) = self.host.last_approval(request.number).await?
            && approved_at <= *raised_at
        {
            return Ok(Err(format!(
                "the plan got dearer or riskier at {raised_at}, and nobody has approved it since"
            )));
        }
        Ok(stamp)
    }

    async fn plans_on(&self, request: &Request) -> anyhow::Result<Vec<Comment>> {
        let opening = self.subject.opening();
        self.host.marked_comments(request.number, &opening).await
    }

    /// Posts to the newest request and to each other that has a plan, and gives their names.
    pub async fn tell(&self, body: &str) -> anyhow::Result<Vec<String>> {
        let requests = (self.requests.as_ref()).map_err(|why| anyhow::anyhow!("{why}"))?;
        let (host, author, mut told) = (&self.host, self.host.author().await?, Vec::new());
        for request in requests {
            if told.is_empty() || !self.plans_on(request).await?.is_empty() {
                retrying(async || host.create_once(request.number, body, &author, None).await)
                    .await?;
                told.push(host.job.platform.request_name(request.number));
            }
        }
        Ok(told)
    }
}

/// The request that brought a commit, or why none counts.
async fn merged_by(host: &Host, commit: &str) -> anyhow::Result<Result<Request, String>> {
    let name = |request: &Request| host.job.platform.request_name(request.number);
    // A merge into another branch did not pass this one's rules for review.
    let is_merged_here = |request: &Request| {
        let branches = host.job.branch.as_ref().zip(request.target_branch.as_ref());
        request.is_merged && branches.is_none_or(|(ours, target)| ours == target)
    };
    let requests = host.requests_with(commit).await?;
    let best =
        (requests.into_iter()).max_by_key(|request| (is_merged_here(request), request.merged_at));
    Ok(Err(match best {
        Some(request) if is_merged_here(&request) => return Ok(Ok(request)),
        Some(request) if request.is_merged => {
            format!("{} was merged into another branch", name(&request))
        }
        Some(request) => format!("{} is not merged", name(&request)),
        None => format!("no merged request brought commit {}", short(commit)),
    }))
}

/// The stamp of the comment that reviewers had before them when they merged, or why there is none.
fn approved(
    request: &Request,
    comments: &[Comment],
    author: &str,
    subject: &Subject,
) -> Result<Stamp, String> {
    let ours = || comments.iter().filter(|comment| comment.is_by(author));
    let Some(comment) = ours().next() else {
        let absence = format!("{author} has posted no plan for {subject}");
        return Err(match comments.first().map(Comment::author) {
            Some(other) => format!(
                "{absence}; one by {other} does not count unless {AUTHOR_VARIABLE} names that account"
            ),
            None => absence,
        });
    };
    if ours().any(|other| normalized(other.body()) != normalized(comment.body())) {
        return Err(format!("{author} has posted several plans that differ"));
    }
    let stamp = Stamp::read(comment.body(), subject).map_err(|why| match why {
        Unreadable::Edited => "the plan's comment has been edited",
        Unreadable::NewerFormat => "the plan's comment is from a newer renewctl",
    })?;
    let head = short(&request.head);
    let times = comment.updated_at.zip(request.merged_at);
    match &stamp.commit {
        None => Err("the plan's comment does not say which commit it is for".to_owned()),
        Some(commit) if *commit != request.head => Err(format!(
            "the plan's comment is for commit {}, not for the last one, {head}",
            short(commit)
        )),
        _ if times.is_some_and(|(written, merged)| written > merged) => {
            Err("the plan's comment was written or changed after the merge".to_owned())
        }
        _ if stamp.digest.is_none() => Err("the comment shows an error, and no plan".to_owned()),
        // The digest leaves limits out, so it would still match once a later commit raised them.
        _ if stamp.over_limit => {
            Err("the plan was over a limit, and its comment said that it cannot be applied".into())
        }
        _ => Ok(stamp),
    }
}
