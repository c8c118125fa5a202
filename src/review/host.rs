//! The few things that renewctl asks of a repository's host, by each host's routes.

use reqwest::{Method, StatusCode, Url};
use serde_json::json;

use super::api::{Api, Reply, refusal};
use super::wire::{Comment, MergeRequest, PullRequest, Request, User};
use super::{Job, Platform, marker};
use crate::hint::hinted;

/// Who comments with the token of a GitHub Actions job.
const ACTIONS_BOT: &str = "github-actions[bot]";

pub struct Host {
    pub job: Job,
    api: Api,
    repository: Vec<String>,
}

impl Host {
    /// It sends no request.
    pub fn of(job: Job) -> anyhow::Result<Self> {
        Ok(Self {
            job,
            api: Api::new(job)?,
            repository: job.repository()?,
        })
    }

    /// The account whose comments are ours.
    pub(super) async fn author(&self) -> anyhow::Result<String> {
        if let Some(author) = self.job.comment_author() {
            return Ok(author);
        }
        match self.api.get::<User>(&self.api.url(["user"])).await {
            Ok(user) => Ok(user.login),
            // An app's token has no user. Nobody else can comment under the bot's name.
            Err(error)
                if self.job.platform == Platform::GitHub
                    && refusal(&error) == Some(StatusCode::FORBIDDEN) =>
            {
                Ok(ACTIONS_BOT.to_owned())
            }
            Err(error) => Err(self.advise(error)),
        }
    }

    pub(super) async fn request(&self, number: u64) -> anyhow::Result<Request> {
        let request = match self.job.platform {
            Platform::GitHub => {
                let url = self.url(&format!("pulls/{number}"));
                self.api.get::<PullRequest>(&url).await.map(Request::from)
            }
            Platform::GitLab => {
                let url = self.url(&format!("merge_requests/{number}"));
                self.api.get::<MergeRequest>(&url).await.map(Request::from)
            }
        };
        request.map_err(|error| self.advise(error))
    }

    /// The requests that hold a commit, or that made it by a merge, squash or rebase.
    pub(super) async fn requests_with(&self, commit: &str) -> anyhow::Result<Vec<Request>> {
        let requests = match self.job.platform {
            Platform::GitHub => {
                let url = self.url(&format!("commits/{commit}/pulls"));
                let keep = |pull: PullRequest| Some(pull.into());
                self.api.list(&url, keep).await
            }
            Platform::GitLab => {
                let url = self.url(&format!("repository/commits/{commit}/merge_requests"));
                let keep = |request: MergeRequest| Some(request.into());
                self.api.list(&url, keep).await
            }
        };
        requests.map_err(|error| self.advise(error))
    }

    /// Anyone's comments that start with the directory's marker, the oldest first.
    pub(super) async fn marked_comments(
        &self,
        number: u64,
        directory: &str,
    ) -> anyhow::Result<Vec<Comment>> {
        let mut url = self.comments_url(number);
        if self.job.platform == Platform::GitLab {
            // Newest first, its default, would shift the pages with each new note.
            url.set_query(Some("order_by=created_at&sort=asc"));
        }
        let opening = marker::opening(directory);
        let keep = |comment: Comment| {
            (!comment.system && comment.body().starts_with(&opening)).then_some(comment)
        };
        let listed = self.api.list(&url, keep).await;
        let mut comments = listed.map_err(|error| self.advise(error))?;
        comments.sort_by_key(|comment| comment.id);
        comments.dedup_by_key(|comment| comment.id);
        Ok(comments)
    }

    pub(super) async fn create(&self, number: u64, body: &str) -> anyhow::Result<Comment> {
        let url = self.comments_url(number);
        self.api.parse(&self.write(Method::POST, &url, body).await?)
    }

    pub(super) async fn update(&self, number: u64, id: u64, body: &str) -> anyhow::Result<()> {
        let method = match self.job.platform {
            Platform::GitHub => Method::PATCH,
            Platform::GitLab => Method::PUT,
        };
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
                self.job.platform.token_advice(),
            ),
            _ => self.advise(error),
        })
    }

    fn advise(&self, error: anyhow::Error) -> anyhow::Error {
        let advice = match refusal(&error) {
            Some(StatusCode::UNAUTHORIZED) => "the token is wrong or has expired",
            Some(StatusCode::FORBIDDEN) => self.job.platform.token_advice(),
            Some(StatusCode::NOT_FOUND) => {
                "check the API URL, the repository and the request's number, and that the token can see them"
            }
            _ => return error,
        };
        hinted(error.to_string(), advice)
    }

    fn comments_url(&self, number: u64) -> Url {
        self.url(&match self.job.platform {
            Platform::GitHub => format!("issues/{number}/comments"),
            Platform::GitLab => format!("merge_requests/{number}/notes"),
        })
    }

    fn comment_url(&self, number: u64, id: u64) -> Url {
        self.url(&match self.job.platform {
            Platform::GitHub => format!("issues/comments/{id}"),
            Platform::GitLab => format!("merge_requests/{number}/notes/{id}"),
        })
    }

    fn url(&self, route: &str) -> Url {
        let repository = self.repository.iter().map(String::as_str);
        self.api.url(repository.chain(route.split('/')))
    }
}
