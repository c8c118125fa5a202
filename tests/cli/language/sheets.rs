//! Configs that take their values from a spreadsheet.

use serde_json::json;

use crate::support::{Cloud, Project, Run, machine};

const CONFIG: &str = r#"resource "cvm_instance" "sheet" {
  for_each       = { for row in csvdecode(file("fleet.csv")) : trimspace(row.id) => row }
  id             = each.key
  region         = each.value.region
  renewal        = lower(each.value.renewal)
  renewal_period = try(each.value.renewal_period, null)
}"#;

fn validate(sheet: impl AsRef<[u8]>) -> Run {
    let project = Project::with_config(CONFIG);
    project.write("fleet.csv", sheet);
    project.run(&["validate"])
}

#[test]
fn an_error_about_a_cell_names_its_file_line_and_column() {
    for (row, cells) in [
        ("ins-00000002,ap-tokyo,ATUO,", "line 4, column \"renewal\""),
        ("ins-00000002,ap-tokyo,,", "line 4, column \"renewal\""),
        ("ins-00000002,,auto,", "line 4, column \"region\""),
        ("ins-00000002,火星,auto,", "line 4, column \"region\""),
        (" ins-2 ,ap-tokyo,auto,", "line 4, column \"id\""),
        ("ins-00000001,ap-tokyo,auto,", "lines 2, 4, column \"id\""),
    ] {
        let sheet = format!("id,region,renewal,why\nins-00000001,ap-tokyo,auto,\n\n{row}\n");
        validate(sheet)
            .exits(1)
            .says(&format!("(see fleet.csv, {cells})"));
    }
}

#[test]
fn a_header_that_nearly_matches_is_named_even_behind_try() {
    for name in ["Region", "region ", " REGION"] {
        let run = validate(format!("id,{name},renewal\nins-00000001,ap-tokyo,auto\n"));
        run.exits(1)
            .says(&format!("fleet.csv names that column \"{name}\""));
    }
    validate("id,region,renewal,Renewal Period\nins-00000001,ap-tokyo,auto,1y\n")
        .exits(0)
        .says("\"renewal_period\" is missing from every row")
        .says("\"Renewal Period\"");
}

#[test]
fn a_sheet_that_is_no_plain_table_gets_its_cause() {
    let table = "id,region,renewal\nins-00000001,ap-tokyo,auto\n";
    for (sheet, cause) in [
        (
            format!("Fleet,2026-12-01\n{table}"),
            "fleet.csv: line 1 looks like a title",
        ),
        (
            format!("Fleet on Dec 1, 2026\n{table}"),
            "line 1 looks like a title",
        ),
        (
            format!("续费清单,,2026/12/1\n{table}"),
            "on line 2; if that is its header, delete the title",
        ),
        (table.replace(',', "，"), "separated by the full-width `，`"),
        (table.replace("o,a", "o，a"), "a full-width comma"),
        (table.replace("d,r", "d，r"), "a full-width comma"),
        ("PK\x03\x04\x14\0\x06\0".to_owned(), "an Excel workbook"),
    ] {
        validate(sheet).exits(1).says(cause);
    }
}

#[test]
fn the_consoles_words_are_values() {
    let cloud = Cloud::with_instances([
        machine(1, json!({"region": "ap-singapore", "renewal": "manual"})),
        machine(2, json!({"region": "ap-guangzhou", "renewal": "auto"})),
    ]);
    let project = cloud.project(&CONFIG.replace("\n}", "\ncharge_type = \"包年包月\"\n}"));
    let sheet =
        "id,region,renewal\nins-00000001,新加坡,自动续费\nins-00000002,华南地区(广州),手动续费\n";
    project.write("fleet.csv", encoding_rs::GBK.encode(sheet).0);
    let plan = project.run(&["plan", "-json"]).exits(0).json();
    for (id, renewal) in [("ins-00000001", "auto"), ("ins-00000002", "manual")] {
        let mut changes = plan["changes"].as_array().unwrap().iter();
        let change = changes.find(|change| change["id"] == id).unwrap();
        assert_eq!(change["after"]["renewal"], renewal);
    }
}

#[test]
fn the_recipe_in_the_docs_takes_the_list_as_it_is_exported() {
    let page = include_str!("../../../docs/language.md");
    let recipe = page.split("```").find(|it| it.contains("fleet.csv\")"));
    let (_, recipe) = recipe.unwrap().split_once('\n').unwrap();
    let project = Project::empty();
    let list = project
        .run(&["--sandbox", "list", "--format", "csv"])
        .stdout;
    assert!(list.starts_with('\u{feff}') && list.contains(",spot,,"));
    project.write("main.hcl", recipe);
    project.write("fleet.csv", &list);
    let resources = format!("{} resources", list.lines().count() - 1);
    project.run(&["validate"]).exits(0).prints(&resources);
    let plan = || project.run(&["--sandbox", "plan", "-json"]).exits(0).json();
    assert_eq!(plan()["changes"], json!([]));

    let row = list.lines().find(|it| it.contains(",api-2,")).unwrap();
    let edited = format!("'{}", row.replace("manual", "auto"));
    project.write("fleet.csv", list.replace(row, &edited));
    let changes = plan()["changes"].take();
    assert_eq!(changes.as_array().unwrap().len(), 1);
    assert_eq!(changes[0]["after"]["renewal"], "auto");
}
