//! Each source of keys, against a sandbox that checks signatures and tokens.

mod ci;
mod providers;
mod roles;
mod stored;

use serde_json::{Value, json};

use crate::support::{Cloud, Mock, Project, Run};

const ID: &str = "TENCENTCLOUD_SECRET_ID";
const KEY: &str = "TENCENTCLOUD_SECRET_KEY";
const ROLE_ARN: &str = "TENCENTCLOUD_ASSUME_ROLE_ARN";
const ROLE: &str = "qcs::cam::uin/100000000001:roleName/renewals";
const OTHER_ROLE: &str = "qcs::cam::uin/100000000002:roleName/other";
/// In every secret of these tests, so that one search finds any of them.
const SECRET: &str = "s3cret";

/// A cloud that knows the keys `alice`, `bob` and `temporary`, and a record of what it was sent.
struct Account {
    cloud: Cloud,
    front: Mock,
}

impl Account {
    fn new() -> Self {
        Self::with(json!({}))
    }

    fn with(mut scenario: Value) -> Self {
        scenario["keys"] = json!([
            {"secret_id": "alice", "secret_key": "alice-s3cret"},
            {"secret_id": "bob", "secret_key": "bob-s3cret"},
            {"secret_id": "temporary", "secret_key": "temporary-s3cret", "token": "token-s3cret"},
        ]);
        let cloud = Cloud::start(scenario);
        let front = Mock::in_front_of(cloud.url());
        Self { cloud, front }
    }

    /// A project with no key.
    fn project(&self) -> Project {
        Project::empty().env("RENEWCTL_ENDPOINT", self.front.url())
    }

    /// Runs `whoami`, and gives the id of the key that it used.
    #[track_caller]
    fn signer(&self, project: &Project) -> String {
        whoami(project).exits(0);
        let call = self.front.calls("GetCallerIdentity").pop().unwrap();
        call.signer().to_owned()
    }

    fn parameters(&self, action: &str) -> Vec<Value> {
        let calls = self.front.calls(action);
        calls.iter().map(|seen| seen.json()).collect()
    }
}

/// At the highest verbosity, and with no secret shown, whatever the outcome.
#[track_caller]
fn whoami(project: &Project) -> Run {
    let run = project.run(&["whoami", "-vvv"]);
    for secret in [SECRET, "sandbox-temporary"] {
        assert!(!format!("{run:?}").contains(secret), "{run:?}");
    }
    run
}

fn with_key(project: Project, user: &str) -> Project {
    project.env(ID, user).env(KEY, &format!("{user}-s3cret"))
}

fn write_profile(project: &Project, name: &str, content: impl AsRef<[u8]>) {
    project.write(&format!("../home/.tccli/{name}.credential"), content);
}

fn profile_of(user: &str, mut more: Value) -> String {
    more["secretId"] = user.into();
    more["secretKey"] = format!("{user}-s3cret").into();
    serde_json::to_string_pretty(&more).unwrap()
}
