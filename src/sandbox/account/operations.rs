//! Accepted writes, from the order to the moment they take effect.

use jiff::Timestamp;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::instance::{Finished, Running};
use super::{Account, Cause, Charge, Instance, Outcome};
use crate::model::{ChargeType, Period, Renewal, add_months};
use crate::sandbox::{Scenario, calendar};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Change {
    Flag {
        renewal: Renewal,
        /// `None` keeps it.
        period: Option<Period>,
    },
    ToPrepaid {
        months: u16,
        renewal: Renewal,
        disks: bool,
        cost: Decimal,
    },
    ToPostpaid {
        disks: bool,
    },
    Renew {
        months: u16,
        /// An order that carries a flag resets the period too. `None` keeps both.
        renewal: Option<Renewal>,
        cost: Decimal,
    },
}

impl Change {
    /// A flag set through the product's own API, where auto-renewal is always monthly.
    pub fn product_flag(renewal: Renewal) -> Self {
        let period = (renewal == Renewal::Auto).then_some(Period::MONTH);
        Self::Flag { renewal, period }
    }

    /// `None` is a move to postpaid.
    pub fn conversion(instance: &Instance, term: Option<(u16, Renewal)>, disks: bool) -> Self {
        term.map_or(Self::ToPostpaid { disks }, |(months, renewal)| {
            Self::ToPrepaid {
                months,
                renewal,
                disks,
                cost: instance.cost(months, disks),
            }
        })
    }

    pub fn renewal(
        instance: &Instance,
        months: u16,
        renewal: Option<Renewal>,
        disks: bool,
    ) -> Self {
        let cost = instance.cost(months, disks);
        Self::Renew {
            months,
            renewal,
            cost,
        }
    }

    /// Why it is charged, for how many months, and how much.
    pub fn price(&self) -> Option<(Cause, u16, Decimal)> {
        match *self {
            Self::ToPrepaid { months, cost, .. } => Some((Cause::Purchase, months, cost)),
            Self::Renew { months, cost, .. } => Some((Cause::Extension, months, cost)),
            Self::Flag { .. } | Self::ToPostpaid { .. } => None,
        }
    }

    fn apply(&self, instance: &mut Instance, now: Timestamp, rules: &Scenario) {
        match *self {
            Self::Flag { renewal, period } => {
                instance.renewal = Some(renewal);
                instance.renewal_period = period.or(instance.renewal_period);
            }
            Self::ToPrepaid {
                months,
                renewal,
                disks,
                ..
            } => {
                instance.charge_type = ChargeType::Prepaid;
                instance.renewal = Some(renewal);
                instance.renewal_period = Some(Period::MONTH);
                instance.expires = Some(add_months(calendar::whole_second(now), months));
                instance.disks_prepaid |= disks;
                instance.flag_locked_until = Some(calendar::plus_ms(now, rules.flag_lock_ms));
            }
            Self::Renew {
                months, renewal, ..
            } => {
                let short = -i64::from(rules.short_days) * calendar::DAY_MS;
                instance.expires =
                    (instance.expires).map(|it| calendar::plus_ms(add_months(it, months), short));
                instance.isolated = false;
                if renewal.is_some() && instance.expires.is_some() {
                    (instance.renewal, instance.renewal_period) = (renewal, Some(Period::MONTH));
                }
            }
            Self::ToPostpaid { disks } => {
                instance.charge_type = ChargeType::Postpaid;
                instance.disks_prepaid &= !disks;
                instance.end_term();
            }
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Operation {
    /// Its request's position in the ledger.
    pub write: usize,
    pub id: String,
    pub change: Change,
    pub due: Timestamp,
    pub fails: bool,
    /// The instance shows it, and takes no other write meanwhile.
    pub occupies: bool,
}

impl Account {
    /// A purchase is paid for here, before it shows.
    pub fn begin(&mut self, operation: Operation) {
        let Some(write) = self.ledger.writes.get_mut(operation.write) else {
            return;
        };
        write.outcome = Outcome::Pending;
        let now = write.arrived;
        if operation.occupies {
            let lingers_ms = (operation.due.as_millisecond() - now.as_millisecond()) / 3;
            let running = Running {
                action: write.action.clone(),
                request_id: write.request_id.clone(),
                shows: calendar::plus_ms(now, lingers_ms),
                until: operation.due,
            };
            self.fleet
                .update(&operation.id, |instance| instance.operation = Some(running));
        }
        if let Some((cause, months, cost)) = operation.change.price()
            && !operation.fails
        {
            let request_id = Some(write.request_id.clone());
            self.charge(Charge {
                id: operation.id.clone(),
                cause,
                months,
                amount: cost,
                at: now,
                request_id,
            });
        }
        let position = self.pending.partition_point(|it| it.due <= operation.due);
        self.pending.insert(position, operation);
    }

    /// Finishes what is due. Nothing runs in the background: every look at the account does this.
    pub fn settle(&mut self, now: Timestamp) {
        while let Some(operation) = self.pending.pop_front_if(|operation| operation.due <= now) {
            self.finish(operation);
        }
    }

    fn finish(&mut self, operation: Operation) {
        let Some(write) = self.ledger.writes.get_mut(operation.write) else {
            return;
        };
        let exists = self.fleet.update(&operation.id, |instance| {
            if !operation.fails {
                operation.change.apply(instance, operation.due, &self.rules);
            }
            if operation.occupies {
                instance.operation = None;
                instance.last_operation = Some(Finished {
                    action: write.action.clone(),
                    request_id: write.request_id.clone(),
                    failed: operation.fails,
                });
            }
        });
        write.settled = Some(operation.due);
        if exists && !operation.fails {
            write.changed.push(operation.id);
            if write.outcome == Outcome::Pending {
                write.outcome = Outcome::Done;
            }
        } else {
            write.outcome = Outcome::Failed;
        }
    }
}
