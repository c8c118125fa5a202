//! When one instance is charged.

use jiff::Timestamp;
use jiff::civil::Date;

use super::Horizon;
use super::quotes::Item;
use crate::model::{Inquiry, Instance, Period, Renewal};

pub struct Schedule<'a> {
    pub item: Item<'a>,
    pub days: Vec<Date>,
    /// Why no price can be asked for.
    pub obstacle: Option<&'static str>,
    pub is_period_assumed: bool,
}

impl<'a> Schedule<'a> {
    /// As the instance is now. `None` when it will not be charged within the horizon.
    pub fn current(instance: &'a Instance, horizon: &Horizon) -> Option<Self> {
        (instance.renewal == Some(Renewal::Auto) && !instance.isolated).then_some(())?;
        let (expires, period) = (instance.expires, instance.period());
        Self::automatic(instance, Inquiry::Renewal, expires, period, horizon)
    }

    /// On automatic renewal with this expiry and period.
    pub fn automatic(
        instance: &'a Instance,
        inquiry: Inquiry,
        expires: Option<Timestamp>,
        period: Option<Period>,
        horizon: &Horizon,
    ) -> Option<Self> {
        if expires.is_some_and(|expires| expires >= horizon.until) {
            return None;
        }
        let months = period.unwrap_or(Period::MONTH).months();
        let mut days = expires.map_or_else(Vec::new, |expires| horizon.renewals(expires, months));
        let is_foreign = period.is_none()
            && (instance.listing.as_ref()).is_some_and(|listing| listing.has_foreign_period);
        if is_foreign {
            days.truncate(1);
        }
        let obstacle = if expires.is_none() {
            Some("the cloud does not say when it expires")
        } else {
            is_foreign.then_some("its renewal period is no number of months")
        };
        Some(Self {
            item: Item {
                instance,
                inquiry,
                months,
            },
            days,
            obstacle,
            is_period_assumed: period.is_none() && obstacle.is_none(),
        })
    }
}
