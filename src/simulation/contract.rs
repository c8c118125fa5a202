//! What every registered product has to do, for each ability that it declares, on each site.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::world::{World, play};
use crate::apply::Outcome;
use crate::model::ChargeType::{Postpaid, Prepaid};
use crate::model::{Period, Product, Renewal, Site};
use crate::plan::Plan;
use crate::products;
use crate::sandbox::Instance;

fn world(product: &Product, site: Site, mut fields: Value, settings: &str) -> (World, String) {
    let id = format!("{}00000001", product.id_prefixes[0]);
    let usual =
        json!({"id": id, "name": "one", "price": 30, "project": "shop", "tags": {"env": "prod"}});
    (fields.as_object_mut().unwrap()).extend(usual.as_object().unwrap().clone());
    let matcher = format!(
        "products = [{:?}]\nprojects = [\"shop\"]\ntags = {{ env = \"prod\" }}",
        product.names[0]
    );
    let policy = format!("policy \"p\" {{\nmatch {{\n{matcher}\n}}\n{settings}\n}}\n");
    let scenario = json!({"site": site, "instances": [fields]});
    (World::new(scenario, &policy), id)
}

/// Plans, applies, and plans again. Gives the first plan, and the instance as the cloud then has it.
fn converge(product: &Product, site: Site, fields: Value, settings: &str) -> (Plan, Instance) {
    play(0, async |_| {
        let (world, id) = world(product, site, fields, settings);
        let context = format!("{id} on the {site} site, for {settings}");
        let run = world.saved_run(0).await;
        assert_eq!(run.plan.changes.len(), 1, "{context}: {:?}", run.plan);
        let report = world.report(&run).await;
        assert_eq!(report.outcome, Outcome::Applied, "{context}: {report:?}");
        let charges = world.cloud.ledger().charges;
        let charged: Decimal = charges.iter().map(|it| it.amount).sum();
        for money in [&run.plan.changes[0].cost, &report.paid] {
            let amount = money.as_ref().map(|it| it.amount);
            assert_eq!(amount.unwrap_or_default(), charged, "{context}");
        }
        let again = world.plan(0).await.unwrap().plan;
        assert!(
            again.changes.is_empty() && again.skipped.is_empty(),
            "{context}: {again:?}"
        );
        assert_eq!(world.cloud.claims(), [""; 0], "{context}");
        (run.plan, world.cloud.instance(&id).unwrap())
    })
}

fn everywhere(check: impl Fn(&Product, Site)) {
    products::all().for_each(|product| Site::ALL.into_iter().for_each(|site| check(product, site)));
}

#[test]
fn it_is_listed_by_its_own_service() {
    everywhere(|product, site| {
        play(0, async |_| {
            let fields = json!({"renewal": "auto", "listed_as_isolated": true});
            let (world, id) = world(product, site, fields, "paid_through = \"2020-01-01\"");
            let seen = &world.plan(0).await.unwrap().readings[0].inventory.instances[&id];
            assert!(
                seen.is_firsthand && !seen.isolated && !seen.busy,
                "{seen:?}"
            );
            assert_eq!(seen.known_as, Some(product));
            assert_eq!((seen.product(), &*seen.name), (product.code, "one"));
            assert_eq!(seen.project.as_deref(), Some("shop"));
            assert_eq!(&*seen.tags["env"], "prod");
            assert_eq!(seen.renewal, Some(Renewal::Auto));
            assert_eq!(seen.expires, world.cloud.instance(&id).unwrap().expires);
        })
    });
}

#[test]
fn it_takes_each_flag_and_keeps_its_period() {
    everywhere(|product, site| {
        for (from, to, period) in [
            ("manual", "auto", "1m"),
            ("auto", "expire", "1m"),
            ("expire", "manual", "1m"),
            ("manual", "auto", "1y"),
        ] {
            let fields = json!({"renewal": from, "renewal_period": period});
            let (_, after) = converge(product, site, fields, &format!("renewal = {to:?}"));
            assert_eq!(after.renewal, Renewal::parse(to));
            assert_eq!(after.renewal_period, Period::parse(period));
        }
    });
}

#[test]
fn it_converts_where_it_says_and_is_refused_elsewhere() {
    everywhere(|product, site| {
        let term = "charge_type = \"prepaid\"\npurchase_months = 12";
        let buy = |flag| (Prepaid, format!("{term}\nrenewal = \"{flag}\""));
        let end = (Postpaid, "charge_type = \"postpaid\"".to_owned());
        for (to, settings) in Renewal::ALL.map(buy).into_iter().chain([end]) {
            let fields = json!({"charge_type": if to.has_term() { "postpaid" } else { "prepaid" }});
            if product.conversion_sites(to).contains(&site) {
                let (plan, after) = converge(product, site, fields, &settings);
                assert_eq!(after.charge_type, to);
                let is_estimate = to.has_term() && product.estimates(site, true);
                assert_eq!(plan.changes[0].estimate, is_estimate);
                assert_eq!(plan.changes[0].price_unknown, None);
            } else if !to.has_term() || !product.to_prepaid.is_empty() {
                let plan = play(0, async |_| {
                    let (world, _) = world(product, site, fields, &settings);
                    world.plan(0).await.unwrap().plan
                });
                assert!(
                    plan.changes.is_empty() && plan.skipped[0].reason.contains(&format!("to {to}")),
                    "{plan:?}"
                );
            }
        }
    });
}

#[test]
fn it_is_renewed_and_keeps_its_settings() {
    everywhere(|product, site| {
        for flag in Renewal::ALL {
            let fields = json!({"renewal": flag, "renewal_period": "3m", "expires": "2028-01-31T15:59:59Z", "disk_price": 7});
            let (plan, after) = converge(product, site, fields, "paid_through = \"2029-02-01\"");
            let cost = plan.changes[0].cost.as_ref().unwrap();
            assert_eq!(cost.amount, Decimal::from(13 * 30));
            assert_eq!(plan.changes[0].estimate, product.estimates(site, false));
            assert_eq!(after.expires.unwrap().to_string(), "2029-02-28T15:59:59Z");
            assert_eq!(after.renewal, Some(flag));
            assert_eq!(after.renewal_period, Period::parse("3m"));
        }
    });
}

#[test]
fn it_is_rescued_and_then_gets_its_other_settings() {
    everywhere(|product, site| {
        let fields = json!({"isolated": true, "expires": -9, "renewal": "expire"});
        let settings = "paid_through = \"2029-06-01\"\nrenewal = \"auto\"\nrenewal_period = \"2m\"";
        let (_, after) = converge(product, site, fields, settings);
        assert_eq!(
            (after.isolated, after.renewal, after.renewal_period),
            (false, Some(Renewal::Auto), Period::parse("2m"))
        );
    });
}

#[test]
fn it_is_converted_and_renewed_in_one_run() {
    everywhere(|product, site| {
        if product.to_prepaid.contains(&site) {
            let settings = "charge_type = \"prepaid\"\npurchase_months = 1\nrenewal = \"auto\"\npaid_through = \"2028-06-15\"";
            let (plan, after) =
                converge(product, site, json!({"charge_type": "postpaid"}), settings);
            assert_eq!(plan.changes[0].extension.as_ref().unwrap().months, 5);
            assert!(after.expires.unwrap().to_string().starts_with("2028-07-01"));
        }
    });
}
