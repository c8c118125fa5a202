//! A sandbox, a config, and runners that each have a directory of their own.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;
use std::rc::Rc;
use std::time::Duration;

use fastrand::Rng;
use futures_util::FutureExt;
use futures_util::future::{join, join_all};
use reqwest::StatusCode;
use serde_json::{Value, json};
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

use super::generate::{self, Wishes};
use crate::apply::{self, Applier, Journal, Report};
use crate::config::{self, Directory, Inputs};
use crate::model::{Instance, Site};
use crate::plan::{self, Plan, Selection};
use crate::sandbox;
use crate::tencent::{Client, Credentials, Endpoint, Gateway, Transport};
use crate::workflow::{Cloud, Planned};

const TIMEOUT: Duration = Duration::from_secs(30);

/// Runs a story on a virtual clock. A seed always plays out the same way.
pub fn play<T>(seed: u64, story: impl AsyncFnOnce(Rng) -> T) -> T {
    // The client's jitter draws on this.
    fastrand::seed(seed);
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .start_paused(true)
        .build()
        .unwrap();
    runtime.block_on(async {
        // Every day of a leap year's first quarter, for its month ends.
        let start: jiff::Timestamp = "2028-01-01T03:00:00Z".parse().unwrap();
        crate::clock::start_at(start + Duration::from_secs(seed % 91 * 86_400));
        story(Rng::with_seed(seed)).await
    })
}

/// A policy that matches everything.
pub fn for_all(settings: &str) -> String {
    format!("policy \"all\" {{\nmatch {{}}\n{settings}\n}}\n")
}

#[derive(Default)]
pub enum Ending {
    #[default]
    Natural,
    Interrupted {
        after: Duration,
    },
    /// The applier is dropped at whatever it is waiting for.
    Killed {
        after: Duration,
        tears_journal: bool,
    },
}

/// One apply.
#[derive(Default)]
pub struct Run {
    pub runner: usize,
    pub plan: Plan,
    /// Without them they are read again, as for a saved plan.
    pub instances: Option<Vec<Option<Instance>>>,
    pub delay: Duration,
    pub ending: Ending,
    pub retry_unknown: bool,
}

/// The mistakes that the simulation exists to catch.
#[derive(Clone, Copy, PartialEq)]
pub enum Flaw {
    ResendsPurchases,
    ClaimsNothing,
}

pub struct World {
    pub cloud: sandbox::Cloud,
    pub wishes: Wishes,
    site: Site,
    directory: tempfile::TempDir,
    flaw: Option<Flaw>,
}

impl World {
    pub fn random(rng: &mut Rng, flaw: Option<Flaw>) -> Self {
        let mut world = Self {
            flaw,
            ..Self::new(generate::scenario(rng), "")
        };
        world.wishes = generate::config(rng, &world.cloud.instances(), world.site);
        world
    }

    pub fn new(scenario: Value, blocks: &str) -> Self {
        let site = serde_json::from_value(scenario["site"].clone()).unwrap_or_default();
        Self {
            cloud: sandbox::Cloud::new(serde_json::from_value(scenario).unwrap()).unwrap(),
            wishes: Wishes {
                hcl: generate::provider(site) + blocks,
                ..Wishes::default()
            },
            site,
            directory: tempfile::tempdir().unwrap(),
            flaw: None,
        }
    }

    pub fn set_faults(&self, faults: Value) {
        let faults = serde_json::from_value(faults).unwrap();
        self.cloud.set_faults(faults).unwrap();
    }

    /// An edit of an instance that has just been deleted is dropped, as the console would refuse it.
    pub fn edit(&self, edit: Value) {
        let _ = self.cloud.edit(&[serde_json::from_value(edit).unwrap()]);
    }

    /// Ends the faults, tops up the balance, and lets every operation finish.
    pub async fn calm_down(&self) {
        self.set_faults(json!([]));
        self.edit(json!({"balance": 1_000_000}));
        sleep(Duration::from_secs(120)).await;
    }

    fn home(&self, runner: usize) -> PathBuf {
        let home = self.directory.path().join(runner.to_string());
        std::fs::create_dir_all(&home).unwrap();
        home
    }

    pub fn lose_journal(&self, runner: usize) {
        std::fs::remove_dir_all(self.home(runner)).unwrap();
    }

