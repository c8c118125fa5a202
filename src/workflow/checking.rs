//! Reads what a check needs.

use super::forecasting::{self, Detail};
use super::{Session, Survey};
use crate::apply::{self, Journal};
use crate::check::{self, Finding, Kind, Report};
use crate::config::Inputs;
use crate::forecast::Horizon;
use crate::model::billing_day;
use crate::text::count;

pub async fn report(session: &Session, inputs: &Inputs, days: u16) -> anyhow::Result<Report> {
    let survey = Survey::take(session, inputs, |_| {}).await?;
    let plan = survey.plan().await?;
    let horizon = Horizon::of_days(survey.cloud.now(), days);
    let now = horizon.from;
    let resolver = survey.resolver(now)?;
    let mut report = Report {
        format_version: check::FORMAT_VERSION,
        sandbox: survey.cloud.is_sandbox(),
        created_at: now,
        days,
        instances: resolver.instances().count(),
        findings: plan.iter().flat_map(check::of_drift).collect(),
        warnings: forecasting::out_of_view(&survey),
        notes: survey.notes(),
        ..Report::default()
    };
    let journal = Journal::open(&survey.cloud.data_directory);
    for (account, forecast, notes) in
        forecasting::forecasts(&survey, &resolver, None, horizon, &Detail::default()).await?
    {
        let own = check::of_instances(&forecast, &resolver, account, now);
        report.findings.extend(own?);
        report.findings.extend(check::of_balance(&forecast, days));
        let (client, reading) = (&survey.cloud.clients[account], &survey.readings[account]);
        let open = apply::open_orders(client, &forecast.id, &reading.inventory.claims, &journal);
        for open in open.await {
            report.findings.push(Finding {
                kind: Kind::OpenOrder,
                id: Some(open.id.clone()),
                account: Some(forecast.id.clone()),
                date: open.first_order().map(|order| billing_day(order.at)),
                message: open.to_string(),
            });
        }
        report.notes.extend(notes);
        // Without a balance to cover them, prices decide nothing.
        if !forecasting::ignores_balance(&forecast) {
            report.errors.extend(forecasting::gaps(&forecast));
            if let Some(first) = forecast.unpriced.first() {
                let some = count(forecast.unpriced.len(), "instance");
                report.notes.push(format!(
                    "the balance was not checked against {some} without a price; for {}: {}",
                    first.id, first.reason
                ));
            }
        }
        report.accounts.push(forecast.id);
    }
    report.errors.extend(journal.fault());
    report.findings.sort_by_key(Finding::rank);
    Ok(report)
}
