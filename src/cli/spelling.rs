//! Terraform's single-dash options, respelt for the parser.

use std::ffi::OsString;

const SINGLE_DASH: [&str; 17] = [
    "auto-approve",
    "chdir",
    "check",
    "detailed-exitcode",
    "diff",
    "exclude",
    "help",
    "out",
    "recursive",
    "target",
    "var",
    "var-file",
    "version",
    // renewctl lacks these, and its error should name the whole word.
    "input",
    "lock",
    "parallelism",
    "refresh",
];

pub fn normalize(arguments: impl IntoIterator<Item = OsString>) -> Vec<OsString> {
    let mut past_options = false;
    arguments
        .into_iter()
        .filter_map(|argument| {
            past_options |= argument == "--";
            match argument.to_str().filter(|_| !past_options) {
                // renewctl asks for no variable, and for approval only at a terminal.
                Some("-input=false" | "--input=false" | "-input=true" | "--input=true") => None,
                Some(word) => Some(respell(word).map_or(argument, OsString::from)),
                None => Some(argument),
            }
        })
        .collect()
}

fn respell(argument: &str) -> Option<String> {
    if matches!(argument, "-no-color" | "--no-color") {
        return Some("--color=never".to_owned());
    }
    if matches!(argument, "-json" | "--json") {
        return Some("--format=json".to_owned());
    }
    let name = argument.strip_prefix('-')?.split('=').next()?;
    SINGLE_DASH.contains(&name).then(|| format!("-{argument}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_terraform_options_are_respelt() {
        let given = "-chdir=x -vv -var a=1 -no-color --out=p -- -out";
        let wanted = "--chdir=x -vv --var a=1 --color=never --out=p -- -out";
        let respelt = normalize(given.split(' ').map(OsString::from));
        assert_eq!(respelt, Vec::from_iter(wanted.split(' ')));
    }
}
