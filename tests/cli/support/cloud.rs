//! A `sandbox serve` process for the binary to talk to. `docs/sandbox.md` describes scenarios.

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use reqwest::Method;
use serde_json::{Value, json};

use super::{Project, Run};

pub struct Cloud {
    process: Child,
    /// The endpoint and the built-in keys, as the server printed them.
    environment: Vec<(String, String)>,
    http: reqwest::blocking::Client,
}

impl Cloud {
    pub fn start(scenario: Value) -> Self {
        let home = Project::empty();
        home.write("scenario.json", scenario.to_string());
        Self::serve(&home, &["--scenario", "scenario.json"])
    }

    pub fn with_instances(instances: impl IntoIterator<Item = Value>) -> Self {
        Self::start(json!({"instances": Value::from_iter(instances)}))
    }

    /// Runs `sandbox serve` in a project. With no arguments, it serves the account of `--sandbox`.
    pub fn serve(project: &Project, arguments: &[&str]) -> Self {
        let mut process = project
            .command(&["sandbox", "serve"])
            .args(arguments)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let lines = BufReader::new(process.stdout.take().unwrap()).lines();
        let environment: Vec<_> = (lines.take(3).map(Result::unwrap))
            .map(|line| {
                let (name, value) = line.trim_start_matches("export ").split_once('=').unwrap();
                (name.to_owned(), value.to_owned())
            })
            .collect();
        if environment.is_empty() {
            let run = Run::from(process.wait_with_output().unwrap());
            panic!("the sandbox did not start: {}", run.stderr);
        }
        // With no roots to load, the client is quick to build.
        let http = reqwest::blocking::Client::builder()
            .no_proxy()
            .tls_certs_only([])
            .build()
            .unwrap();
        Self {
            process,
            environment,
            http,
        }
    }

    pub fn url(&self) -> &str {
        &self.environment[0].1
    }

    pub fn secret_id(&self) -> &str {
        &self.environment[1].1
    }

    pub fn secret_key(&self) -> &str {
        &self.environment[2].1
    }

    /// Gives a project this cloud's endpoint and the built-in keys.
    pub fn connect(&self, project: Project) -> Project {
        (self.environment.iter()).fold(project, |project, (name, value)| project.env(name, value))
    }

    pub fn project(&self, hcl: &str) -> Project {
        self.connect(Project::with_config(hcl))
    }

    /// `now`, `balance` and `instances`.
    pub fn state(&self) -> Value {
        self.get("state")
    }

    #[track_caller]
    pub fn instance(&self, id: &str) -> Value {
        self.get(&format!("instances/{id}"))
    }

    pub fn ledger(&self) -> Value {
        self.get("ledger")
    }

    /// Every write request that arrived.
    pub fn writes(&self) -> Vec<Value> {
        serde_json::from_value(self.ledger()["writes"].take()).unwrap()
    }

    pub fn charges(&self) -> Vec<Value> {
        serde_json::from_value(self.ledger()["charges"].take()).unwrap()
    }

    /// `requests`, `throttled`, `connections`, and requests by `actions` and by `keys`.
    pub fn counts(&self) -> Value {
        self.ledger()["counts"].take()
    }

    pub fn calls(&self, action: &str) -> u64 {
        self.counts()["actions"][action].as_u64().unwrap_or(0)
    }

    /// One edit, such as `{"change": {"id": "ins-00000001", "renewal": "auto"}}`.
    #[track_caller]
    pub fn edit(&self, edit: Value) {
        self.control(Method::POST, "edits", &json!([edit])).unwrap();
    }

    #[track_caller]
    pub fn set_faults(&self, faults: Value) {
        self.control(Method::PUT, "faults", &faults).unwrap();
    }

    /// `{"months": 12}`, `{"days": 3}` or `{"until": TIMESTAMP}`.
    #[track_caller]
    pub fn advance(&self, by: Value) {
        self.control(Method::POST, "advance", &by).unwrap();
    }

    #[track_caller]
    fn get(&self, route: &str) -> Value {
        serde_json::from_str(&self.control(Method::GET, route, &Value::Null).unwrap()).unwrap()
    }

    /// Calls a route under `/sandbox/`.
    pub fn control(&self, method: Method, route: &str, body: &Value) -> Result<String, String> {
        let mut request = self
            .http
            .request(method, format!("{}/sandbox/{route}", self.url()));
        if !body.is_null() {
            request = request.json(body);
        }
        let response = request.send().unwrap();
        let (status, text) = (response.status(), response.text().unwrap());
        if status.is_success() {
            Ok(text)
        } else {
            Err(format!("{route}: {status}: {text}"))
        }
    }
}

impl Drop for Cloud {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// `ins-00000001` for 1: prepaid, manual and in ap-singapore, unless `fields` says otherwise.
pub fn machine(number: usize, fields: Value) -> Value {
    instance(format!("ins-{number:08}"), fields)
}

/// `postgres-00000001` for 1.
pub fn database(number: usize, fields: Value) -> Value {
    instance(format!("postgres-{number:08}"), fields)
}

/// `pack-00000001` for 1, of the product `p_cos` and in no region.
pub fn subscription(number: usize, fields: Value) -> Value {
    instance(format!("pack-{number:08}"), fields)
}

fn instance(id: String, mut fields: Value) -> Value {
    fields["id"] = id.into();
    fields
}
