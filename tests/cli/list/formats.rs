//! The list in a terminal, in a script and in a spreadsheet.

use serde_json::json;
use unicode_width::UnicodeWidthStr;

use super::{column, document, line_of};
use crate::support::{Cloud, Project, database, machine, subscription};

#[test]
fn one_moment_reads_alike_from_every_service_and_shows_its_zone() {
    let fields = || json!({"expires": "2090-01-31T16:30:00Z"});
    let ids = ["ins-", "postgres-", "pack-"];
    let instances = [machine, database, subscription].map(|make| make(1, fields()));
    let cloud = Cloud::with_instances(instances);
    let project = |zone| cloud.connect(Project::empty()).env("TZ", zone);
    assert_eq!(
        column(&document(&project("CST-8"), &[]), "expires"),
        ["2090-01-31T16:30:00Z"; 3]
    );
    for (zone, header, time) in [
        ("UTC0", "EXPIRES (UTC)", "2090-01-31 16:30"),
        ("CST-8", "EXPIRES (UTC+8)", "2090-02-01 00:30"),
        ("NST3:30", "EXPIRES (UTC-3:30)", "2090-01-31 13:00"),
    ] {
        let text = project(zone).run(&["list"]).prints(header).stdout;
        assert!(
            ids.iter().all(|id| line_of(&text, id).contains(time)),
            "{text}"
        );
    }

    cloud.edit(json!({"create": machine(2, json!({"expires": "2090-07-01T12:00:00Z"}))}));
    (project("CET-1CEST,M3.5.0,M10.5.0/3").run(&["list"]))
        .prints("2090-01-31 17:30 UTC+1")
        .prints("2090-07-01 14:00 UTC+2");
}

#[test]
fn columns_line_up_whatever_the_script() {
    let names = [
        "web",
        "支付网关-生产",
        "ｆｕｌｌ",
        "cafe\u{301}",
        "🚀 go",
        "a\x1b[2J\nb",
    ];
    let machines = names.iter().enumerate();
    let cloud = Cloud::with_instances(machines.map(|(n, name)| machine(n, json!({"name": name}))));
    let run = cloud.connect(Project::empty()).run(&["list"]).exits(0);
    let text = run.prints("支付网关-生产").prints(r"a\u{1b}[2J\nb").stdout;
    let start = |line: &str, cell| line.split_once(cell).unwrap().0.width();
    let product = start(line_of(&text, "ID"), "PRODUCT");
    let rows = text.lines().filter(|line| line.starts_with("ins-"));
    assert_eq!(
        Vec::from_iter(rows.map(|row| start(row, "cvm"))),
        [product; 6]
    );
}

#[test]
fn a_narrow_terminal_loses_columns_but_no_id_and_says_so() {
    let long_id = "std_storage-20240902185001827926251-1";
    let name = "很长的名字".repeat(12);
    let cloud = Cloud::with_instances([
        machine(1, json!({"name": name})),
        database(1, json!({"region": "na-siliconvalley"})),
        json!({"id": long_id}),
    ]);
    let project = || cloud.connect(Project::empty());
    for width in [40, 60, 80, 100, 140] {
        let run = project().env("COLUMNS", &width.to_string()).run(&["list"]);
        let text = run.prints(long_id).prints("postgres-00000001").stdout;
        assert!(
            text.lines().all(|line| line.width() <= width),
            "{width}:\n{text}"
        );
        let is_whole = line_of(&text, "ID").contains("CHARGE");
        assert_eq!(text.contains("No room for"), !is_whole, "{text}");
        assert!(is_whole || width < 140);
    }
    project().run(&["list"]).prints(&name);
}

#[test]
fn json_has_a_version_and_every_field() {
    let fields = json!({"name": "订单", "expires": 12.5, "renewal": "auto", "renewal_period": "12m", "tags": {"env": "prod"}});
    let cloud = Cloud::with_instances([database(1, fields)]);
    let listed = document(&cloud.connect(Project::empty()), &[]);
    assert_eq!(
        listed,
        json!({
            "format_version": 1, "sandbox": false, "created_at": listed["created_at"], "warnings": [], "notes": [],
            "instances": [{
                "id": "postgres-00000001", "name": "订单", "type": "postgres_instance",
                "product": "postgres", "region": "ap-singapore", "account": "100000000001",
                "charge_type": "prepaid", "renewal": "auto", "renewal_period": "1y",
                "expires": cloud.instance("postgres-00000001")["expires"], "days_left": 12,
                "project": "Default Project", "attached_to": null,
                "isolated": false, "managed_by": null, "tags": {"env": "prod"},
            }],
        })
    );
}

#[test]
fn csv_tells_excel_its_encoding_and_holds_no_formula() {
    let names = ["=1+1", "支付, \"网关\"", "@SUM(A1)", "-2", "007", "a\r\n=b"];
    let machines = names.iter().enumerate();
    let machines = machines.map(|(n, name)| machine(n, json!({"name": name, "expires": -1.5})));
    let cloud = Cloud::with_instances(machines);
    let run = cloud
        .connect(Project::empty())
        .run(&["list", "--format", "csv"]);
    let text = run.exits(0).stdout;
    assert!(
        text.starts_with("\u{feff}id,name,type,product,region,"),
        "{text}"
    );
    assert_eq!(text.matches("\r\n").count(), 1 + names.len());

    let rows = csv::Reader::from_reader(text.as_bytes()).into_records();
    let rows: Vec<_> = rows.map(Result::unwrap).collect();
    assert_eq!(
        Vec::from_iter(rows.iter().map(|row| &row[1])),
        [
            "'=1+1",
            "支付, \"网关\"",
            "'@SUM(A1)",
            "'-2",
            "'007",
            r"a\r\n=b"
        ]
    );
    assert_eq!(&rows[0][10], "-2", "days left stay a number");
}
