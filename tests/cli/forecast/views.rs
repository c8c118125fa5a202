//! The text and the page.

use serde_json::json;
use unicode_width::UnicodeWidthStr;

use super::{due, forecast};
use crate::support::{Cloud, Project, database, machine, subscription};

fn page(cloud: &Cloud) -> String {
    let project = cloud.connect(Project::empty());
    project.run(&["forecast", "--format=html"]).exits(0).stdout
}

#[test]
fn the_text_draws_each_month_to_scale_and_marks_the_one_that_is_short() {
    let yearly = |days, price| json!({"renewal": "auto", "renewal_period": "1y", "expires": days, "price": price});
    let instances = [machine(1, yearly(10, 10)), database(1, yearly(100, 40))];
    let cloud = Cloud::start(json!({"balance": 200, "instances": instances}));
    let project = cloud.connect(Project::empty());
    let day = forecast(&project, 12)["balance_runs_out"].take();
    let text = (project.run(&["forecast"]))
        .prints("Total for 12 months: 600.00 USD")
        .prints(&format!("runs out on {}", day.as_str().unwrap()))
        .prints("The recent bills show no pay-as-you-go use")
        .stdout;
    let bars = text.lines().filter(|line| line.contains('█'));
    let bars = bars.map(|line| (line.matches('█').count(), line.ends_with("< runs out")));
    assert_eq!(Vec::from_iter(bars), [(10, false), (40, true)]);
}

#[test]
fn the_built_in_accounts_forecast_fits_the_terminal() {
    for width in [60, 80, 140] {
        let project = Project::empty().env("COLUMNS", &width.to_string());
        let run = project.run(&["--sandbox", "forecast"]).exits(0);
        let text = run
            .prints("in the sandbox")
            .prints("Cheaper prepaid")
            .stdout;
        assert!(
            text.lines().all(|line| line.width() <= width),
            "{width}:\n{text}"
        );
    }
}

#[test]
fn the_page_has_both_charts_and_loads_nothing() {
    let instances = [machine(1, due(100)), database(1, due(50))];
    let page = page(&Cloud::start(
        json!({"balance": 400, "instances": instances}),
    ));
    assert_eq!(page.matches("<rect class=\"series-0\"").count(), 12);
    assert_eq!(page.matches("<rect class=\"series-1\"").count(), 12);
    for part in [
        "1,800.00 USD",
        "<polyline class=\"bad\"",
        "ins-00000001",
        "pay-as-you-go",
    ] {
        assert!(page.contains(part), "{part}");
    }
    for part in [
        "<script", "<link", "src=", "href=", "url(", "@import", "://",
    ] {
        assert!(!page.contains(part), "{part}");
    }
}

#[test]
fn foreign_text_stays_text_on_the_page() {
    let name = "</td><script>alert(\"{{ 7*7 }}\")</script>&amp;\u{202e}";
    let cloud = Cloud::with_instances([
        machine(1, json!({"name": name})),
        machine(
            2,
            json!({"name": name, "charge_type": "postpaid", "class": "<script>"}),
        ),
        subscription(
            1,
            json!({"name": name, "renewal": "auto", "product": "<script>"}),
        ),
        json!({"id": "<script>", "isolated": true}),
    ]);
    let page = page(&cloud);
    assert!(!page.contains("<script") && !page.contains('\u{202e}'));
    assert_eq!(
        page.matches("&lt;script&gt;alert(&quot;{{ 7*7 }}&quot;)")
            .count(),
        3
    );
    assert_eq!(page.matches("&amp;amp;").count(), 3);
}

#[test]
fn a_long_list_is_folded_on_the_page_and_cut_in_the_text() {
    let cloud = Cloud::with_instances((0..115).map(|number| machine(number, json!({}))));
    let page = page(&cloud);
    let (open, folded) = page.split_once("<details>").unwrap();
    assert_eq!(
        [open, folded].map(|part| part.matches("ins-0").count()),
        [15, 100]
    );
    (cloud.connect(Project::empty()).run(&["forecast"]))
        .prints("Expiring without renewal (115)")
        .prints("and 105 more");
}

#[test]
fn an_empty_account_has_a_forecast_in_every_format() {
    let cloud = Cloud::with_instances([]);
    let project = cloud.connect(Project::empty());
    assert_eq!(forecast(&project, 60)["total"]["amount"], "0.00");
    for format in ["text", "html"] {
        (project.run(&["forecast", "--format", format])).prints("no automatic renewal to pay for");
    }
    for months in ["--months=0", "--months=61"] {
        project.run(&["forecast", months]).exits(1).says("1..=60");
    }
}
