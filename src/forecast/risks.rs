//! The instances that can be lost.

use jiff::civil::Date;

use super::schedule::Schedule;
use super::{Account, Entry, Risks};
use crate::model::{Instance, Renewal};

pub fn risks(account: &Account, schedules: &[Schedule], runs_out: Option<Date>) -> Risks {
    let those = |reason: &dyn Fn(&Instance) -> Option<&'static str>| {
        let instances = account.instances.iter();
        account.entries(instances.filter_map(|it| Some((*it, reason(it)?.to_owned()))))
    };
    let horizon = account.horizon;
    let expiring = |instance: &Instance| {
        let is_due = (instance.expires).is_none_or(|expires| expires < horizon.until);
        (instance.charge_type.has_term() && !instance.isolated && is_due).then_some(())?;
        match instance.renewal {
            Some(Renewal::Auto) => None,
            Some(Renewal::Manual) => Some("manual renewal"),
            Some(Renewal::Expire) => Some("set to expire"),
            None => Some("no renewal setting"),
        }
    };
    let overdue = |instance: &Instance| {
        let is_automatic = instance.renewal == Some(Renewal::Auto) && !instance.isolated;
        (is_automatic && instance.expires? < horizon.from).then_some("not renewed yet")
    };
    let mut uncovered: Vec<Entry> = (schedules.iter())
        .filter_map(|schedule| {
            let runs_out = runs_out?;
            let day = schedule.days.iter().find(|day| **day >= runs_out)?;
            Some(Entry {
                date: Some(*day),
                ..account.entry(schedule.item.instance, "balance too low".to_owned())
            })
        })
        .collect();
    uncovered.sort_by_key(|entry| entry.date);
    Risks {
        isolated: those(&|instance| instance.isolated.then_some("isolated")),
        overdue: those(&overdue),
        expiring: those(&expiring),
        uncovered,
    }
}
