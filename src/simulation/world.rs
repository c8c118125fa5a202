//! A sandbox, a working directory, and runs of renewctl against them.

use std::cell::RefCell;
use std::io::Write;
use std::rc::Rc;
use std::time::Duration;

use fastrand::Rng;
use futures_util::FutureExt;
use futures_util::future::{join, join_all};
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
use crate::workflow::Cloud;
use crate::workflow::Planned;

const TIMEOUT: Duration = Duration::from_secs(30);

pub enum Ending {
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

pub struct World {
    pub cloud: sandbox::Cloud,
    pub wishes: Wishes,
    directory: tempfile::TempDir,
    /// The mistake that the simulation exists to catch.
    resends_purchases: bool,
}

impl World {
    pub fn new(rng: &mut Rng, resends_purchases: bool) -> Self {
        let cloud =
            sandbox::Cloud::new(serde_json::from_value(generate::scenario(rng)).unwrap()).unwrap();
        let wishes = generate::config(rng, &cloud.instances());
        let directory = tempfile::tempdir().unwrap();
        std::fs::write(directory.path().join("main.hcl"), &wishes.hcl).unwrap();
        Self {
            cloud,
            wishes,
            directory,
            resends_purchases,
        }
    }

    pub fn set_faults(&self, faults: Value) {
        self.cloud
            .set_faults(serde_json::from_value(faults).unwrap())
            .unwrap();
    }

    /// An edit of an instance that has just been deleted is dropped, as the console would refuse it.
    pub fn edit(&self, edit: Option<Value>) {
        let _ = self
            .cloud
            .edit(&serde_json::from_value::<Vec<_>>(json!(edit.as_slice())).unwrap());
    }

    /// Ends the faults, tops up the balance, and lets every operation finish.
    pub async fn calm_down(&self) {
        self.set_faults(json!([]));
        self.edit(Some(json!({"balance": 1_000_000})));
        sleep(Duration::from_secs(120)).await;
    }

    /// Each run has a client of its own, as a new process would.
    fn connect(&self) -> Cloud {
        let (cloud, resends_purchases) = (self.cloud.clone(), self.resends_purchases);
        let transport = Transport::InProcess(Box::new(move |headers, body| {
            let cloud = cloud.clone();
            async move {
                match cloud.handle(&headers, body.as_bytes()).await {
                    None if resends_purchases => cloud.handle(&headers, body.as_bytes()).await,
                    reply => reply,
                }
            }
            .boxed_local()
        }));
        let gateway = Gateway::new(
            Site::International,
            Endpoint::template("http://127.0.0.1:1").unwrap(),
            transport,
        );
        Cloud::with_clients(vec![Client::new(
            gateway,
            Credentials::fixed(sandbox::SECRET_ID, sandbox::SECRET_KEY, "the sandbox"),
        )])
    }

    pub async fn plan(&self) -> anyhow::Result<Planned> {
        let files = Rc::new(Directory(self.directory.path().to_owned()));
        let config = config::load(files, &Inputs::default())
            .unwrap_or_else(|errors| panic!("{errors}\n{}", self.wishes.hcl));
        Planned::against(self.connect(), config.unwrap(), &Selection::default()).await
    }

    pub fn save_and_load(plan: &Plan) -> Plan {
        plan::file::read(plan::file::write(plan).unwrap().as_bytes()).unwrap()
    }

    /// Without `instances` they are read again, as for a saved plan. `None` if it gave no results.
    pub async fn apply(
        &self,
        plan: &Plan,
        instances: Option<Vec<Instance>>,
        edits: Vec<(Duration, (String, Value))>,
        ending: Ending,
        retry_unknown: bool,
    ) -> Option<Vec<Report>> {
        let (cloud, journal) = (self.connect(), Journal::open(self.directory.path()));
        assert_eq!(journal.fault(), None);
        let (stopper, stop) = watch::channel(false);
        let applier = Applier {
            plan,
            clients: &cloud.clients,
            journal: &journal,
            timeout: TIMEOUT,
            retry_unknown,
            stop,
            on_event: &|_| {},
            reports: RefCell::default(),
        };
        let run = async {
            let instances = match instances {
                Some(instances) => instances,
                None => apply::recheck(plan, &cloud.clients, &journal).await.ok()?,
            };
            Some(applier.run(instances).await)
        };
        let run = async {
            match ending {
                Ending::Natural => run.await,
                Ending::Interrupted { after } => {
                    join(run, sleep(after).map(|()| stopper.send_replace(true)))
                        .await
                        .0
                }
                Ending::Killed {
                    after,
                    tears_journal,
                } => timeout(after, run).await.unwrap_or_else(|_| {
                    if tears_journal {
                        self.tear_journal();
                    }
                    None
                }),
            }
        };
        let console = edits
            .into_iter()
            .map(|(after, (_, edit))| sleep(after).map(|()| self.edit(Some(edit))));
        timeout(Duration::from_secs(3 * 3600), join(run, join_all(console)))
            .await
            .expect("the run never ends")
            .0
    }

    fn tear_journal(&self) {
        let path = self.directory.path().join("journal.jsonl");
        let mut file = std::fs::File::options()
            .create(true)
            .append(true)
            .open(path)
            .unwrap();
        file.write_all(br#"{"format_version":1,"stage":"int"#)
            .unwrap();
    }
}
