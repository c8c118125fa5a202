//! Keeps one comment for a directory current.

use super::Host;
use super::api::retrying;
use super::job::AUTHOR_VARIABLE;
use super::marker::normalized;
use crate::hint::hinted;

pub struct Draft<'a> {
    pub directory: &'a str,
    /// The commits that the plan stands for: the one checked out, and the one that it merges.
    /// Empty when that is not known.
    pub commits: &'a [String],
    /// Whether it is worth a comment where there is none yet.
    pub is_news: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Published {
    Created,
    Updated,
    Unchanged,
    NothingToSay,
    /// The request's last commit is another.
    Outdated {
        head: String,
    },
    /// The comment is now the record of what was approved.
    Merged,
}

/// `body` gives the comment for one of the draft's commits.
pub async fn publish(
    host: &Host,
    number: u64,
    draft: &Draft<'_>,
    body: &dyn Fn(Option<&str>) -> anyhow::Result<String>,
) -> anyhow::Result<Published> {
    let mut publisher = Publisher {
        host,
        number,
        draft,
        body,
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
    body: &'a dyn Fn(Option<&str>) -> anyhow::Result<String>,
    author: String,
    /// The last write that was sent.
    tried: Option<Published>,
}

impl Publisher<'_> {
    async fn attempt(&mut self, may_create: bool) -> anyhow::Result<Published> {
        let (host, number, draft) = (self.host, self.number, self.draft);
        let mut ours = host.marked_comments(number, draft.directory).await?;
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
        let body = (self.body)(commit.map(String::as_str))?;
        // Every job keeps the oldest, so two of them never delete each other's.
        match ours.first() {
            Some(kept) if normalized(kept.body()) == body => {}
            Some(kept) => {
                self.tried = Some(Published::Updated);
                host.update(number, kept.id, &body).await?;
            }
            None if may_create => {
                self.tried = Some(Published::Created);
                self.create(&body).await?;
            }
            None => return Ok(Published::NothingToSay),
        }
        for duplicate in ours.iter().skip(1) {
            host.delete(number, duplicate.id).await?;
        }
        Ok(self.tried.clone().unwrap_or(Published::Unchanged))
    }

    async fn create(&self, body: &str) -> anyhow::Result<()> {
        let created = self.host.create(self.number, body).await?;
        if created.is_by(&self.author) {
            return Ok(());
        }
        // No later run would find it, and each would add another.
        retrying(async || self.host.delete(self.number, created.id).await).await?;
        let (actual, expected) = (created.author(), &self.author);
        Err(hinted(
            format!("the token comments as {actual}, not as {expected}; the comment was removed"),
            format!("set {AUTHOR_VARIABLE} to {actual}, here and where `apply --reviewed` runs"),
        ))
    }
}
