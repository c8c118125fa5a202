//! Random fleets, configs, faults and console edits.

use std::collections::HashMap;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::model::ChargeType::{self, Postpaid, Prepaid};
use crate::model::{Deadline, Period, Renewal, Site, add_months, billing_day};
use crate::products;
use crate::sandbox::Instance;

const REGIONS: [&str; 2] = ["ap-singapore", "eu-frankfurt"];
/// No policy is ever written for the last.
const TEAMS: [&str; 3] = ["web", "data", "nobody"];
const PERIODS: [&str; 4] = ["1m", "3m", "12m", "2y"];

fn pick<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())]
}

fn one_in(rng: &mut Rng, odds: u8) -> bool {
    rng.u8(..odds) == 0
}

pub fn scenario(rng: &mut Rng) -> Value {
    let is_large = one_in(rng, 40);
    let size = if is_large { 230 } else { rng.usize(0..20) };
    let mut instances: Vec<Value> = (0..size).map(|number| instance(rng, number)).collect();
    let is_a = |entry: &Value, prefix| entry["id"].as_str().unwrap().starts_with(prefix);
    let machines = Vec::from_iter(instances.iter().filter(|it| is_a(it, "ins-")).cloned());
    for disk in instances.iter_mut().filter(|it| is_a(it, "disk-")) {
        if let Some(machine) = rng.choice(&machines).filter(|_| !one_in(rng, 3)) {
            (disk["attached_to"], disk["region"]) =
                (machine["id"].clone(), machine["region"].clone());
        }
    }
    json!({
        "seed": rng.u32(..),
        "site": pick(rng, &Site::ALL),
        "overlapping_orders": !one_in(rng, 4),
        "record_lag_ms": pick(rng, &[0, 0, 2_000, 600_000]),
        "balance": pick(rng, &[300, 4_000, 1_000_000, 1_000_000]),
        "latency_ms": pick(rng, &[5, 100, 400]),
        "completion_ms": pick(rng, &[50, 300, 4_000]),
        "flag_lock_ms": pick(rng, &[0, 3_000]),
        "rate_share_taken": pick(rng, &[0.0, 0.0, 0.5, 0.8]),
        "converts_to_postpaid": !one_in(rng, 4),
        "instances": instances,
    })
}

fn instance(rng: &mut Rng, number: usize) -> Value {
    let products = products::all().chain([products::UBIQUITOUS.product; 2]);
    let product = pick(rng, &Vec::from_iter(products.map(Some).chain([None])));
    let prefix = product.map_or("pack", |it| it.id_prefixes[0].trim_end_matches('-'));
    let charge_type = match product {
        _ if prefix == "ins" && one_in(rng, 4) => pick(rng, &["spot", "underwritten"]),
        Some(product) if !product.to_prepaid.is_empty() => pick(rng, &["prepaid", "postpaid"]),
        _ => "prepaid",
    };
    let mut fields = json!({
        "id": format!("{prefix}-{number:08}"),
        "region": pick(rng, &REGIONS),
        "charge_type": charge_type,
        "tags": {"team": pick(rng, &TEAMS)},
        "price": format!("{}.{:02}", rng.u32(5..90), rng.u32(..100)),
        "isolated": one_in(rng, 12),
    });
    if charge_type == "prepaid" {
        let is_isolated = fields["isolated"] == true;
        fields["expires"] = json!(if is_isolated { -9 } else { rng.i32(0..200) });
        fields["renewal"] = json!(pick(rng, &Renewal::ALL));
        let is_monthly = rng.bool();
        fields["renewal_period"] = json!(if is_monthly {
            "1m"
        } else {
            pick(rng, &PERIODS)
        });
        if prefix == "pack" && one_in(rng, 5) {
            fields["renewal"] = Value::Null;
        }
    }
    if prefix == "ins" {
        fields["disk_price"] = json!(rng.u32(..10));
        fields["bandwidth_price"] = json!(rng.u32(..3));
        fields["unconvertible"] =
            json!(one_in(rng, 8).then(|| pick(rng, &["timed_termination", "batch_family"])));
        fields["last_operation"] = json!({"failed": one_in(rng, 4)});
    }
    if prefix != "pack" && one_in(rng, 8) {
        fields["busy_ms"] = json!(rng.u32(..60_000));
    }
    fields
}

/// What one block asks for.
#[derive(Debug, Clone, Copy)]
pub struct Wish {
    pub charge_type: Option<ChargeType>,
    pub renewal: Option<Renewal>,
    pub period: Option<Period>,
    pub paid_through: Option<Deadline>,
}

#[derive(Default)]
pub struct Wishes {
    pub hcl: String,
    pub named: HashMap<String, Wish>,
    pub teams_with_policy: Vec<&'static str>,
}

pub fn provider(site: Site) -> String {
    format!("provider \"tencentcloud\" {{ site = \"{site}\" }}\n")
}

