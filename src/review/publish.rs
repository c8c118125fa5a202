//! Keeps one comment for a plan current.

use jiff::Timestamp;

use super::api::retrying;
use super::marker::normalized;
use super::wire::Comment;
use super::{Host, Stamp, Subject};

pub struct Draft<'a> {
    pub subject: &'a Subject,
    /// The commits that the plan stands for: the one checked out, and the one that it merges.
    /// Empty when that is not known.
    pub commits: &'a [String],
    /// Whether it is worth a comment where there is none yet.
    pub is_news: bool,
    /// Whether it is worth more than a plan for the same commit.
    pub replaces_own_plan: bool,
    /// The comment for one of `commits`, given when its plan was last raised.
    pub body: &'a dyn Fn(Option<&str>, Option<Timestamp>) -> String,
    /// What to tell reviewers, if it is dearer or riskier than this plan for the same commit.
    pub raise: &'a dyn Fn(&Stamp) -> Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Published {
    Created,
    Updated,
    /// Updated, with a new comment that asks for a new approval.
    Raised,
    Unchanged,
    NothingToSay,
    /// The request's last commit is another.
    Outdated {
        head: String,
    },
    /// The comment is now the record of what was approved.
    Merged,
}

pub async fn publish(host: &Host, number: u64, draft: &Draft<'_>) -> anyhow::Result<Published> {
    let mut publisher = Publisher {
        host,
        number,
        draft,
        author: host.author().await?,
        tried: None,
    };
    // A write is never just sent again. Each attempt looks afresh, as the last may have worked
    // although its answer was lost, and a newer plan may have come in the meantime.
    let published = retrying(async || publisher.attempt(draft.is_news).await).await?;
    if published == Published::Created {
        // Another job may have found no comment either, or a write that timed out may have landed.
        retrying(async || publisher.attempt(false).await).await?;
    }
    Ok(published)
}

struct Publisher<'a> {
    host: &'a Host,
    number: u64,
    draft: &'a Draft<'a>,
    author: String,
    /// The last write that was sent.
    tried: Option<Published>,
}

impl Publisher<'_> {
    async fn attempt(&mut self, may_create: bool) -> anyhow::Result<Published> {
        let (host, number, draft) = (self.host, self.number, self.draft);
        let opening = draft.subject.opening();
        let mut ours = host.marked_comments(number, &opening).await?;
        ours.retain(|comment| comment.is_by(&self.author));
        // Read last, so that the least time passes between this check and the write.
        let request = host.request(number).await?;
        if request.is_merged {
            return Ok(Published::Merged);
        }
        let commit = draft.commits.iter().find(|id| **id == request.head);
        if commit.is_none() && !draft.commits.is_empty() {
            return Ok(Published::Outdated { head: request.head });
        }
        // Every job keeps the oldest, so two of them never delete each other's.
        let kept = ours.first();
        if kept.is_none() && !may_create {
            return Ok(Published::NothingToSay);
        }
        let earlier = self.earlier(kept, &request.head);
        let has_plan = earlier.as_ref().is_some_and(|stamp| stamp.digest.is_some());
        if has_plan && !draft.replaces_own_plan {
            return Ok(Published::Unchanged);
        }
        let mut raised_at = earlier.as_ref().and_then(|stamp| stamp.raised_at);
        let raise = earlier.as_ref().and_then(draft.raise);
        // First, so that the dearer plan never stands under the older approval.
        if let Some(text) = &raise {
            let body = draft.subject.notice(text);
            let since = kept.and_then(|kept| kept.updated_at);
            let notice = host.create_once(number, &body, &self.author, since).await?;
            raised_at = Some(notice.updated_at.unwrap_or_else(Timestamp::now));
        }
        let body = (draft.body)(commit.map(String::as_str), raised_at);
        match kept {
            Some(kept) if normalized(kept.body()) == body => {}
            Some(kept) => {
                self.tried = Some(raise.map_or(Published::Updated, |_| Published::Raised));
                host.update(number, kept.id, &body).await?;
            }
            None => {
                self.tried = Some(Published::Created);
                host.create(number, &body, &self.author).await?;
            }
        }
        for duplicate in ours.iter().skip(1) {
            host.delete(number, duplicate.id).await?;
        }
        Ok(self.tried.clone().unwrap_or(Published::Unchanged))
    }

    /// What reviewers may have approved for this very commit.
    fn earlier(&self, kept: Option<&Comment>, head: &str) -> Option<Stamp> {
        let Some(kept) = kept else {
            // An earlier run that found nothing to change left no comment.
            return self.host.job.is_repeated().then(Stamp::default);
        };
        let (stamp, _) = Stamp::read_marker(kept.body(), self.draft.subject).ok()?;
        (stamp.commit.as_deref() == Some(head)).then_some(stamp)
    }
}
