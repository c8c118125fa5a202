//! What the comment says, and what it cannot be made to say.

use serde_json::json;

use super::hosts::Kind;
use super::team::{PLAN, Repository, Team, account, cloud, purchase, renew, resource};
use crate::support::machine;

const EVERYTHING: &str = "policy \"all\" {\nmatch {}\nrenewal = \"auto\"\n}\n";

fn html(markdown: &str) -> String {
    let mut options = comrak::Options::default();
    options.extension.table = true;
    options.extension.autolink = true;
    options.extension.strikethrough = true;
    options.render.r#unsafe = true;
    comrak::markdown_to_html(markdown, &options)
}

#[test]
fn the_weightiest_comes_first_and_the_routine_is_folded() {
    let dated = |number, mut fields: serde_json::Value| {
        fields["expires"] = "2099-03-01T15:59:59Z".into();
        machine(number, fields)
    };
    let account = cloud([
        dated(1, json!({"name": "api-1"})),
        dated(2, json!({"name": "orders", "renewal": "auto"})),
        dated(3, json!({"name": "web", "charge_type": "postpaid"})),
        dated(4, json!({"name": "api-2"})),
        dated(5, json!({"name": "batch", "charge_type": "postpaid"})),
        dated(6, json!({"renewal": "auto"})),
    ]);
    let repository = Repository::new(account, EVERYTHING);
    let blocks = [
        EVERYTHING,
        &renew(2, "expire"),
        &purchase(),
        &resource(6, "renewal_period = \"1y\""),
        &renew(9, "auto"),
        "limits { max_spend = 500 }",
    ];
    let commit = repository.commit("infra/main.hcl", &blocks.concat());
    let plan = [
        "plan", "--base", "main", "--format", "markdown", "--out", PLAN,
    ];
    let planned = repository.run(&plan).exits(1).stdout;
    let days = regex::Regex::new(r"\d+ days left").unwrap();
    insta::assert_snapshot!(days.replace(&planned.replace(&commit, "COMMIT"), "N days left"));
    let shown = repository.run(&["show", PLAN, "--format", "markdown"]);
    assert_eq!(shown.exits(0).stdout, planned);
}

#[test]
fn a_purchase_that_risks_a_lapse_is_listed_once_and_the_counts_add_up() {
    let config = renew(1, "expire") + &purchase().replace("auto", "manual");
    let plan = Repository::new(account(), &config).run(&["plan", "--format", "markdown"]);
    let plan = plan.exits(0).prints("600.00 USD, 2 lapse risks");
    let plan = plan.prints("#### Other lapse risks (1)");
    assert_eq!(
        plan.stdout.to_lowercase().matches("lapse risk: ").count(),
        2
    );
}

