//! Finds the plan that was approved by merging the request that brought a commit.

use super::job::AUTHOR_VARIABLE;
use super::marker::{Unreadable, normalized, short};
use super::wire::{Comment, Request};
use super::{Host, Stamp};

pub enum Review {
    Approved(Approval),
    /// Why no comment counts.
    Missing(String),
}

pub struct Approval {
    /// `pull request #7`
    pub request: String,
    pub stamp: Stamp,
    pub merged_at: Option<jiff::Timestamp>,
}

pub async fn find_review(host: &Host, commit: &str, directory: &str) -> anyhow::Result<Review> {
    let name = |request: &Request| host.job.platform.request_name(request.number);
    let branch = host.job.branch();
    let mut requests = host.requests_with(commit).await?;
    // A merge into another branch did not pass this one's rules for review.
    let is_merged_here = |request: &Request| {
        let branches = branch.as_ref().zip(request.target_branch.as_ref());
        request.is_merged && branches.is_none_or(|(ours, target)| ours == target)
    };
    requests.sort_by_key(|request| (is_merged_here(request), request.merged_at));
    let request = match requests.last() {
        Some(request) if is_merged_here(request) => request,
        other => {
            return Ok(Review::Missing(match other {
                Some(request) if request.is_merged => {
                    format!("{} was merged into another branch", name(request))
                }
                Some(request) => format!("{} is not merged", name(request)),
                None => format!("no merged request brought commit {}", short(commit)),
            }));
        }
    };
    let author = host.author().await?;
    let comments = host.marked_comments(request.number, directory).await?;
    Ok(match approved(request, &comments, &author, directory) {
        Ok(stamp) => Review::Approved(Approval {
            request: name(request),
            stamp,
            merged_at: request.merged_at,
        }),
        Err(why) => Review::Missing(format!("on {}, {why}", name(request))),
    })
}

/// The stamp of the comment that reviewers had before them when they merged, or why there is none.
fn approved(
    request: &Request,
    comments: &[Comment],
    author: &str,
    directory: &str,
) -> Result<Stamp, String> {
    let ours = || comments.iter().filter(|comment| comment.is_by(author));
    let Some(comment) = ours().next() else {
        let others = comments.first().map(|other| {
            format!(
                "; one by {} does not count unless {AUTHOR_VARIABLE} names that account",
                other.author()
            )
        });
        return Err(format!(
            "{author} has posted no plan for the directory {directory:?}{}",
            others.unwrap_or_default()
        ));
    };
    if ours().any(|other| normalized(other.body()) != normalized(comment.body())) {
        return Err(format!("{author} has posted several plans that differ"));
    }
    let stamp = Stamp::read(comment.body(), directory).map_err(|why| match why {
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
        // The digest leaves limits out, so it would still match once a later commit raised them.
        _ if stamp.over_limit => {
            Err("the plan was over a limit, and its comment said that it cannot be applied".into())
        }
        _ => Ok(stamp),
    }
}
