//! The README and the docs, used as a reader would use them.

use std::path::{Path, PathBuf};

use serde_json::json;

use crate::support::{Answer, Mock, Project};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(root().join(path))
        .unwrap()
        .replace("\r\n", "\n")
}

fn pages() -> Vec<PathBuf> {
    let docs = std::fs::read_dir(root().join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    docs.filter(|path| path.is_file())
        .chain([root().join("README.md")])
        .collect()
}

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'))
        .collect()
}

/// A heading's anchor, as GitHub makes it.
fn slug(heading: &str) -> String {
    let kept = heading.replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), "");
    kept.trim().to_lowercase().replace(' ', "-")
}

/// The sandbox's dates follow today's.
fn without_dates(text: &str) -> String {
    regex::Regex::new(r"\d{4}-\d\d-\d\d \d\d:\d\d")
        .unwrap()
        .replace_all(text, "DATE")
        .into_owned()
}

#[test]
fn the_readmes_commands_work_in_order_and_print_the_plan_that_it_shows() {
    let readme = read("README.md");
    let project = Project::empty();
    for example in ["quickstart", "paid-through"] {
        let config = format!("examples/{example}/main.hcl");
        project.write(&config, read(&config));
    }
    let lines = blocks(&readme, "sh").into_iter().flat_map(str::lines);
    let commands = lines.filter_map(|line| {
        line.strip_prefix("renewctl ")
            .or(line.strip_prefix("cargo run -- "))
    });
    let mut outputs = Vec::new();
    for command in commands {
        let command = command.split(" #").next().unwrap();
        let (command, file) = command.split_once(" > ").unwrap_or((command, "output"));
        let run = project
            .run(&command.split_whitespace().collect::<Vec<_>>())
            .exits(0);
        project.write(file.trim(), &run.stdout);
        outputs.push(run.stdout);
    }
    assert_eq!(
        without_dates(blocks(&readme, "text")[0]),
        without_dates(&outputs[0])
    );
    assert!(
        outputs
            .iter()
            .any(|output| output.contains("Apply complete in the sandbox: 3 applied."))
    );
    assert!(outputs.iter().any(|output| output.contains("No changes.")));
}

#[test]
fn every_recipe_does_something_and_converges() {
    let (page, chat) = (
        read("docs/recipes.md"),
        Mock::start(|_| Answer::json(&json!({"errcode": 0}))),
    );
    let recipes = Vec::from_iter(page.split("\n## ").skip(1));
    for recipe in &recipes {
        let project = Project::empty().env("RENEWCTL_WEBHOOK_URL", chat.url());
        blocks(recipe, "csv")
            .iter()
            .for_each(|sheet| project.write("fleet.csv", sheet));
        for config in [blocks(recipe, "hcl"), blocks(recipe, "terraform")].concat() {
            project.write("main.hcl", config);
            project
                .run(&[
                    "--sandbox",
                    "plan",
                    "--detailed-exitcode",
                    "--out",
                    "plan.json",
                ])
                .exits(2);
            project.run(&["--sandbox", "apply", "plan.json"]).exits(0);
            project
                .run(&["--sandbox", "plan", "--detailed-exitcode"])
                .exits(0);
        }
        for line in blocks(recipe, "sh").into_iter().flat_map(str::lines) {
            let words = line.split(" > ").next().unwrap().split(' ').skip(1);
            let run = project.run(&Vec::from_iter(["--sandbox"].into_iter().chain(words)));
            assert!(
                !run.exits(if line.contains(" check") { 2 } else { 0 })
                    .stdout
                    .is_empty()
            );
        }
    }
    assert_eq!((recipes.len(), chat.seen().len()), (9, 1));
}

#[test]
fn every_config_in_the_docs_is_valid() {
    let mut checked = 0;
    for page in pages() {
        for config in blocks(&read(&page), "hcl") {
            let run = Project::with_config(config).run(&["validate"]);
            assert_eq!(run.status, Some(0), "{}:\n{}", page.display(), run.stderr);
            checked += 1;
        }
    }
    assert!(checked > 3);
}

#[test]
fn every_link_leads_somewhere_and_the_readme_lists_every_page() {
    let link = regex::Regex::new(r"\]\(([^)#:]*)(?:#([^)]+))?\)").unwrap();
    let readme = read("README.md");
    for page in pages() {
        for found in link.captures_iter(&read(&page)) {
            let target = match &found[1] {
                "" => page.clone(),
                path => page.with_file_name(path),
            };
            let has_anchor = |anchor: regex::Match| {
                (read(&target).lines())
                    .any(|line| line.starts_with('#') && slug(line) == anchor.as_str())
            };
            let is_there = target.exists() && found.get(2).is_none_or(has_anchor);
            assert!(is_there, "{}: {}", page.display(), &found[0]);
        }
        let name = page.file_name().unwrap().to_str().unwrap();
        assert!(
            name == "README.md" || readme.contains(&format!("(docs/{name})")),
            "{name}"
        );
    }
}
