//! The top-level blocks of all files, sorted by kind, with their labels checked.

use std::collections::HashMap;

use super::findings::{Findings, declared_twice};
use crate::diagnostic::{Diagnostic, Place};
use crate::lang::{Attribute, Block, Body, mention, suggestion_or_list};

/// Each kind of block, with the labels it takes.
const FORMS: [(&str, &[&str]); 6] = [
    ("provider", &["tencentcloud"]),
    ("variable", &["NAME"]),
    ("locals", &[]),
    ("resource", &["TYPE", "NAME"]),
    ("policy", &["NAME"]),
    ("limits", &[]),
];

const VARIABLE_FILES: &str =
    "every *.hcl file is part of the config; name a file of variable values *.tfvars";

/// Every block here has the right number of labels, and a name that is valid and its own.
#[derive(Default)]
pub struct Layout {
    pub providers: Vec<Block>,
    pub variables: Vec<Block>,
    pub locals: Vec<Attribute>,
    pub resources: Vec<Block>,
    pub policies: Vec<Block>,
    pub limits: Vec<Block>,
}

/// Where each name was first declared.
type Names = HashMap<String, Place>;

impl Layout {
    pub fn sort(bodies: Vec<Body>, findings: &mut Findings) -> Self {
        let (mut layout, mut names) = (Self::default(), Names::new());
        for body in bodies {
            for name in body.names() {
                let message = format!("`{}` is set outside any block", name.text);
                findings.add(name.place.error(message).hint(VARIABLE_FILES));
            }
            for block in body.blocks {
                match check_labels(&block).and_then(|()| claim_block(&mut names, &block)) {
                    Ok(()) => layout.add(block, &mut names, findings),
                    Err(error) => findings.add(error),
                }
            }
        }
        layout
    }

    /// A warning for each setting that only a conversion uses, where no block could ask for one.
    pub fn idle_settings(&self) -> Vec<Diagnostic> {
        let converts = |block: &Block| block.body.get("charge_type").is_some();
        if self.policies.iter().any(converts) {
            return Vec::new();
        }
        let has_partner = self.resources.iter().any(converts);
        let policies = self.policies.iter().filter(|_| !has_partner);
        (self.resources.iter().filter(|block| !converts(block)).chain(policies))
            .flat_map(|block| block.body.names())
            .filter_map(|name| {
                let hint = match &*name.text {
                    "purchase_months" => "add `charge_type = \"prepaid\"`; to renew what is prepaid, use `renewal_period` or `paid_through`",
                    "convert_data_disks" => "add the `charge_type` to convert to",
                    _ => return None,
                };
                let message = format!("`{}` does nothing without a `charge_type`", name.text);
                Some(name.place.warning(message).hint(hint))
            })
            .collect()
    }

    fn add(&mut self, block: Block, names: &mut Names, findings: &mut Findings) {
        match block.keyword.text.as_str() {
            "locals" => self.add_locals(block.body, names, findings),
            "provider" => self.providers.push(block),
            "variable" => self.variables.push(block),
            "resource" => self.resources.push(block),
            "policy" => self.policies.push(block),
            _ => self.limits.push(block),
        }
    }

    fn add_locals(&mut self, body: Body, names: &mut Names, findings: &mut Findings) {
        for inner in &body.blocks {
            let hint = format!("for an object, write `{} = {{`", inner.keyword.text);
            findings.add(inner.header().error("`locals` holds no blocks").hint(hint));
        }
        for local in body.attributes {
            let name = format!("local.{}", local.name.text);
            match claim(names, name, local.name.place.clone()) {
                Ok(()) => self.locals.push(local),
                Err(error) => findings.add(error),
            }
        }
    }
}

fn claim_block(names: &mut Names, block: &Block) -> Result<(), Diagnostic> {
    let labels = block.labels.iter().map(|label| &*label.text);
    match block.keyword.text.as_str() {
        // Providers differ by their alias, which has to be evaluated first.
        "provider" | "locals" => Ok(()),
        keyword => claim(names, heading(keyword, labels), block.header()),
    }
}

fn claim(names: &mut Names, name: String, place: Place) -> Result<(), Diagnostic> {
    if let Some(first) = names.get(&name) {
        return Err(declared_twice(&name, &place, first));
    }
    names.insert(name, place);
    Ok(())
}

/// As a config writes it: `policy "NAME"`.
fn heading<'a>(keyword: &str, labels: impl Iterator<Item = &'a str>) -> String {
    labels.fold(keyword.to_owned(), |text, it| text + " \"" + it + "\"")
}

fn check_labels(block: &Block) -> Result<(), Diagnostic> {
    let keyword = &block.keyword.text;
    let Some((_, labels)) = FORMS.iter().find(|(known, _)| known == keyword) else {
        let hint = suggestion_or_list(keyword, &FORMS.map(|(known, _)| known), "the blocks are");
        let message = format!("unknown block `{keyword}`");
        return Err(block.keyword.place.error(message).hint(hint));
    };
    if block.labels.len() != labels.len() {
        let form = heading(keyword, labels.iter().copied());
        return Err(block.header().error(format!("expected `{form} {{`")));
    }
    if let Some(label) = block.labels.iter().find(|label| !is_name(&label.text)) {
        let message = format!("{} is not a valid name", mention(&label.text));
        return Err(label.place.error(message).hint(NAME_FORM));
    }
    Ok(())
}

pub const NAME_FORM: &str =
    "a name starts with a letter or `_`, and holds letters, digits, `_` and `-`";

pub fn is_name(text: &str) -> bool {
    hcl::edit::Ident::try_new(text).is_ok()
}
