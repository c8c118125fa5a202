//! Several accounts, and their currencies.

use serde_json::json;

use super::{due, forecast};
use crate::support::{Answer, Cloud, Mock, Project, machine};

const PROVIDERS: &str = r#"
provider "tencentcloud" { profile = "abroad" }
provider "tencentcloud" {
  alias   = "abroad_again"
  profile = "abroad"
}
provider "tencentcloud" {
  alias   = "home"
  site    = "china"
  profile = "home"
}
"#;

/// The second account is on `site`.
fn two_accounts(site: &str) -> (Project, Mock, [Cloud; 2]) {
    let account = |key: &str, id: u32, site: &str, price: u32| {
        Cloud::start(json!({
            "account_id": id, "site": site, "balance": 100,
            "keys": [{"secret_id": key, "secret_key": "secret"}],
            "regions": {"ap-guangzhou": {}}, "instances": [machine(1, due(price))],
        }))
    };
    let clouds = [
        account("abroad", 111, "international", 50),
        account("home", 222, site, 300),
    ];
    let urls = clouds.each_ref().map(|cloud| cloud.url().to_owned());
    let gateway = Mock::start(move |seen| {
        Answer::json(&seen.forward(&urls[usize::from(seen.signer() == "home")]))
    });
    let project = Project::with_config(&PROVIDERS.replace("china", site))
        .env("RENEWCTL_ENDPOINT", gateway.url());
    for name in ["abroad", "home"] {
        let profile = json!({"secretId": name, "secretKey": "secret"});
        project.write(
            &format!("../home/.tccli/{name}.credential"),
            profile.to_string(),
        );
    }
    (project, gateway, clouds)
}

#[test]
fn accounts_in_one_currency_have_a_total() {
    let (project, _gateway, _clouds) = two_accounts("international");
    let total = json!({"amount": "350.00", "currency": "USD"});
    assert_eq!(forecast(&project, 1)["total"], total);
}

#[test]
fn each_account_has_its_own_total_currency_and_balance() {
    let (project, _gateway, _clouds) = two_accounts("china");
    let report = forecast(&project, 1);
    let [abroad, home] = report["accounts"].as_array().unwrap().as_slice() else {
        panic!("{report}");
    };
    assert_eq!(report["total"], json!(null));
    assert_eq!(
        abroad["total"],
        json!({"amount": "50.00", "currency": "USD"})
    );
    assert_eq!(
        home["total"],
        json!({"amount": "300.00", "currency": "CNY"})
    );
    assert!(abroad["balance_runs_out"].is_null() && home["balance_runs_out"].is_string());
    assert_eq!(report["balance_runs_out"], home["balance_runs_out"]);
    for format in ["text", "html"] {
        let run = project.run(&["forecast", "--months=1", "--format", format]);
        let shown = run.prints("50.00 USD").prints("300.00 CNY").stdout;
        assert!(!shown.contains("350.00"));
    }

    let list = project
        .run(&["list"])
        .prints("ACCOUNT")
        .prints("2 instances");
    list.prints(" 111 ").prints(" 222 ");
}
