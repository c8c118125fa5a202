//! What `--auto-approve` may do without anyone having seen the plan.

use crate::hint::hinted;
use crate::plan::Plan;
use crate::text::count;

/// The plan is within its limits, so a `max_spend` that exists covers the purchases.
pub fn check_unattended(plan: &Plan, has_max_spend: bool) -> anyhow::Result<()> {
    const SEEN: &str = "answer the prompt, apply a saved plan (`plan --out FILE`, then `apply FILE`), or use --expect DIGEST";
    let ended_terms = plan
        .changes
        .iter()
        .filter(|change| change.ends_term())
        .count();
    let purchases = plan
        .changes
        .iter()
        .filter(|change| change.is_purchase())
        .count();
    if ended_terms > 0 {
        let what = count(ended_terms, "paid term");
        return Err(hinted(
            format!(
                "nothing was written: a move to postpaid would end {what}, which --auto-approve cannot approve"
            ),
            SEEN,
        ));
    }
    if purchases > 0 && !has_max_spend {
        return Err(hinted(
            format!(
                "nothing was written: the plan has {}, and --auto-approve alone buys nothing",
                count(purchases, "purchase")
            ),
            format!("cover the total with `limits {{ max_spend = ... }}`, or {SEEN}"),
        ));
    }
    Ok(())
}
