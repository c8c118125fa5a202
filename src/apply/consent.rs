//! What `--auto-approve` may do without anyone having seen the plan.

use crate::hint::hinted;
use crate::plan::{Change, Plan};
use crate::text::count;

/// The plan is within its limits, so a `max_spend` that exists covers the purchases.
pub fn check_unattended(plan: &Plan, has_max_spend: bool) -> anyhow::Result<()> {
    const SEEN: &str = "answer the prompt, apply a saved plan (`plan --out FILE`, then `apply FILE`), or use --expect DIGEST";
    let (ended_terms, purchases) = (
        plan.count(Change::ends_term),
        plan.count(Change::is_purchase),
    );
    if ended_terms > 0 {
        let what = count(ended_terms, "paid term");
        let message = format!(
            "nothing was written: a move to postpaid would end {what}, which --auto-approve cannot approve"
        );
        return Err(hinted(message, SEEN));
    }
    if purchases > 0 && !has_max_spend {
        let what = count(purchases, "purchase");
        let message = format!(
            "nothing was written: the plan has {what}, and --auto-approve alone buys nothing"
        );
        let hint = format!("cover the total with `limits {{ max_spend = ... }}`, or {SEEN}");
        return Err(hinted(message, hint));
    }
    Ok(())
}
