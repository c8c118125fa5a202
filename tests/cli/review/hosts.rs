//! GitHub, GitLab and Gitea, as their REST documentation describes them.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};

use jiff::Timestamp;
use serde_json::{Value, json};

use crate::support::{Answer, Mock, Seen};

/// The token of a job. On GitHub it is an app's, and cannot read `/user`.
pub const JOB_TOKEN: &str = "job-token-4f1c9a";
pub const READ_ONLY_TOKEN: &str = "read-only-token-77b2";
/// The token of the account `release-robot`.
pub const ROBOT_TOKEN: &str = "robot-token-0d3e";
/// The token of another app than GitHub Actions.
pub const APP_TOKEN: &str = "app-token-91aa";
pub const NUMBER: u64 = 7;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    GitHub,
    GitLab,
    Gitea,
}

impl Kind {
    pub const BOTH: [Self; 2] = [Self::GitHub, Self::GitLab];
    pub const ALL: [Self; 3] = [Self::GitHub, Self::GitLab, Self::Gitea];

    /// Gitea is like GitHub.
    pub fn pick<T>(self, github: T, gitlab: T) -> T {
        if self == Self::GitLab { gitlab } else { github }
    }

    pub fn job_account(self) -> &'static str {
        match self {
            Self::Gitea => "gitea-actions",
            _ => self.pick("github-actions[bot]", "project_42_bot_5e1f"),
        }
    }

    fn api_root(self) -> &'static str {
        match self {
            Self::Gitea => "/api/v1",
            _ => self.pick("/api/v3", "/api/v4"),
        }
    }

    pub fn max_comment_chars(self) -> usize {
        self.pick(65_536, 1_000_000)
    }
}

#[derive(Debug, Clone)]
pub struct Comment {
    pub id: u64,
    pub author: String,
    pub body: String,
    pub updated_at: Timestamp,
}

/// Gets a request and the host's state, and gives an answer in place of the host's, or `None`.
type Fault = Box<dyn FnMut(&Seen, &mut State) -> Option<Answer> + Send>;

#[derive(Default)]
pub struct Request {
    pub number: u64,
    pub head: String,
    pub target_branch: String,
    pub merged_at: Option<Timestamp>,
    /// The commit that the merge left on the target branch.
    pub merge_commit: Option<String>,
    pub comments: Vec<Comment>,
    pub approvals: Vec<Timestamp>,
}

/// One repository. It stands for its newest request.
pub struct State {
    kind: Kind,
    pub requests: Vec<Request>,
    /// The commit that `main` is at.
    pub tip: String,
    /// Where `Link` headers point.
    pub link_root: String,
    /// Counts events, and so serves as both clock and source of ids.
    ticks: u64,
    fault: Option<Fault>,
}

impl std::ops::Deref for State {
    type Target = Request;

    fn deref(&self) -> &Request {
        self.requests.last().unwrap()
    }
}

impl std::ops::DerefMut for State {
    fn deref_mut(&mut self) -> &mut Request {
        self.requests.last_mut().unwrap()
    }
}

pub struct Host {
    pub kind: Kind,
    server: Mock,
    state: Arc<Mutex<State>>,
}

impl Host {
    pub fn start(kind: Kind) -> Self {
        let state = Arc::new(Mutex::new(State {
            kind,
            requests: Vec::new(),
            tip: String::new(),
            link_root: String::new(),
            ticks: 0,
            fault: None,
        }));
        state.lock().unwrap().open_request();
        let shared = Arc::clone(&state);
        let server = Mock::start(move |seen| {
            let mut state = shared.lock().unwrap();
            let mut fault = state.fault.take();
            let instead = fault.as_mut().and_then(|fault| fault(seen, &mut state));
            state.fault = fault;
            instead.unwrap_or_else(|| state.answer(seen))
        });
        state.lock().unwrap().link_root = server.url().to_owned();
        Self {
            kind,
            server,
            state,
        }
    }

    /// As on an Enterprise or self-hosted server.
    pub fn api_url(&self) -> String {
        format!("{}{}", self.server.url(), self.kind.api_root())
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub fn set_fault(
        &self,
        fault: impl FnMut(&Seen, &mut State) -> Option<Answer> + Send + 'static,
    ) {
        self.state().fault = Some(Box::new(fault));
    }

    /// The method of each request that was no `GET`.
    pub fn writes(&self) -> Vec<String> {
        let seen = self.server.seen();
        let methods = seen.iter().filter_map(|seen| seen.line.split(' ').next());
        methods.filter(|m| *m != "GET").map(str::to_owned).collect()
    }

    #[track_caller]
    pub fn only_comment(&self) -> Comment {
        let comments = self.state().comments.clone();
        assert_eq!(comments.len(), 1, "{comments:#?}");
        comments[0].clone()
    }
}

impl State {
    pub fn now(&mut self) -> Timestamp {
        self.ticks += 1;
        Timestamp::from_second(1_700_000_000 + self.ticks.cast_signed()).unwrap()
    }

