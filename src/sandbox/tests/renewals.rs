use super::*;
use crate::model::{add_months, billing_day};
use crate::sandbox::{Cause, demo};

fn advance(caller: &Caller, until: &str) {
    caller.cloud.advance_to(until.parse().unwrap()).unwrap();
}

/// In UTC+8.
fn charge_days(caller: &Caller) -> String {
    let charges = caller.cloud.ledger().charges;
    Vec::from_iter(charges.iter().map(|it| billing_day(it.at).to_string())).join(" ")
}

fn from_new_year(balance: u32, instances: Value) -> Caller {
    start(json!({"now": "2027-01-01T00:00:00Z", "balance": balance, "instances": instances}))
}

#[tokio::test(start_paused = true)]
async fn month_ends_are_clamped_in_the_vendors_zone_and_stay_so() {
    let machine = json!({"id": ONE, "renewal": "auto", "expires": "2027-01-30T20:00:00Z"});
    let caller = from_new_year(1000, json!([machine]));
    advance(&caller, "2027-04-01T00:00:00Z");
    assert_eq!(charge_days(&caller), "2027-01-31 2027-02-28 2027-03-28");
    assert_eq!(caller.cloud.balance(), Decimal::from(850));
}

#[tokio::test(start_paused = true)]
async fn a_renewal_costs_what_it_is_quoted_at_for_its_own_period() {
    let machine = json!({"id": ONE, "renewal": "auto", "renewal_period": "3m", "expires": 10,
                         "bandwidth_price": 2, "disk_price": 8});
    let caller = from_new_year(1000, json!([machine]));
    let inquiry = json!({"InstanceIds": [ONE], "InstanceChargePrepaid": {"Period": 3}});
    let price = &caller.ok("InquiryPriceRenewInstances", inquiry).await["Price"];
    assert_eq!(price["InstancePrice"]["DiscountPrice"], 174.0);
    assert_eq!(price["BandwidthPrice"]["DiscountPrice"], 6.0);
    advance(&caller, "2027-07-01T00:00:00Z");
    assert_eq!(charge_days(&caller), "2027-01-11 2027-04-11");
    let charge = caller.cloud.ledger().charges.remove(0);
    assert_eq!((charge.cause, charge.months), (Cause::Renewal, 3));
    assert_eq!(charge.amount, Decimal::from(180));
}

#[tokio::test(start_paused = true)]
async fn a_short_balance_is_tried_daily_and_the_term_runs_from_the_old_expiry() {
    let caller = from_new_year(49, json!([{"id": ONE, "renewal": "auto", "expires": 1}]));
    advance(&caller, "2027-01-04T12:00:00Z");
    caller.edit(json!({"balance": 50}));
    advance(&caller, "2027-01-20T00:00:00Z");
    assert_eq!(charge_days(&caller), "2027-01-05");
    assert_eq!(caller.expiry(ONE), "2027-02-02T00:00:00Z");
}

#[tokio::test(start_paused = true)]
async fn what_is_not_renewed_is_isolated_and_then_destroyed() {
    let instances = json!([
        {"id": ONE, "expires": 1},
        {"id": TWO, "expires": -2, "renewal": "auto", "isolated": true},
        {"id": DATABASE, "charge_type": "postpaid"},
    ]);
    let caller = from_new_year(1000, instances);
    advance(&caller, "2027-01-08T12:00:00Z");
    assert!(!caller.instance(ONE).isolated);
    advance(&caller, "2027-01-09T12:00:00Z");
    assert!(caller.instance(ONE).isolated);
    advance(&caller, "2027-01-16T12:00:00Z");
    assert_eq!(caller.cloud.instances(), [caller.instance(DATABASE)]);
    assert_eq!(caller.cloud.ledger().charges, []);
    let past = "2027-01-01T00:00:00Z".parse().unwrap();
    assert!(caller.cloud.advance_to(past).is_err());
}

#[test]
fn the_built_in_account_runs_out_of_money_within_the_year() {
    let now = "2027-01-01T00:00:00Z".parse().unwrap();
    let is_short_after = |months| {
        let mut account = demo::open(Site::International, now).unwrap();
        let end = add_months(now, months);
        account.pass_time(now, end);
        let unpaid = |it: &Instance| it.renewal == Some(Renewal::Auto) && it.expires < Some(end);
        account.fleet.all().iter().any(unpaid)
    };
    assert!(!is_short_after(5));
    assert!(is_short_after(6));
}