pub fn config(rng: &mut Rng, fleet: &[Instance], site: Site) -> Wishes {
    let mut wishes = Wishes {
        hcl: provider(site),
        ..Wishes::default()
    };
    for Instance { id, region, .. } in fleet.iter().take(30) {
        if rng.bool() {
            let region = region.as_ref().filter(|_| rng.bool());
            let region = region.map_or(String::new(), |it| format!("region = {it:?}\n"));
            let (wish, settings) = wish(rng, true);
            wishes.hcl +=
                &format!("resource \"instance\" \"{id}\" {{\nid = {id:?}\n{region}{settings}}}\n");
            wishes.named.insert(id.clone(), wish);
        }
    }
    for priority in 0..rng.u8(0..3) {
        let team = pick(rng, &TEAMS[..2]);
        // Hundreds of conversions would only make the story long.
        let (_, settings) = wish(rng, fleet.len() <= 30);
        let names = Vec::from_iter(products::all().map(|it| it.names[0]));
        let products = rng.bool().then(|| format!("products = {names:?}\n"));
        wishes.hcl += &format!(
            "policy \"p{priority}\" {{\nmatch {{\n{}tags = {{ team = {team:?} }}\n}}\npriority = {priority}\n{settings}}}\n",
            products.unwrap_or_default()
        );
        wishes.teams_with_policy.push(team);
    }
    wishes
}

fn wish(rng: &mut Rng, may_order: bool) -> (Wish, String) {
    let types = [None, None, Some(Prepaid), Some(Prepaid), Some(Postpaid)];
    let charge_type = pick(rng, &types).filter(|_| may_order);
    let renews = charge_type != Some(Postpaid);
    let renewal = (renews && !one_in(rng, 8)).then(|| pick(rng, &Renewal::ALL));
    let period = (renews && one_in(rng, 3)).then(|| pick(rng, &PERIODS));
    let months_ahead = pick(rng, &[1, 2, 5, 14, 45]);
    let day = (may_order && renews && one_in(rng, 3))
        .then(|| billing_day(add_months(crate::clock::now(), months_ahead)));
    let lines = [
        day.map(|day| format!("paid_through = \"{day}\"\n")),
        one_in(rng, 3).then(|| "include_disks = true\n".to_owned()),
        charge_type.map(|charge_type| format!("charge_type = \"{charge_type}\"\n")),
        (charge_type == Some(Prepaid))
            .then(|| format!("purchase_months = {}\n", pick(rng, &[1, 6, 12]))),
        charge_type
            .is_some()
            .then(|| format!("convert_data_disks = {}\n", rng.bool())),
        renewal.map(|renewal| format!("renewal = \"{renewal}\"\n")),
        period.map(|period| format!("renewal_period = {period:?}\n")),
    ];
    let wish = Wish {
        charge_type,
        renewal,
        period: period.and_then(Period::parse),
        paid_through: day.map(Deadline::Day),
    };
    (wish, lines.into_iter().flatten().collect())
}

pub fn faults(rng: &mut Rng) -> Value {
    let anywhere = [
        json!("lose_request"),
        json!("lose_reply"),
        json!("hang"),
        json!("hang_after"),
        json!({"error": "InternalError"}),
        json!({"error_after": "InternalError"}),
        json!({"error": "RequestLimitExceeded"}),
        json!({"http": 502}),
        json!({"http_after": 504}),
        json!({"delay_ms": 25_000}),
    ];
    let on_writes = [
        json!({"completion_ms": 20_000}),
        json!({"completion_ms": 90_000}),
        json!("never_show"),
        json!({"error": "ResourceBusy"}),
        json!({"error": "InvalidParameterValue"}),
    ];
    let mut faults = Vec::new();
    for (service, action, own) in crate::sandbox::writes() {
        for effect in anywhere.iter().chain(&on_writes).chain([&json!(own)]) {
            if one_in(rng, 3) {
                faults.push(
                    json!({"service": service, "action": action, "effect": effect, "probability": rng.f64() / 4.0}),
                );
            }
        }
    }
    let storm = pick(rng, &[0.0, 0.01, 0.04, 0.12]);
    faults.extend(anywhere.map(|it| json!({"effect": it, "probability": rng.f64() * storm})));
    json!(faults)
}

pub fn price_rise(rng: &mut Rng, fleet: &[Instance]) -> Option<Value> {
    let instance = rng.choice(fleet).filter(|_| one_in(rng, 3))?;
    let price = instance.price + rust_decimal::Decimal::ONE;
    Some(json!({"change": {"id": instance.id, "price": price}}))
}

/// The instance's id, and the edit.
pub fn console_edit(rng: &mut Rng, fleet: &[Instance]) -> Option<(String, Value)> {
    let Instance {
        id, charge_type, ..
    } = rng.choice(fleet)?;
    let edit = match (rng.u8(..9), charge_type) {
        (6.., Prepaid) => json!({"renew": id}),
        (0, _) => json!({"delete": id}),
        (1, _) => json!({"change": {"id": id, "isolated": true}}),
        (_, Postpaid) => {
            json!({"change": {"id": id, "charge_type": "prepaid", "renewal": pick(rng, &Renewal::ALL)}})
        }
        (_, Prepaid) => {
            json!({"change": {"id": id, "renewal": pick(rng, &Renewal::ALL)}})
        }
        _ => return None,
    };
    Some((id.clone(), edit))
}
