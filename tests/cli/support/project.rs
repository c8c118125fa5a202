//! A scratch directory to run the binary in.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;

/// Nothing listens there, so a test that names no endpoint cannot reach the real cloud.
const DEAD_ENDPOINT: &str = "http://127.0.0.1:1";

pub struct Project {
    root: tempfile::TempDir,
    environment: BTreeMap<String, String>,
}

impl Project {
    pub fn empty() -> Self {
        let root = tempfile::tempdir().unwrap();
        for name in ["home", "work"] {
            std::fs::create_dir(root.path().join(name)).unwrap();
        }
        let environment = [("RENEWCTL_ENDPOINT".to_owned(), DEAD_ENDPOINT.to_owned())].into();
        Self { root, environment }
    }

    pub fn with_config(hcl: &str) -> Self {
        let project = Self::empty();
        project.write("main.hcl", hcl);
        project
    }

    /// A copy of a directory of `examples/`.
    pub fn example(name: &str) -> Self {
        let project = Self::empty();
        let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
        for entry in std::fs::read_dir(examples.join(name)).unwrap() {
            let entry = entry.unwrap();
            if entry.path().is_file() {
                std::fs::copy(entry.path(), project.path(entry.file_name())).unwrap();
            }
        }
        project
    }

    pub fn env(mut self, name: &str, value: &str) -> Self {
        self.environment.insert(name.to_owned(), value.to_owned());
        self
    }

    /// A path in the working directory. The home directory is `../home`.
    pub fn path(&self, relative: impl AsRef<Path>) -> PathBuf {
        self.root.path().join("work").join(relative)
    }

    pub fn write(&self, relative: &str, content: impl AsRef<[u8]>) {
        let path = self.path(relative);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }

    pub fn read(&self, relative: &str) -> String {
        std::fs::read_to_string(self.path(relative)).unwrap()
    }

    /// The binary, with none of the machine's keys, proxies or CI variables.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_renewctl"));
        let home = self.root.path().join("home");
        command
            .args(arguments)
            .current_dir(self.path(""))
            .stdin(Stdio::null())
            .env_clear()
            .envs(std::env::vars_os().filter(|(name, _)| name == "PATH" || name == "SYSTEMROOT"))
            .envs([("HOME", &home), ("USERPROFILE", &home)])
            .envs(&self.environment);
        command
    }

    /// The plan as JSON, once it has exited with `status`.
    #[track_caller]
    pub fn plan(&self, status: i32) -> Value {
        self.run(&["plan", "--format", "json"]).exits(status).json()
    }

    /// Saves a plan and applies it. Gives the results as JSON.
    #[track_caller]
    pub fn apply_saved(&self, status: i32) -> Value {
        self.run(&["plan", "--out", "plan.json"]).exits(0);
        self.run(&["apply", "plan.json", "--format", "json"])
            .exits(status)
            .json()
    }

    pub fn run(&self, arguments: &[&str]) -> Run {
        self.command(arguments).output().unwrap().into()
    }
}

#[derive(Debug)]
pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        Self {
            status: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

impl Run {
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(
            self.status,
            Some(status),
            "{}\n{}",
            self.stdout,
            self.stderr
        );
        self
    }

    /// Asserts that stdout holds `text`.
    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(
            self.stdout.contains(text),
            "no {text:?} in:\n{}\n{}",
            self.stdout,
            self.stderr
        );
        self
    }

    /// Asserts that stderr holds `text`.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(
            self.stderr.contains(text),
            "no {text:?} in:\n{}",
            self.stderr
        );
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|error| panic!("{error}:\n{}\n{}", self.stdout, self.stderr))
    }
}
