//! A git repository with a config in `infra`, its host, its cloud account, and its CI jobs.

use std::process::Command;

use serde_json::{Value, json};

use super::hosts::{Host, JOB_TOKEN, Kind};
use crate::support::{Cloud, Project, Run, machine};

/// Outside the repository, like a runner's temporary directory.
pub const PLAN: &str = "../../home/plan.json";

/// Variables that a job has besides, or in place of, its usual ones.
pub type Variables<'a> = &'a [(&'a str, &'a str)];

/// Machine `number` with these settings.
pub fn resource(number: usize, settings: &str) -> String {
    format!(
        "resource \"cvm_instance\" \"m{number}\" {{\nid = \"ins-{number:08}\"\n{settings}\n}}\n"
    )
}

pub fn renew(number: usize, renewal: &str) -> String {
    resource(number, &format!("renewal = \"{renewal}\""))
}

/// Machine 3 for a year, which costs 600.00 USD.
pub fn purchase() -> String {
    let settings = "charge_type = \"prepaid\"\npurchase_months = 12\nrenewal = \"auto\"";
    resource(3, settings)
}

/// Two prepaid machines on manual renewal, and a postpaid one.
pub fn account() -> Cloud {
    let postpaid = machine(3, json!({"charge_type": "postpaid", "name": "web"}));
    cloud([machine(1, json!({})), machine(2, json!({})), postpaid])
}

pub fn cloud(instances: impl IntoIterator<Item = Value>) -> Cloud {
    let instances = Value::from_iter(instances);
    Cloud::start(json!({"instances": instances, "completion_ms": 0, "flag_lock_ms": 0}))
}

pub struct Repository {
    pub project: Project,
    pub cloud: Cloud,
}

impl Repository {
    /// `main` has `config`, and the branch `edit` is checked out.
    pub fn new(cloud: Cloud, config: &str) -> Self {
        let project = cloud.connect(Project::empty());
        let repository = Self { project, cloud };
        repository.git(&["init", "--initial-branch=main"]);
        repository.commit("infra/main.hcl", config);
        repository.git(&["checkout", "-b", "edit"]);
        repository
    }

    #[track_caller]
    pub fn git(&self, arguments: &[&str]) -> String {
        let output = Command::new("git")
            .args(["-c", "user.name=test", "-c", "user.email=test@example.com"])
            .args(arguments)
            .current_dir(self.project.path(""))
            .env_clear()
            .envs(std::env::vars_os().filter(|(name, _)| name == "PATH" || name == "SYSTEMROOT"))
            .env("GIT_CONFIG_NOSYSTEM", "1")
            .output();
        Run::from(output.unwrap()).exits(0).stdout.trim().to_owned()
    }

    pub fn head(&self) -> String {
        self.git(&["rev-parse", "HEAD"])
    }

    pub fn commit(&self, path: &str, content: &str) -> String {
        self.project.write(path, content);
        self.git(&["add", "--all"]);
        self.git(&["commit", "--allow-empty", "--message", path]);
        self.head()
    }

    /// Runs in `infra`, outside CI.
    pub fn run(&self, arguments: &[&str]) -> Run {
        self.project.run(&[&["-C", "infra"], arguments].concat())
    }
}

pub struct Team {
    pub repository: Repository,
    pub host: Host,
}

impl Team {
    /// `main` matches the account, and the request has `edit` as its config.
    pub fn with_request(kind: Kind, edit: &str) -> Self {
        Self::on(account(), kind, edit)
    }

    pub fn on(cloud: Cloud, kind: Kind, edit: &str) -> Self {
        let team = Self {
            repository: Repository::new(cloud, &renew(1, "manual")),
            host: Host::start(kind),
        };
        team.push(edit);
        team
    }

    pub fn push(&self, config: &str) -> String {
        self.repository.git(&["checkout", "edit"]);
        let head = self.repository.commit("infra/main.hcl", config);
        self.host.state().head.clone_from(&head);
        head
    }

    /// Checks out a trial merge, as CI does for a request, and saves its plan.
    pub fn plan(&self) -> Run {
        self.repository.git(&["checkout", "--detach", "main"]);
        self.repository.git(&["merge", "--no-ff", "edit"]);
        self.request_job(&["plan", "--base", "main", "--out", PLAN], &[])
    }

    pub fn comment(&self, variables: Variables) -> Run {
        self.request_job(&["comment", PLAN], variables)
    }

