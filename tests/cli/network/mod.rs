//! The network as it is: proxies, odd replies, wrong clocks and listings that move.

mod paging;
mod regions;
mod replies;
mod transport;

use crate::support::{Cloud, EVERYTHING_AUTO, Mock, Project, Run};

/// A project that reaches `cloud` by way of `mock`.
fn behind(mock: &Mock, cloud: &Cloud) -> Project {
    let project = cloud.project(EVERYTHING_AUTO);
    project.env("RENEWCTL_ENDPOINT", mock.url())
}

/// A project whose every request `mock` answers.
fn talking_to(mock: &Mock) -> Project {
    (Project::empty().env("RENEWCTL_ENDPOINT", mock.url()))
        .env("TENCENTCLOUD_SECRET_ID", "id-s3cret")
        .env("TENCENTCLOUD_SECRET_KEY", "key-s3cret")
        .env("TENCENTCLOUD_TOKEN", "token-s3cret")
}

fn plan(project: &Project) -> Run {
    project.run(&["plan", "--format", "json"])
}

/// The ids that a plan would change, sorted.
#[track_caller]
fn planned(project: &Project) -> Vec<String> {
    let plan = plan(project).exits(0).json();
    let changes = plan["changes"].as_array().unwrap().iter();
    let mut ids: Vec<String> = changes
        .map(|change| change["id"].as_str().unwrap().to_owned())
        .collect();
    ids.sort();
    ids
}