    pub fn open_request(&mut self) {
        self.requests.push(Request {
            number: NUMBER + self.requests.len() as u64,
            target_branch: "main".to_owned(),
            ..Request::default()
        });
    }

    pub fn approve(&mut self) {
        let now = self.now();
        self.approvals.push(now);
    }

    pub fn add_comment(&mut self, author: &str, body: &str) -> Comment {
        self.add_comment_to(self.requests.len() - 1, author, body)
    }

    fn add_comment_to(&mut self, request: usize, author: &str, body: &str) -> Comment {
        let comment = Comment {
            updated_at: self.now(),
            id: 5_000_000_000 + self.ticks,
            author: author.to_owned(),
            body: body.trim_end().to_owned(),
        };
        self.requests[request].comments.push(comment.clone());
        comment
    }

    pub fn answer(&mut self, seen: &Seen) -> Answer {
        let kind = self.kind;
        let scheme = if kind == Kind::Gitea {
            "token "
        } else {
            "Bearer "
        };
        let bearer = seen.header("authorization").trim_start_matches(scheme);
        let token = kind.pick(bearer, seen.header("private-token"));
        let account = match token {
            JOB_TOKEN | READ_ONLY_TOKEN => kind.job_account(),
            ROBOT_TOKEN => "release-robot",
            APP_TOKEN => "billing-app[bot]",
            _ => return refuse(401, kind.pick("Bad credentials", "401 Unauthorized")),
        };
        let forbidden = kind.pick("Resource not accessible by integration", "403 Forbidden");
        let (method, target) = seen.line.split_once(' ').unwrap();
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        if seen.header("user-agent").is_empty() || (token == READ_ONLY_TOKEN && method != "GET") {
            return refuse(403, forbidden);
        }
        if path.strip_prefix(kind.api_root()) == Some("/user") {
            if account.ends_with("[bot]") {
                return refuse(403, forbidden);
            }
            return Answer::json(&self.user(account));
        }
        let repository =
            kind.api_root().to_owned() + kind.pick("/repos/acme/billing/", "/projects/42/");
        let route: Vec<&str> = path
            .strip_prefix(&repository)
            .unwrap_or("")
            .split('/')
            .collect();
        let at = |number: &str| number.parse::<usize>().unwrap() - NUMBER as usize;
        let id = |text: &str| text.parse().unwrap();
        match (kind, method, &route[..]) {
            (Kind::GitHub | Kind::Gitea, "GET", ["pulls", number])
            | (Kind::GitLab, "GET", ["merge_requests", number]) => {
                Answer::json(&self.request(&self.requests[at(number)]))
            }
            (Kind::GitHub, "GET", ["commits", sha, "pulls"])
            | (Kind::GitLab, "GET", ["repository", "commits", sha, "merge_requests"]) => {
                let holds =
                    |it: &&Request| it.head == *sha || it.merge_commit.as_deref() == Some(sha);
                let found = self.requests.iter().filter(holds);
                self.page(path, query, found.map(|it| self.request(it)).collect())
            }
            (Kind::Gitea, "GET", ["commits", sha, "pull"]) => {
                let mut merged = self.requests.iter().filter(|it| it.merged_at.is_some());
                let found = merged.find(|it| it.merge_commit.as_deref() == Some(sha));
                found.map_or_else(
                    || refuse(404, "pull request does not exist"),
                    |it| Answer::json(&self.request(it)),
                )
            }
            (Kind::GitHub, "GET", ["branches", "main"]) => {
                Answer::json(&json!({"commit": {"sha": self.tip}}))
            }
            (Kind::Gitea, "GET", ["branches", "main"])
            | (Kind::GitLab, "GET", ["repository", "branches", "main"]) => {
                Answer::json(&json!({"commit": {"id": self.tip}}))
            }
            (Kind::GitHub | Kind::Gitea, "GET", ["pulls", number, "reviews"]) => {
                let review = |state, at| json!({"state": state, "submitted_at": at});
                let approvals = self.requests[at(number)].approvals.iter();
                let remarks = vec![review("COMMENTED", &Timestamp::MAX); 40];
                let reviews = remarks
                    .into_iter()
                    .chain(approvals.map(|at| review("APPROVED", at)));
                self.page(path, query, reviews.collect())
            }
            (Kind::GitHub | Kind::Gitea, "GET", ["issues", number, "comments"])
            | (Kind::GitLab, "GET", ["merge_requests", number, "notes"]) => {
                let request = &self.requests[at(number)];
                let mut comments: Vec<_> =
                    request.comments.iter().map(|c| self.comment(c)).collect();
                if kind == Kind::Gitea {
                    return Answer::json(&comments.into());
                }
                if kind == Kind::GitLab {
                    comments.extend(request.approvals.iter().map(|at| {
                        json!({"id": 1, "system": true, "body": "approved this merge request", "created_at": at})
                    }));
                    if !query.contains("sort=asc") {
                        comments.reverse();
                    }
                }
                self.page(path, query, comments)
            }
            (Kind::GitHub | Kind::Gitea, "POST", ["issues", number, "comments"])
            | (Kind::GitLab, "POST", ["merge_requests", number, "notes"]) => {
                self.write(seen, |state, body| {
                    let created = state.add_comment_to(at(number), account, body);
                    Answer::http(201, &[], &state.comment(&created).to_string())
                })
            }
            (Kind::GitHub | Kind::Gitea, "PATCH", ["issues", "comments", number])
            | (Kind::GitLab, "PUT", ["merge_requests", _, "notes", number]) => {
                self.write(seen, |state, body| state.update(id(number), body))
            }
            (Kind::GitHub | Kind::Gitea, "DELETE", ["issues", "comments", number])
            | (Kind::GitLab, "DELETE", ["merge_requests", _, "notes", number]) => {
                self.comments.retain(|comment| comment.id != id(number));
                Answer::http(204, &[], "")
            }
            _ => refuse(404, "Not Found"),
        }
    }