    pub fn review(&self) {
        self.plan().exits(0);
        self.comment(&[]).exits(0);
    }

    pub fn merge(&self) {
        self.merge_by(&[&["merge", "--no-ff", "edit", "--message", "Merge"]]);
    }

    /// Runs these git commands on `main`, and tells the host that the request is merged.
    pub fn merge_by(&self, commands: &[&[&str]]) {
        self.repository.git(&["checkout", "main"]);
        for command in commands {
            self.repository.git(command);
        }
        let mut state = self.host.state();
        state.merged_at = Some(state.now());
        state.merge_commit = Some(self.repository.head());
        state.tip = self.repository.head();
    }

    /// Opens the next request, from `base`.
    pub fn next_request(&self, base: &str, path: &str, content: &str) {
        self.repository.git(&["checkout", "-B", "edit", base]);
        let mut state = self.host.state();
        state.open_request();
        state.head = self.repository.commit(path, content);
    }

    /// Someone changes machine `number` in the console.
    pub fn change(&self, number: usize, fields: Value) {
        (self.repository.cloud).edit(json!({"change": machine(number, fields)}));
    }

    pub fn renewal(&self, number: usize) -> Value {
        self.repository.cloud.instance(&format!("ins-{number:08}"))["renewal"].take()
    }

    /// As the set-ups do after a merge.
    pub fn apply_routinely(&self, more: &[&str], variables: Variables) -> Run {
        let arguments = [&["apply", "--reviewed", "--allow-routine"], more].concat();
        self.branch_job(&arguments, variables)
    }

    pub fn apply(&self, variables: Variables) -> Run {
        self.branch_job(&["apply", "--reviewed"], variables)
    }

    pub fn token_variable(&self) -> &'static str {
        self.host.kind.pick("GITHUB_TOKEN", "GITLAB_TOKEN")
    }

    pub fn request_job(&self, arguments: &[&str], variables: Variables) -> Run {
        let head = self.repository.git(&["rev-parse", "edit"]);
        let number = self.host.state().number;
        let (iid, reference) = (number.to_string(), format!("refs/pull/{number}/merge"));
        let event = json!({"pull_request": {"number": number, "head": {"sha": head}}});
        let project = &self.repository.project;
        project.write("../home/event.json", event.to_string());
        let event = project.path("../home/event.json");
        let usual = self.host.kind.pick(
            [
                ("GITHUB_EVENT_PATH", event.to_str().unwrap()),
                ("GITHUB_REF", &reference),
            ],
            [
                ("CI_MERGE_REQUEST_IID", &iid),
                ("CI_MERGE_REQUEST_SOURCE_BRANCH_SHA", &head),
            ],
        );
        self.job(arguments, &[&usual, variables].concat())
    }

    pub fn branch_job(&self, arguments: &[&str], variables: Variables) -> Run {
        let branch = (self.host.kind).pick(
            ("GITHUB_REF", "refs/heads/main"),
            ("CI_COMMIT_BRANCH", "main"),
        );
        self.job(arguments, &[&[branch], variables].concat())
    }

    /// Runs with all logging on, and checks that the token is in no output.
    fn job(&self, arguments: &[&str], variables: Variables) -> Run {
        let (api, commit) = (self.host.api_url(), self.repository.head());
        let root = self.repository.project.path("");
        let usual = self.host.kind.pick(
            [
                ("GITHUB_ACTIONS", "true"),
                ("GITHUB_API_URL", &api),
                ("GITHUB_REPOSITORY", "acme/billing"),
                ("GITHUB_SHA", &commit),
                ("GITHUB_WORKSPACE", root.to_str().unwrap()),
            ],
            [
                ("GITLAB_CI", "true"),
                ("CI_API_V4_URL", &api),
                ("CI_PROJECT_ID", "42"),
                ("CI_COMMIT_SHA", &commit),
                ("CI_PROJECT_DIR", root.to_str().unwrap()),
            ],
        );
        let mut command = self.repository.project.command(&["-vv", "-C", "infra"]);
        command.args(arguments).envs(usual);
        if self.host.kind == Kind::Gitea {
            command.env("GITEA_ACTIONS", "true");
        }
        command.env(self.token_variable(), JOB_TOKEN);
        let run = Run::from(command.envs(variables.iter().copied()).output().unwrap());
        let output = format!("{}{}", run.stdout, run.stderr);
        assert!(!output.contains("-token-"), "a token is in:\n{output}");
        run
    }
}