    /// Each run has a client of its own, as a new process would.
    fn connect(&self, runner: usize) -> Cloud {
        let (cloud, flaw) = (self.cloud.clone(), self.flaw);
        let transport = Transport::InProcess(Box::new(move |headers, body| {
            let cloud = cloud.clone();
            async move {
                if flaw == Some(Flaw::ClaimsNothing) && headers["x-tc-action"] == "CreateTag" {
                    let reply = json!({"Response": {"RequestId": "not-sent"}});
                    return Some((StatusCode::OK, headers, reply.to_string().into()));
                }
                match cloud.handle(&headers, body.as_bytes()).await {
                    None if flaw == Some(Flaw::ResendsPurchases) => {
                        cloud.handle(&headers, body.as_bytes()).await
                    }
                    reply => reply,
                }
            }
            .boxed_local()
        }));
        let endpoint = Endpoint::template("http://127.0.0.1:1").unwrap();
        let gateway = Gateway::new(self.site, endpoint, transport);
        let credentials =
            Credentials::fixed(sandbox::SECRET_ID, sandbox::SECRET_KEY, "the sandbox");
        Cloud::with_clients(vec![Client::new(gateway, credentials)], self.home(runner))
    }

    pub async fn plan(&self, runner: usize) -> anyhow::Result<Planned> {
        std::fs::write(self.directory.path().join("main.hcl"), &self.wishes.hcl)?;
        let files = Rc::new(Directory(self.directory.path().to_owned()));
        let config = config::load(files, &Inputs::default())
            .unwrap_or_else(|errors| panic!("{errors}\n{}", self.wishes.hcl));
        Planned::against(self.connect(runner), config.unwrap(), &Selection::default()).await
    }

    /// A run of a new plan that has been saved and loaded.
    pub async fn saved_run(&self, runner: usize) -> Run {
        let plan = Self::save_and_load(&self.plan(runner).await.unwrap().plan);
        Run {
            runner,
            plan,
            ..Run::default()
        }
    }

    pub fn save_and_load(plan: &Plan) -> Plan {
        plan::file::read(plan::file::write(plan).unwrap().as_bytes()).unwrap()
    }

    /// Makes the runs and the console's edits side by side. A run that gave no results has `None`.
    pub async fn apply_all(
        &self,
        runs: &[Run],
        edits: Vec<(Duration, Value)>,
    ) -> Vec<Option<Vec<Report>>> {
        let console =
            (edits.into_iter()).map(|(after, edit)| sleep(after).map(|()| self.edit(edit)));
        let runners = join_all(runs.iter().map(|run| self.apply(run)));
        let all = timeout(Duration::from_hours(3), join(runners, join_all(console)));
        all.await.expect("a run never ends").0
    }

    /// Plans and applies.
    pub async fn run(&self, runner: usize) -> Vec<Report> {
        self.apply(&self.saved_run(runner).await).await.unwrap()
    }

    /// That of the plan's first change.
    pub async fn report(&self, run: &Run) -> Report {
        self.apply(run).await.unwrap().remove(0)
    }

    pub async fn apply(&self, run: &Run) -> Option<Vec<Report>> {
        sleep(run.delay).await;
        let cloud = self.connect(run.runner);
        cloud.clients[0].gateway().set_patience(TIMEOUT);
        let journal = Journal::open(&cloud.data_directory);
        assert_eq!(journal.fault(), None);
        let (stopper, stop) = watch::channel(false);
        let applier = Applier {
            plan: &run.plan,
            clients: &cloud.clients,
            journal: &journal,
            timeout: TIMEOUT,
            retry_unknown: run.retry_unknown,
            stop,
            on_event: &|_| {},
        };
        let work = Box::pin(async {
            let instances = match run.instances.clone() {
                Some(instances) => instances,
                None => apply::recheck(&run.plan, &cloud.clients, &journal)
                    .await
                    .ok()?,
            };
            Some(apply::run(&applier, instances).await)
        });
        match run.ending {
            Ending::Natural => work.await,
            Ending::Interrupted { after } => {
                let interruption = sleep(after).map(|()| stopper.send_replace(true));
                join(work, interruption).await.0
            }
            Ending::Killed {
                after,
                tears_journal,
            } => timeout(after, work).await.unwrap_or_else(|_| {
                if tears_journal {
                    self.tear_journal(run.runner);
                }
                None
            }),
        }
    }

    fn tear_journal(&self, runner: usize) {
        let path = self.home(runner).join("journal.jsonl");
        let file = File::options().create(true).append(true).open(path);
        let half_line = br#"{"format_version":1,"stage":"int"#;
        file.unwrap().write_all(half_line).unwrap();
    }
}
