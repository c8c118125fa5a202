//! Cloud disks.

use serde_json::json;

use super::api::{Answer, Api, Call, Page, Place, Quoted, Which, charge_type, ids, prepaid, twin};
use crate::model::{Instance, Order, Product, Renewal, Site, Sizes};
use crate::tencent::wire::{List, Scalar, reply};
use crate::tencent::{Action, Purpose, Service, tag};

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

/// Access policies count disks as part of CVM.
const SERVICE: Service = Service::new("cbs", "2017-03-12").in_cam_under("cvm");
const DESCRIBE: Action = SERVICE.action("DescribeDisks", 10);
const CONVERT: Action = SERVICE.action("ModifyDisksChargeType", 10);
const RENEW: Action = SERVICE.action("RenewDisk", 20);
const PRICE_NEW: Action = SERVICE.action("InquiryPriceCreateDisks", 10);
const PRICE_RENEWAL: Action = SERVICE.action("InquiryPriceRenewDisks", 10);

pub const API: &Api = &Api {
    product: PRODUCT,
    actions: &[
        (&DESCRIBE, Purpose::Instances),
        (&PRICE_RENEWAL, Purpose::QuoteRenewal),
        (&PRICE_NEW, Purpose::QuoteConversion),
        (&RENEW, Purpose::Renew),
        (&CONVERT, Purpose::ToPrepaid),
        (&CONVERT, Purpose::ToPostpaid),
    ],
    times_name_zone: false,
    regions: None,
    describe,
    quote,
    tariffs: None,
    set_flag: None,
    order,
};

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

fn describe<'a>(at: Place<'a>, which: Which) -> Answer<'a, Page> {
    let mut parameters = which.parameters(PRODUCT, "DiskIds");
    if let Which::From(_) = which {
        // Every machine has a system disk, and those would only be dropped again.
        parameters["Filters"] = json!([{ "Name": "portable", "Values": ["TRUE"] }]);
    }
    at.read((&DESCRIBE, parameters), |reply: Described| {
        Page::new(reply.disk_set, reply.total_count, Disk::into_instance)
    })
}

fn quote<'a>(at: Place<'a>, instances: &[&Instance], order: Order) -> Quoted<'a> {
    let call = if let Order::Renew(term) = order {
        let terms = vec![json!({ "Period": term.months }); instances.len()];
        let parameters = json!({ "DiskIds": ids(instances), "DiskChargePrepaids": terms });
        (&PRICE_RENEWAL, parameters)
    } else {
        let more = match order.term().map(prepaid) {
            Some(term) => json!({ "DiskChargeType": "PREPAID", "DiskChargePrepaid": term }),
            None => json!({ "DiskChargeType": "POSTPAID_BY_HOUR" }),
        };
        (&PRICE_NEW, twin(instances, more)?)
    };
    Some(at.read(call, move |reply: Priced| {
        let price = reply.disk_price?;
        let amount = match order.term() {
            Some(_) => price.discount_price.decimal(),
            // The plain one is rounded to cents, and a disk can cost less than one an hour.
            None => {
                (price.unit_price_discount_high.decimal()).or(price.unit_price_discount.decimal())
            }
        };
        Some(at.client.money(amount?, ""))
    }))
}

fn order(instance: &Instance, order: Order) -> Option<Call> {
    let (id, term) = (&instance.id, order.term().map(prepaid));
    if !order.is_conversion() {
        return Some((&RENEW, json!({ "DiskId": id, "DiskChargePrepaid": term })));
    }
    let parameters = match term {
        Some(term) => json!({ "DiskIds": [id], "DiskChargePrepaid": term }),
        None => json!({ "DiskIds": [id], "DiskChargePostpaid": true }),
    };
    Some((&CONVERT, parameters))
}

impl Disk {
    fn into_instance(self) -> Option<Instance> {
        let charge_type = charge_type(&self.disk_charge_type);
        let size = self.disk_type.text().zip(self.disk_size.integer::<u64>());
        let spec = size.map(|(medium, size)| {
            json!({
                "DiskType": medium,
                "DiskSize": size,
                "DiskBackupQuota": self.disk_backup_quota.positive::<u64>(),
                "ThroughputPerformance": self.throughput_performance.positive::<u64>(),
            })
        });
        let mut machines = self.instance_id_list.into_iter();
        Some(Instance {
            name: self.disk_name.into_string(),
            renewal: Renewal::parse(self.renew_flag.as_str()),
            expires: self.deadline_time.time(),
            tags: tag::collect_labels(self.tags),
            project_id: self.placement.and_then(|it| it.project_id.integer()),
            is_shared: machines.len() > 1,
            attached_to: (self.instance_id.text()).or_else(|| machines.find_map(Scalar::text)),
            is_part: self.portable.is("false") || self.disk_usage.is("SYSTEM_DISK"),
            isolated: self.disk_state.is("TORECYCLE"),
            busy: self.disk_state.is_any_of(&PASSING_STATES),
            spec: spec.map(Box::new),
            ..Instance::new(self.disk_id.text()?, Some(PRODUCT), charge_type)
        })
    }
}
