//! The few things that renewctl asks of a repository's host, by each host's routes.

use anyhow::Context;
use jiff::Timestamp;
use reqwest::{Method, StatusCode, Url};
use serde_json::{Value, json};

use super::api::{Api, Reply, is_refusal, retrying};
use super::marker::normalized;
use super::platform::{Job, Routes, commit_id};
use super::wire::{Branch, Comment, Request, User};
use crate::environment::variable;
use crate::hint::hinted;

pub const AUTHOR_VARIABLE: &str = "RENEWCTL_COMMENT_AUTHOR";

pub struct Host {
    pub job: Job,
    api: Api,
    routes: &'static Routes,
    repository: Vec<String>,
}

impl Host {
    /// It sends no request.
    pub fn of(job: Job) -> anyhow::Result<Self> {
        Ok(Self {
            api: Api::new(job.platform)?,
            routes: &job.platform.routes,
            repository: (job.platform.repository)()?,
            job,
        })
    }

    /// The commit that a branch is at now.
    pub async fn tip(&self, branch: &str) -> anyhow::Result<String> {
        let url = self.url(self.routes.branch, branch, 0);
        let branch: Branch = self.api.get(&url).await?;
        commit_id(&branch.commit.id).context("the branch's commit has no id")
    }

    /// The account whose comments are ours.
    pub(super) async fn author(&self) -> anyhow::Result<String> {
        if let Some(author) = variable(AUTHOR_VARIABLE) {
            return Ok(author.trim_start_matches('@').to_owned());
        }
        let user = self.api.get::<User>(&self.api.url(["user"])).await;
        match (user, self.job.platform.job_account) {
            // It would be the name of every deleted account.
            (Ok(user), _) if user.name().is_empty() => {
                anyhow::bail!("the token's user has no name")
            }
            (Ok(user), _) => Ok(user.name().to_owned()),
            // An app's token has no user. Nobody else can comment under the bot's name.
            (Err(error), Some(bot)) if is_refusal(&error, StatusCode::FORBIDDEN) => {
                Ok(bot.to_owned())
            }
            (Err(error), _) => Err(self.api.advise(error)),
        }
    }

    pub(super) async fn request(&self, number: u64) -> anyhow::Result<Request> {
        let url = self.url(self.routes.request, number, 0);
        let json = self.api.get(&url).await;
        self.read_request(json.map_err(|error| self.api.advise(error))?)
    }

    /// The requests that hold a commit, or that made it by a merge, squash or rebase.
    pub(super) async fn requests_with(&self, commit: &str) -> anyhow::Result<Vec<Request>> {
        let url = self.url(self.routes.requests_of_commit, commit, 0);
        let listed = if self.routes.commit_has_one_request {
            match self.api.get(&url).await {
                Err(error) if is_refusal(&error, StatusCode::NOT_FOUND) => Vec::new(),
                found => vec![found.map_err(|error| self.api.advise(error))?],
            }
        } else {
            self.api.list(&url, Some).await?
        };
        listed.into_iter().map(|it| self.read_request(it)).collect()
    }

    fn read_request(&self, json: Value) -> anyhow::Result<Request> {
        (self.job.platform.read_request)(json).map_err(|error| self.api.undocumented(&error))
    }

    /// When a reviewer last approved a request, if one has.
    pub(super) async fn last_approval(&self, number: u64) -> anyhow::Result<Option<Timestamp>> {
        let mut url = self.url(self.routes.approvals, number, 0);
        url.set_query(self.routes.oldest_first);
        let times = self.api.list(&url, self.job.platform.read_approval).await?;
        Ok(times.into_iter().max())
    }

    /// Anyone's comments that start with `opening`, the oldest first.
    pub(super) async fn marked_comments(
        &self,
        number: u64,
        opening: &str,
    ) -> anyhow::Result<Vec<Comment>> {
        let mut url = self.url(self.routes.comments, number, 0);
        url.set_query(self.routes.oldest_first);
        let keep = |comment: Comment| {
            (!comment.system && comment.body().starts_with(opening)).then_some(comment)
        };
        let mut comments = self.api.list(&url, keep).await?;
        comments.sort_by_key(|comment| comment.id);
        comments.dedup_by_key(|comment| comment.id);
        Ok(comments)
    }

    pub(super) async fn create(
        &self,
        number: u64,
        body: &str,
        author: &str,
    ) -> anyhow::Result<Comment> {
        let url = self.url(self.routes.comments, number, 0);
        let reply = self.write(Method::POST, &url, body).await?;
        let created: Comment = self.api.parse(&reply)?;
        if created.is_by(author) {
            return Ok(created);
        }
        // No later run would find it, and each would add another.
        retrying(async || self.delete(number, created.id).await).await?;
        let actual = created.author();
        Err(hinted(
            format!("the token comments as {actual}, not as {author}; the comment was removed"),
            format!("set {AUTHOR_VARIABLE} to {actual}, here and where `apply --reviewed` runs"),
        ))
    }

    /// Adds a comment, unless an earlier attempt has added it after `since` and lost the answer.
    pub(super) async fn create_once(
        &self,
        number: u64,
        body: &str,
        author: &str,
        since: Option<Timestamp>,
    ) -> anyhow::Result<Comment> {
        let marker = body.lines().next().unwrap_or(body);
        let is_it = |comment: &Comment| {
            comment.is_by(author)
                && comment.updated_at >= since
                && normalized(comment.body()) == normalized(body)
        };
        let mut comments = self.marked_comments(number, marker).await?.into_iter();
        match comments.rfind(is_it) {
            Some(comment) => Ok(comment),
            None => self.create(number, body, author).await,
        }
    }

    pub(super) async fn update(&self, number: u64, id: u64, body: &str) -> anyhow::Result<()> {
        let method = self.routes.update.clone();
        let url = self.url(self.routes.comment, number, id);
        self.write(method, &url, body).await.map(drop)
    }

    pub(super) async fn delete(&self, number: u64, id: u64) -> anyhow::Result<()> {
        let url = self.url(self.routes.comment, number, id);
        match self.api.send(Method::DELETE, &url, None).await {
            Err(error) if !is_refusal(&error, StatusCode::NOT_FOUND) => Err(error),
            _ => Ok(()),
        }
    }

    async fn write(&self, method: Method, url: &Url, body: &str) -> anyhow::Result<Reply> {
        let sent = self.api.send(method, url, Some(json!({"body": body})));
        sent.await.map_err(|error| {
            if !is_refusal(&error, StatusCode::FORBIDDEN) {
                return self.api.advise(error);
            }
            let message = format!(
                "the token may not comment; it is probably read-only, as on a request from a fork ({error})"
            );
            hinted(message, self.job.platform.token_advice)
        })
    }

    fn url(&self, route: &str, subject: impl ToString, comment: u64) -> Url {
        let parts = route.split('/').map(|part| match part {
            "{0}" => subject.to_string(),
            "{1}" => comment.to_string(),
            fixed => fixed.to_owned(),
        });
        self.api.url(self.repository.iter().cloned().chain(parts))
    }
}
