//! GitHub and GitLab, as their REST documentation describes them.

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
}

impl Kind {
    pub const BOTH: [Self; 2] = [Self::GitHub, Self::GitLab];

    pub fn pick<T>(self, github: T, gitlab: T) -> T {
        if self == Self::GitHub { github } else { gitlab }
    }

    pub fn job_account(self) -> &'static str {
        self.pick("github-actions[bot]", "project_42_bot_5e1f")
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

/// One repository with one request.
pub struct State {
    kind: Kind,
    pub head: String,
    pub target_branch: String,
    pub merged_at: Option<Timestamp>,
    /// The commit that the merge left on the target branch.
    pub merge_commit: Option<String>,
    pub comments: Vec<Comment>,
    /// Where `Link` headers point.
    pub link_root: String,
    /// Counts events, and so serves as both clock and source of ids.
    ticks: u64,
    fault: Option<Fault>,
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
            head: String::new(),
            target_branch: "main".to_owned(),
            merged_at: None,
            merge_commit: None,
            comments: Vec::new(),
            link_root: String::new(),
            ticks: 0,
            fault: None,
        }));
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
        format!("{}/api/{}", self.server.url(), self.kind.pick("v3", "v4"))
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

    pub fn add_comment(&mut self, author: &str, body: &str) -> Comment {
        let comment = Comment {
            updated_at: self.now(),
            id: 5_000_000_000 + self.ticks,
            author: author.to_owned(),
            body: body.trim_end().to_owned(),
        };
        self.comments.push(comment.clone());
        comment
    }

    pub fn answer(&mut self, seen: &Seen) -> Answer {
        let kind = self.kind;
        let bearer = seen.header("authorization").trim_start_matches("Bearer ");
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
        if path == kind.pick("/api/v3/user", "/api/v4/user") {
            if account.ends_with("[bot]") {
                return refuse(403, forbidden);
            }
            return Answer::json(&self.user(account));
        }
        let repository = kind.pick("/api/v3/repos/acme/billing/", "/api/v4/projects/42/");
        let route: Vec<&str> = path
            .strip_prefix(repository)
            .unwrap_or("")
            .split('/')
            .collect();
        let id = |text: &str| text.parse().ok();
        match (kind, method, &route[..]) {
            (Kind::GitHub, "GET", ["pulls", "7"])
            | (Kind::GitLab, "GET", ["merge_requests", "7"]) => Answer::json(&self.request()),
            (Kind::GitHub, "GET", ["commits", sha, "pulls"])
            | (Kind::GitLab, "GET", ["repository", "commits", sha, "merge_requests"]) => {
                let holds = self.head == *sha || self.merge_commit.as_deref() == Some(sha);
                self.page(path, query, Vec::from_iter(holds.then(|| self.request())))
            }
            (Kind::GitHub, "GET", ["issues", "7", "comments"])
            | (Kind::GitLab, "GET", ["merge_requests", "7", "notes"]) => {
                let mut comments: Vec<_> = self.comments.iter().map(|c| self.comment(c)).collect();
                if kind == Kind::GitLab && !query.contains("sort=asc") {
                    comments.reverse();
                }
                self.page(path, query, comments)
            }
            (Kind::GitHub, "POST", ["issues", "7", "comments"])
            | (Kind::GitLab, "POST", ["merge_requests", "7", "notes"]) => {
                self.write(seen, account, None)
            }
            (Kind::GitHub, "PATCH", ["issues", "comments", number])
            | (Kind::GitLab, "PUT", ["merge_requests", "7", "notes", number]) => {
                self.write(seen, account, id(number))
            }
            (Kind::GitHub, "DELETE", ["issues", "comments", number])
            | (Kind::GitLab, "DELETE", ["merge_requests", "7", "notes", number]) => {
                self.comments
                    .retain(|comment| Some(comment.id) != id(number));
                Answer::http(204, &[], "")
            }
            _ => refuse(404, "Not Found"),
        }
    }

    fn write(&mut self, seen: &Seen, account: &str, id: Option<u64>) -> Answer {
        let body = seen.json()["body"].as_str().unwrap().to_owned();
        if body.chars().count() > self.kind.max_comment_chars() {
            return refuse(self.kind.pick(422, 400), "Body is too long");
        }
        let Some(id) = id else {
            let created = self.add_comment(account, &body);
            return Answer::http(201, &[], &self.comment(&created).to_string());
        };
        let Some(index) = self.comments.iter().position(|comment| comment.id == id) else {
            return refuse(404, "Not Found");
        };
        self.comments[index].body = body;
        self.comments[index].updated_at = self.now();
        Answer::json(&self.comment(&self.comments[index]))
    }

    fn page(&self, path: &str, query: &str, items: Vec<Value>) -> Answer {
        let query: BTreeMap<_, _> = query.split('&').filter_map(|p| p.split_once('=')).collect();
        let number = |name, default| query.get(name).map_or(default, |n| n.parse().unwrap());
        let size = number("per_page", self.kind.pick(30, 20)).min(100);
        let page: usize = number("page", 1);
        let next = (page * size < items.len()).then(|| (page + 1).to_string());
        let link = next.as_ref().map(|next| {
            let root = &self.link_root;
            format!("link: <{root}{path}?per_page={size}&page={next}>; rel=\"next\"")
        });
        let header = format!("x-next-page: {}", next.unwrap_or_default());
        let headers = [link.as_deref(), self.kind.pick(None, Some(&header))];
        let items = Value::from_iter(items.into_iter().skip((page - 1) * size).take(size));
        let headers: Vec<&str> = headers.into_iter().flatten().collect();
        Answer::http(200, &headers, &items.to_string())
    }

    fn user(&self, name: &str) -> Value {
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

    fn request(&self) -> Value {
        let state = |open, merged| self.merged_at.map_or(open, |_| merged);
        self.kind.pick(
            json!({
                "id": 9001, "number": NUMBER, "state": state("open", "closed"),
                "merged_at": self.merged_at,
                "head": {"ref": "edit", "sha": self.head}, "base": {"ref": self.target_branch},
            }),
            json!({
                "id": 9001, "iid": NUMBER, "state": state("opened", "merged"),
                "merged_at": self.merged_at,
                "sha": self.head, "source_branch": "edit", "target_branch": self.target_branch,
            }),
        )
    }
}

pub fn refuse(status: u16, message: &str) -> Answer {
    Answer::http(status, &[], &json!({"message": message}).to_string())
}
