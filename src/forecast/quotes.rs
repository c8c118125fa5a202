//! The sums that are known, and the batches that have yet to be priced.

use std::collections::{BTreeMap, HashMap};

use rust_decimal::Decimal;

use crate::model::{Batch, Inquiry, Instance, Sum};

/// One period of one instance.
#[derive(Clone, Copy)]
pub struct Item<'a> {
    pub instance: &'a Instance,
    pub inquiry: Inquiry,
    pub months: u16,
}

type Key<'a> = (Inquiry, u16, Vec<&'a str>);

/// For one account.
#[derive(Default)]
pub struct Quotes<'a> {
    known: HashMap<Key<'a>, Sum<'a>>,
    /// With what is already known to have no price taken out of the batch and put in the sum.
    wanted: BTreeMap<Key<'a>, (Batch<'a>, Sum<'a>)>,
    /// So that an instance at fault spoils only the first batch that it is in.
    unpriced: HashMap<(Inquiry, u16, &'a str), String>,
    /// By id, a month's price on the bills of each instance that was looked for there.
    billed: HashMap<&'a str, Billed>,
    /// Each instance is quoted alone.
    pub(super) is_itemised: bool,
}

enum Billed {
    Unread,
    Never,
    Monthly(Decimal),
}

impl<'a> Quotes<'a> {
    pub fn new(is_itemised: bool) -> Self {
        Self {
            is_itemised,
            ..Self::default()
        }
    }

    pub fn wanted(&self) -> Vec<Batch<'a>> {
        Vec::from_iter(self.wanted.values().map(|(batch, _)| batch.clone()))
    }

    /// Takes one sum for each of [`Self::wanted`], in its order. Gives the instances to look for
    /// on the bills.
    pub fn learn(&mut self, sums: Vec<Sum<'a>>) -> Vec<&'a Instance> {
        let mut unquoted = Vec::new();
        for ((key, (batch, left_out)), mut sum) in
            std::mem::take(&mut self.wanted).into_iter().zip(sums)
        {
            for (instance, reason) in &sum.unpriced {
                let item = (batch.inquiry, batch.months, instance.id.as_str());
                self.unpriced.insert(item, reason.clone());
                if batch.inquiry == Inquiry::Renewal && !self.billed.contains_key(item.2) {
                    self.billed.insert(item.2, Billed::Unread);
                    unquoted.push(*instance);
                }
            }
            sum.add(left_out);
            self.known.insert(key, sum);
        }
        unquoted
    }

    /// Takes a month's price by id. Unless `is_all`, the bills may hold more.
    pub fn learn_bills(&mut self, prices: HashMap<String, Decimal>, is_all: bool) {
        for (id, billed) in &mut self.billed {
            match (prices.get(*id), &billed) {
                (Some(price), _) => *billed = Billed::Monthly(*price),
                (None, Billed::Unread) if is_all => *billed = Billed::Never,
                _ => {}
            }
        }
    }

    /// Prices what has no quote from its last bill.
    fn add_billed(&self, sum: &mut Sum<'a>, months: u16) {
        for (instance, reason) in std::mem::take(&mut sum.unpriced) {
            match self.billed.get(instance.id.as_str()) {
                Some(Billed::Monthly(price)) => {
                    let cost = price.saturating_mul(months.into()).round_dp(2);
                    sum.amount = sum.amount.saturating_add(cost);
                    let reason = format!("it is priced from its last bill: {reason}");
                    sum.estimated.push((instance, reason));
                }
                Some(Billed::Never) => {
                    let reason = format!("it is on no recent bill, and {reason}");
                    sum.unpriced.push((instance, reason));
                }
                _ => sum.unpriced.push((instance, reason)),
            }
        }
    }

    /// The price of each item so many times. `None` until the batches that it wants are learnt.
    pub(super) fn sum(
        &mut self,
        items: impl IntoIterator<Item = (Item<'a>, i64)>,
    ) -> Option<Sum<'a>> {
        let mut merged: BTreeMap<_, (Item, i64)> = BTreeMap::new();
        for (item, times) in items {
            let key = (item.instance.id.as_str(), item.inquiry, item.months);
            merged.entry(key).or_insert((item, 0)).1 += times;
        }
        let mut groups: BTreeMap<_, Vec<&Instance>> = BTreeMap::new();
        for (item, times) in merged.into_values().filter(|(_, times)| *times != 0) {
            let (product, region) = (item.instance.known_as, &item.instance.region);
            let key = (product, region, item.inquiry, item.months, times);
            groups.entry(key).or_default().push(item.instance);
        }
        // Gathered first, so that every batch is asked for in one round.
        let mut sums = Vec::new();
        for ((product, _, inquiry, months, times), instances) in groups {
            let size = if self.is_itemised {
                1
            } else {
                inquiry.batch_size(product)
            };
            for instances in instances.chunks(size) {
                sums.push(self.batch(inquiry, months, instances).map(|mut sum| {
                    self.add_billed(&mut sum, months);
                    sum.amount = sum.amount.saturating_mul(Decimal::from(times));
                    sum
                }));
            }
        }
        sums.into_iter().sum()
    }

    fn batch(
        &mut self,
        inquiry: Inquiry,
        months: u16,
        members: &[&'a Instance],
    ) -> Option<Sum<'a>> {
        let ids = members.iter().map(|instance| instance.id.as_str());
        let key = (inquiry, months, ids.collect());
        if let Some(sum) = self.known.get(&key) {
            return Some(sum.clone());
        }
        let (mut instances, mut left_out) = (Vec::new(), Sum::default());
        for &instance in members {
            match self.unpriced.get(&(inquiry, months, instance.id.as_str())) {
                Some(reason) => left_out.unpriced.push((instance, reason.clone())),
                None => instances.push(instance),
            }
        }
        if instances.is_empty() {
            return Some(left_out);
        }
        let batch = Batch {
            inquiry,
            months,
            instances,
        };
        self.wanted.insert(key, (batch, left_out));
        None
    }
}