    fn write(&mut self, seen: &Seen, store: impl FnOnce(&mut Self, &str) -> Answer) -> Answer {
        let body = seen.json()["body"].as_str().unwrap().to_owned();
        if body.chars().count() > self.kind.max_comment_chars() {
            return refuse(self.kind.pick(422, 400), "Body is too long");
        }
        store(self, &body)
    }

    fn update(&mut self, id: u64, body: &str) -> Answer {
        let now = self.now();
        let mut comments = self.requests.iter_mut().flat_map(|it| &mut it.comments);
        let Some(comment) = comments.find(|comment| comment.id == id) else {
            return refuse(404, "Not Found");
        };
        (comment.body, comment.updated_at) = (body.to_owned(), now);
        let comment = comment.clone();
        Answer::json(&self.comment(&comment))
    }

    fn page(&self, path: &str, query: &str, items: Vec<Value>) -> Answer {
        let query: BTreeMap<_, _> = query.split('&').filter_map(|p| p.split_once('=')).collect();
        let number = |name, default| query.get(name).map_or(default, |n| n.parse().unwrap());
        let size_name = if self.kind == Kind::Gitea {
            "limit"
        } else {
            "per_page"
        };
        let size = number(size_name, self.kind.pick(30, 20)).min(100);
        let page: usize = number("page", 1);
        let next = (page * size < items.len()).then(|| (page + 1).to_string());
        let link = next.as_ref().map(|next| {
            let root = &self.link_root;
            format!("link: <{root}{path}?per_page={size}&page={next}>; rel=\"next\"")
        });
        let header = format!("x-next-page: {}", next.unwrap_or_default());
        let headers = [link.as_deref(), self.kind.pick(None, Some(&header))];
        let total = format!("x-total-count: {}", items.len());
        let headers = if self.kind == Kind::Gitea {
            [Some(&*total), None]
        } else {
            headers
        };
        let items = Value::from_iter(items.into_iter().skip((page - 1) * size).take(size));
        let headers: Vec<&str> = headers.into_iter().flatten().collect();
        Answer::http(200, &headers, &items.to_string())
    }

    fn user(&self, name: &str) -> Value {
        if self.kind == Kind::Gitea {
            return json!({"id": -2, "login": name, "username": name});
        }
        json!({"id": name.len(), self.kind.pick("login", "username"): name})
    }

    fn comment(&self, comment: &Comment) -> Value {
        let mut fields = json!({
            "id": comment.id,
            "body": comment.body,
            "updated_at": comment.updated_at,
            self.kind.pick("user", "author"): self.user(&comment.author),
        });
        if self.kind == Kind::GitLab {
            fields["system"] = false.into();
        }
        fields
    }

    fn request(&self, request: &Request) -> Value {
        let state = |open, merged| request.merged_at.map_or(open, |_| merged);
        self.kind.pick(
            json!({
                "id": 9001, "number": request.number, "state": state("open", "closed"),
                "merged_at": request.merged_at,
                "head": {"ref": "edit", "sha": request.head}, "base": {"ref": request.target_branch},
            }),
            json!({
                "id": 9001, "iid": request.number, "state": state("opened", "merged"),
                "merged_at": request.merged_at,
                "sha": request.head, "source_branch": "edit", "target_branch": request.target_branch,
            }),
        )
    }
}

pub fn refuse(status: u16, message: &str) -> Answer {
    Answer::http(status, &[], &json!({"message": message}).to_string())
}
