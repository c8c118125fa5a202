//! Cloud disks.

use serde_json::json;

use super::api::{Answer, Api, Page, Which, charge_type, ids, prepaid, twin};
use crate::model::{Instance, Money, Order, Product, Renewal, Site, Sizes};
use crate::tencent::wire::{List, Scalar, reply};
use crate::tencent::{Action, Client, Purpose, Service, Table, Write, tag};

const PRODUCT: &Product = &Product {
    names: &["disk", "cbs"],
    code: "p_cbs",
    noun: "disk",
    id_prefixes: &["disk-"],
    to_prepaid: &[Site::China],
    to_postpaid: &[Site::China],
    estimated_conversion: &Site::ALL,
    attaches: true,
    sizes: Sizes {
        renewal_quote: 20,
        ..Sizes::USUAL
    },
    ..Product::USUAL
};

const SERVICE: Service = Service {
    name: "cbs",
    version: "2017-03-12",
};
/// Access policies count disks as part of CVM.
const CAM: &str = "cvm";
const DESCRIBE: Action = SERVICE.action("DescribeDisks", 10).in_cam_under(CAM);
const CONVERT: Action = SERVICE
    .action("ModifyDisksChargeType", 10)
    .in_cam_under(CAM);
const RENEW: Action = SERVICE.action("RenewDisk", 20).in_cam_under(CAM);
const PRICE_NEW: Action = SERVICE
    .action("InquiryPriceCreateDisks", 10)
    .in_cam_under(CAM);
const PRICE_RENEWAL: Action = SERVICE
    .action("InquiryPriceRenewDisks", 10)
    .in_cam_under(CAM);
const ACTIONS: Table = &[
    (&DESCRIBE, Purpose::Instances),
    (&PRICE_RENEWAL, Purpose::QuoteRenewal),
    (&PRICE_NEW, Purpose::QuoteConversion),
    (&RENEW, Purpose::Renew),
    (&CONVERT, Purpose::ToPrepaid),
    (&CONVERT, Purpose::ToPostpaid),
];
const PASSING_STATES: [&str; 5] = [
    "ATTACHING",
    "DETACHING",
    "EXPANDING",
    "ROLLBACKING",
    "DUMPING",
];

reply! {
    struct Described { total_count: Scalar, disk_set: List<Disk> }
    struct Disk {
        disk_id: Scalar,
        disk_name: Scalar,
        disk_state: Scalar,
        disk_usage: Scalar,
        disk_charge_type: Scalar,
        disk_type: Scalar,
        disk_size: Scalar,
        disk_backup_quota: Scalar,
        throughput_performance: Scalar,
        portable: Scalar,
        renew_flag: Scalar,
        deadline_time: Scalar,
        instance_id: Scalar,
        instance_id_list: List<Scalar>,
        placement: Option<Placement>,
        tags: List<tag::Label>,
    }
    struct Placement { project_id: Scalar }
    struct Priced { disk_price: Option<Price> }
    struct Price { discount_price: Scalar, unit_price_discount: Scalar, unit_price_discount_high: Scalar }
}

pub struct Disks;

impl Api for Disks {
    fn product(&self) -> &'static Product {
        PRODUCT
    }

    fn actions(&self) -> Table {
        ACTIONS
    }

    fn describe<'a>(
        &self,
        client: &'a Client,
        region: &'a str,
        which: Which<'a>,
    ) -> Answer<'a, Page> {
        let mut parameters = which.parameters(PRODUCT, "DiskIds");
        if let Which::From(_) = which {
            // Every machine has a system disk, and those would only be dropped again.
            parameters["Filters"] = json!([{ "Name": "portable", "Values": ["TRUE"] }]);
        }
        Box::pin(async move {
            let reply: Described = client
                .read(DESCRIBE.request(Some(region), parameters))
                .await?;
            Ok(Page::new(
                region,
                reply.disk_set,
                &reply.total_count,
                Disk::into_instance,
            ))
        })
    }

    fn quote<'a>(
        &self,
        client: &'a Client,
        region: &'a str,
        instances: &'a [&'a Instance],
        order: Order,
    ) -> Answer<'a, Option<Money>> {
        let (action, parameters) = match (order, order.term()) {
            (Order::Renew(term), _) => {
                let terms = vec![json!({ "Period": term.months }); instances.len()];
                (
                    &PRICE_RENEWAL,
                    Some(json!({ "DiskIds": ids(instances), "DiskChargePrepaids": terms })),
                )
            }
            (_, Some(term)) => (
                &PRICE_NEW,
                twin(
                    instances,
                    json!({ "DiskChargeType": "PREPAID", "DiskChargePrepaid": prepaid(term) }),
                ),
            ),
            (_, None) => (
                &PRICE_NEW,
                twin(instances, json!({ "DiskChargeType": "POSTPAID_BY_HOUR" })),
            ),
        };
        Box::pin(async move {
            let Some(parameters) = parameters else {
                return Ok(None);
            };
            let reply: Priced = client
                .read(action.request(Some(region), parameters))
                .await?;
            let amount = reply.disk_price.and_then(|price| match order.term() {
                Some(_) => price.discount_price.decimal(),
                // The plain one is rounded to cents, and a disk can cost less than one an hour.
                None => (price.unit_price_discount_high.decimal())
                    .or(price.unit_price_discount.decimal()),
            });
            Ok(amount.map(|amount| client.money(amount, "")))
        })
    }

    fn order(&self, region: &str, instance: &Instance, order: Order) -> Option<Write> {
        let (id, term) = (&instance.id, order.term().map(prepaid));
        let (action, parameters) = match (order, term) {
            (Order::Renew(_), term) => (&RENEW, json!({ "DiskId": id, "DiskChargePrepaid": term })),
            (_, Some(term)) => (
                &CONVERT,
                json!({ "DiskIds": [id], "DiskChargePrepaid": term }),
            ),
            (_, None) => (
                &CONVERT,
                json!({ "DiskIds": [id], "DiskChargePostpaid": true }),
            ),
        };
        Some(action.write(Some(region), parameters))
    }
}

impl Disk {
    fn into_instance(self) -> Option<Instance> {
        let extra = |amount: &Scalar| amount.integer::<u64>().filter(|amount| *amount > 0);
        let size = self.disk_type.text().zip(self.disk_size.integer::<u64>());
        let spec = size.map(|(medium, size)| {
            json!({
                "DiskType": medium,
                "DiskSize": size,
                "DiskBackupQuota": extra(&self.disk_backup_quota),
                "ThroughputPerformance": extra(&self.throughput_performance),
            })
        });
        let machines = self.instance_id_list.0;
        Some(Instance {
            name: self.disk_name.into_string(),
            renewal: Renewal::parse(self.renew_flag.as_str()),
            expires: self.deadline_time.time(),
            tags: tag::collect_labels(self.tags),
            project_id: self.placement.and_then(|it| it.project_id.integer()),
            is_shared: machines.len() > 1,
            attached_to: (self.instance_id.text())
                .or_else(|| machines.into_iter().find_map(Scalar::text)),
            is_part: self.portable.is_any_of(&["false"])
                || self.disk_usage.is_any_of(&["SYSTEM_DISK"]),
            isolated: self.disk_state.is_any_of(&["TORECYCLE"]),
            busy: self.disk_state.is_any_of(&PASSING_STATES),
            spec: spec.map(Box::new),
            ..Instance::new(
                self.disk_id.text()?,
                Some(PRODUCT),
                charge_type(&self.disk_charge_type),
            )
        })
    }
}
