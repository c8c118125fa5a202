//! Billing: the renewal listing of every prepaid product, and the balance.

use serde_json::json;

use super::action::{Action, Purpose, Service, Table};
use super::wire::{List, Scalar, reply};
use super::{ApiError, Client, PAGE_SIZE, Paged, Write};
use crate::model::{
    ChargeType, Instance, Listing, Money, Period, Renewal, is_region, project_name,
};

pub(super) const SERVICE: Service = Service::new("billing", "2018-07-09").in_cam_under("finance");
const DESCRIBE: Action = SERVICE.action("DescribeRenewInstances", 20);
const SET_RENEWAL: Action = SERVICE.action("SetRenewal", 20);
const BALANCE: Action = SERVICE.action("DescribeAccountBalance", 20);
pub(super) const ACTIONS: Table = &[
    (&DESCRIBE, Purpose::Always),
    (&BALANCE, Purpose::Balance),
    (&SET_RENEWAL, Purpose::SetFlag),
];

/// Billing's region for what has none.
const NO_REGION: &str = "ap-others";

reply! {
    struct Described { instance_list: List<Listed>, next_token: Scalar }
    struct Listed {
        instance_id: Scalar,
        instance_name: Scalar,
        product_code: Scalar,
        project_name: Scalar,
        region_code: Scalar,
        status: Scalar,
        renew_flag: Scalar,
        renew_period: Scalar,
        renew_period_unit: Scalar,
        expire_time: Scalar,
    }
    struct Balance { real_balance: Scalar, real_credit_balance: Scalar }
}

/// Which part of the listing to read.
#[derive(Clone, Copy)]
pub enum Query<'a> {
    Forward,
    Backward,
    /// At most [`PAGE_SIZE`] of them.
    Ids(&'a [&'a str]),
}

/// One page. No instance in it knows its product yet.
pub async fn page(client: &Client, query: Query<'_>, token: Option<&str>) -> Paged<Instance> {
    let mut parameters = json!({ "MaxResults": PAGE_SIZE, "NextToken": token });
    match query {
        Query::Forward => {}
        Query::Backward => parameters["Reverse"] = json!(true),
        Query::Ids(ids) => parameters["InstanceIdList"] = json!(ids),
    }
    let reply: Described = client.read(DESCRIBE.request(None, parameters)).await?;
    let listed = reply.instance_list.into_iter();
    let instances = listed.filter_map(Listed::into_instance).collect();
    Ok((instances, reply.next_token.text()))
}

/// What the account can spend, if the reply says.
pub async fn balance(client: &Client) -> Result<Option<Money>, ApiError> {
    let reply: Balance = client.read(BALANCE.request(None, json!({}))).await?;
    // The credit balance appears to include the cash, so the two are never added.
    let amount = (reply.real_balance.cents()).max(reply.real_credit_balance.cents());
    Ok(amount.map(|amount| Money::new(amount, client.gateway().site().currency())))
}

/// Without a period, the cloud resets it to the product's default.
pub fn set_renewal(id: &str, listing: &Listing, renewal: Renewal, period: Option<Period>) -> Write {
    let (length, unit) = period.map(Period::in_units).unzip();
    let parameters = json!({
        "InstanceId": id,
        "ProductCode": listing.product_code,
        "RegionCode": listing.region_code.as_deref().unwrap_or(NO_REGION),
        "RenewFlag": renewal.flag(),
        "RenewPeriod": length.map(|length| length.to_string()),
        "RenewPeriodUnit": unit,
    });
    SET_RENEWAL.write(None, parameters)
}

impl Listed {
    fn into_instance(self) -> Option<Instance> {
        let id = self.instance_id.text()?;
        let parts = (self.renew_period.positive::<u32>()).zip(self.renew_period_unit.text());
        let shown = parts.map(|(length, unit)| format!("{length}{unit}"));
        let period = shown.as_deref().and_then(Period::parse);
        let region_code = self.region_code.text();
        Some(Instance {
            name: self.instance_name.into_string(),
            region: (region_code.clone()).filter(|code| is_region(code) && code != NO_REGION),
            renewal: Renewal::parse(self.renew_flag.as_str()),
            expires: self.expire_time.time(),
            project: (self.project_name.text()).map(|name| project_name(&name).to_owned()),
            isolated: self.status.is("ISOLATED"),
            listing: Some(Listing {
                product_code: self.product_code.into_string(),
                region_code,
                period,
                expires: self.expire_time.time(),
                has_foreign_period: shown.is_some() && !period.is_some_and(Period::is_settable),
            }),
            ..Instance::new(id, None, ChargeType::Prepaid)
        })
    }
}
