//! The few things that renewctl asks of a repository's host, by each host's routes.

use anyhow::Context;
use jiff::Timestamp;
use reqwest::{Method, StatusCode, Url};
use serde_json::{Value, json};

use super::Job;
use super::api::{Api, Reply, refusal, retrying};
use super::job::{AUTHOR_VARIABLE, commit_id};
use super::marker::normalized;
use super::wire::{Branch, Comment, Request, User};
use crate::environment::variable;
use crate::hint::hinted;

pub struct Host {
    pub job: Job,
    api: Api,
    repository: Vec<String>,
}

impl Host {
    /// It sends no request.
    pub fn of(job: Job) -> anyhow::Result<Self> {
        Ok(Self {
            api: Api::new(&job)?,
            repository: (job.platform.repository)()?,
            job,
        })
    }

    /// The commit that a branch is at now.
    pub async fn tip(&self, branch: &str) -> anyhow::Result<String> {
        let url = self.url(self.job.platform.routes.branch, branch, 0);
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
            (Err(error), Some(bot)) if refusal(&error) == Some(StatusCode::FORBIDDEN) => {
                Ok(bot.to_owned())
            }
            (Err(error), _) => Err(self.advise(error)),
        }
    }

    pub(super) async fn request(&self, number: u64) -> anyhow::Result<Request> {
        let url = self.url(self.job.platform.routes.request, number, 0);
        let json = self.api.get(&url).await;
        self.read_request(json.map_err(|error| self.advise(error))?)
    }

    /// The requests that hold a commit, or that made it by a merge, squash or rebase.
    pub(super) async fn requests_with(&self, commit: &str) -> anyhow::Result<Vec<Request>> {
        let routes = &self.job.platform.routes;
        let url = self.url(routes.requests_of_commit, commit, 0);
        let listed = if routes.commit_has_one_request {
            match self.api.get(&url).await {
                Err(error) if refusal(&error) == Some(StatusCode::NOT_FOUND) => Ok(Vec::new()),
                found => found.map(|json| vec![json]),
            }
        } else {
            self.api.list(&url, Some).await
        };
        let listed = listed.map_err(|error| self.advise(error))?.into_iter();
        listed.map(|json| self.read_request(json)).collect()
    }

    fn read_request(&self, json: Value) -> anyhow::Result<Request> {
        (self.job.platform.read_request)(json).map_err(|error| self.api.undocumented(&error))
    }

    /// When a reviewer last approved a request, if one has.
    pub(super) async fn last_approval(&self, number: u64) -> anyhow::Result<Option<Timestamp>> {
        let platform = self.job.platform;
        let mut url = self.url(platform.routes.approvals, number, 0);
        url.set_query(platform.routes.oldest_first);
        let times = self.api.list(&url, platform.read_approval).await;
        Ok(times.map_err(|error| self.advise(error))?.into_iter().max())
    }

    /// Anyone's comments that start with `opening`, the oldest first.
    pub(super) async fn marked_comments(
        &self,
        number: u64,
        opening: &str,
    ) -> anyhow::Result<Vec<Comment>> {
        let mut url = self.comments_url(number);
        url.set_query(self.job.platform.routes.oldest_first);
        let keep = |comment: Comment| {
            (!comment.system && comment.body().starts_with(opening)).then_some(comment)
        };
        let listed = self.api.list(&url, keep).await;
        let mut comments = listed.map_err(|error| self.advise(error))?;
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
        let url = self.comments_url(number);
        let created: Comment = self
            .api
            .parse(&self.write(Method::POST, &url, body).await?)?;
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
        let method = self.job.platform.routes.update.clone();
        let url = self.comment_url(number, id);
        self.write(method, &url, body).await.map(drop)
    }

    pub(super) async fn delete(&self, number: u64, id: u64) -> anyhow::Result<()> {
        let url = self.comment_url(number, id);
        match self.api.send(Method::DELETE, &url, None).await {
            Err(error) if refusal(&error) != Some(StatusCode::NOT_FOUND) => Err(error),
            _ => Ok(()),
        }
    }

    async fn write(&self, method: Method, url: &Url, body: &str) -> anyhow::Result<Reply> {
        let sent = self.api.send(method, url, Some(json!({"body": body})));
        sent.await.map_err(|error| match refusal(&error) {
            Some(StatusCode::FORBIDDEN) => hinted(
                format!(
                    "the token may not comment; it is probably read-only, as on a request from a fork ({error})"
                ),
                self.job.platform.token_advice,
            ),
            _ => self.advise(error),
        })
    }

    fn advise(&self, error: anyhow::Error) -> anyhow::Error {
        let advice = match refusal(&error) {
            Some(StatusCode::UNAUTHORIZED) => "the token is wrong or has expired",
            Some(StatusCode::FORBIDDEN) => self.job.platform.token_advice,
            Some(StatusCode::NOT_FOUND) => {
                "check the API URL, the repository and the request's number, and that the token can see them"
            }
            _ => return error,
        };
        hinted(error.to_string(), advice)
    }

    fn comments_url(&self, number: u64) -> Url {
        self.url(self.job.platform.routes.comments, number, 0)
    }

    fn comment_url(&self, number: u64, id: u64) -> Url {
        self.url(self.job.platform.routes.comment, number, id)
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