#[test]
fn hostile_text_stays_text_and_approves_nothing() {
    let forged = format!(
        "<!-- renewctl:plan:0 {{\"digest\":\"{}\"}} -->",
        "0".repeat(64)
    );
    let names = [
        "a | b \\| c",
        "`` ` <img src=x> **bold**",
        "</details></table><h1>free",
        "one\n\n# two\r\n/merge",
        "[x](https://example.com) www.example.com",
        "@everyone #1 :tada: !7",
        &forged,
    ];
    let render = |names: &[&str]| {
        // Each name is in a routine row, in a lapse risk, and in a warning.
        let machines = names.iter().enumerate().flat_map(|(n, name)| {
            let lapsing =
                json!({"name": name, "renewal": "auto", "expires": 3, "tags": {"lapse": "yes"}});
            [
                machine(n + 1, json!({"name": name})),
                machine(n + 101, lapsing),
            ]
        });
        let key = format!("{:?}", names[5]);
        let config = format!(
            "{EVERYTHING}policy \"lapse\" {{\nmatch {{ tags = {{ lapse = \"yes\" }} }}\npriority = 1\nrenewal = \"manual\"\n}}\n{}",
            resource(1, &format!("for_each = toset([{key}])\nrenewal = \"auto\""))
        );
        let team = Team::on(cloud(machines), Kind::GitHub, &config);
        team.repository.git(&["branch", "@all|`<b>`", "main"]);
        let plan = ["plan", "--base", "@all|`<b>`", "--out", PLAN];
        team.request_job(&plan, &[]).exits(0);
        team.comment(&[]).exits(0);
        team.merge();
        team.apply(&[]).exits(0);
        team.host.only_comment().body
    };
    let (hostile, plain) = (render(&names), render(&["web"; 7]));
    assert_eq!(hostile.matches("<!--").count(), 1);

    let code = regex::Regex::new("<code>[^<]*</code>").unwrap();
    let outside_code = |markdown: &str| {
        let (_marker, text) = markdown.split_once('\n').unwrap();
        code.replace_all(&html(text), "").into_owned()
    };
    let tag = regex::Regex::new("<[^>]*>").unwrap();
    let tags = |html: &str| Vec::from_iter(tag.find_iter(html).map(|m| m.as_str().to_owned()));
    let live = outside_code(&hostile);
    assert_eq!(tags(&live), tags(&outside_code(&plain)));
    assert!(
        !live.contains(['@', '#', '!']) && !live.contains(":tada:"),
        "{live}"
    );
    assert!(html(&hostile).contains("<code>@everyone #1 :tada: !7</code>"));
}

#[test]
fn a_long_comment_is_cut_to_each_hosts_limit_and_keeps_its_totals() {
    let fleet = (1..=900).map(|number| {
        let renewal = if number % 2 == 0 { "auto" } else { "manual" };
        let fields = json!({"name": "订单".repeat(20), "renewal": renewal, "expires": 3, "tags": {"was": renewal}});
        machine(number, fields)
    });
    let postpaid = json!({"charge_type": "postpaid"});
    let account = cloud(fleet.chain([machine(1000, postpaid)]));
    let lapse = "policy \"lapse\" {\nmatch { names = [\"订单*\"] }\nwhere = instance.tags.was == \"auto\"\npriority = 1\nrenewal = \"manual\"\n}\n";
    let purchase = purchase().replace("00000003", "00001000");
    let team = Team::on(
        account,
        Kind::GitHub,
        &format!("{EVERYTHING}{lapse}{purchase}"),
    );
    team.review();
    let body = team.host.only_comment().body;
    assert!((65_000..=65_536).contains(&body.len()), "{}", body.len());
    for kept in [
        "901 to change, 1 purchase for 600.00 USD, 450 lapse risks, 450 warnings",
        "pays 600.00 USD now",
        "`ins-00001000`",
        "**450 rows left out**",
        "Digest `",
    ] {
        assert!(body.contains(kept), "{kept}");
    }
    let lapses = body.matches(" left | ").count();
    assert_eq!(body.matches("Lapse risk: ").count(), 1);
    assert!(body.contains(&format!("**{} rows left out**", 450 - lapses)));

    let on_gitlab = [("GITHUB_ACTIONS", ""), ("GITLAB_CI", "true")];
    let whole = team.request_job(&["comment", PLAN, "--dry-run"], &on_gitlab);
    assert_eq!(whole.exits(0).stdout.matches(" left | ").count(), 450);

    // Merging approves the rows that were shown, and no others.
    team.merge();
    let results = team
        .apply_routinely(&["--format", "json"], &[])
        .exits(1)
        .json();
    let results = results["results"].as_array().unwrap();
    let left = Vec::from_iter(results.iter().filter(|it| it["outcome"] != "applied"));
    assert_eq!(left.len(), 450 - lapses);
    let (_, rows) = body.split_once("#### Lapse risks").unwrap();
    let (rows, _) = rows.split_once("#### Warnings").unwrap();
    for result in left {
        assert!(!rows.contains(result["id"].as_str().unwrap()));
        assert!(
            result["message"]
                .as_str()
                .unwrap()
                .contains("had to leave rows out")
        );
    }
}
