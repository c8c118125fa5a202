//! The routes under `/sandbox/`, with which a test looks into the cloud and interferes with it.

use anyhow::bail;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::routing::{get, post, put};
use axum::{Json, Router};
use jiff::Timestamp;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::account::{Instance, Ledger};
use super::{Cloud, calendar, scenario};
use crate::model::add_months;

type Done = Result<StatusCode, (StatusCode, String)>;

pub fn routes() -> Router<Cloud> {
    Router::new()
        .route("/sandbox/state", get(state))
        .route("/sandbox/instances/{id}", get(instance))
        .route("/sandbox/ledger", get(ledger))
        .route("/sandbox/edits", post(edit))
        .route("/sandbox/faults", put(set_faults))
        .route("/sandbox/advance", post(advance))
}

#[derive(Serialize)]
struct Snapshot {
    now: Timestamp,
    balance: Decimal,
    instances: Vec<Instance>,
    claims: Vec<String>,
}

async fn state(State(cloud): State<Cloud>) -> Json<Snapshot> {
    Json(Snapshot {
        now: cloud.now(),
        balance: cloud.balance(),
        instances: cloud.instances(),
        claims: cloud.claims(),
    })
}

async fn instance(
    State(cloud): State<Cloud>,
    Path(id): Path<String>,
) -> Result<Json<Instance>, StatusCode> {
    cloud.instance(&id).map(Json).ok_or(StatusCode::NOT_FOUND)
}

async fn ledger(State(cloud): State<Cloud>) -> Json<Ledger> {
    Json(cloud.ledger())
}

async fn edit(State(cloud): State<Cloud>, Json(edits): Json<Value>) -> Done {
    done(scenario::read(edits).and_then(|edits: Vec<_>| cloud.edit(&edits)))
}

async fn set_faults(State(cloud): State<Cloud>, Json(faults): Json<Value>) -> Done {
    done(scenario::read(faults).and_then(|faults| cloud.set_faults(faults)))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Advance {
    months: Option<u16>,
    days: Option<u16>,
    until: Option<Timestamp>,
}

impl Advance {
    fn target(self, now: Timestamp) -> anyhow::Result<Timestamp> {
        match (self.until, self.months.unwrap_or(0), self.days.unwrap_or(0)) {
            (Some(time), 0, 0) => Ok(time),
            (Some(_), ..) | (None, 0, 0) => {
                bail!("give either `until`, or `months` or `days` above 0")
            }
            (None, months, days) => Ok(calendar::plus_ms(
                add_months(now, months),
                i64::from(days) * calendar::DAY_MS,
            )),
        }
    }
}

async fn advance(State(cloud): State<Cloud>, Json(advance): Json<Value>) -> Done {
    let target = scenario::read(advance).and_then(|it: Advance| it.target(cloud.now()));
    done(target.and_then(|time| cloud.advance_to(time)))
}

fn done(result: anyhow::Result<()>) -> Done {
    result
        .map(|()| StatusCode::NO_CONTENT)
        .map_err(|error| (StatusCode::BAD_REQUEST, format!("{error:#}\n")))
}
