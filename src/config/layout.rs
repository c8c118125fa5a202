//! The top-level blocks of all files, sorted by kind, with their labels checked.

use std::collections::HashMap;

use super::reader::Findings;
use crate::diagnostic::{Diagnostic, Place};
use crate::lang::{Attribute, Block, Body, mention, suggestion};

/// Each kind of block, with the labels it takes.
const FORMS: [(&str, &[&str]); 6] = [
    ("provider", &["tencentcloud"]),
    ("variable", &["NAME"]),
    ("locals", &[]),
    ("resource", &["TYPE", "NAME"]),
    ("policy", &["NAME"]),
    ("limits", &[]),
];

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
#[derive(Default)]
struct Names(HashMap<String, Place>);

impl Layout {
    pub fn sort(bodies: Vec<Body>, findings: &mut Findings) -> Self {
        let mut layout = Self::default();
        let mut names = Names::default();
        for body in bodies {
            for name in body.attributes.iter().map(|attribute| &attribute.name) {
                findings.add(
                    Diagnostic::error(format!("`{}` is set outside any block", name.text))
                        .at(&name.place, "")
                        .hint("every *.hcl file is part of the config; name a file of variable values *.tfvars"),
                );
            }
            for block in body.blocks {
                if let Err(error) =
                    check_labels(&block).and_then(|()| layout.add(block, &mut names, findings))
                {
                    findings.add(error);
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
            .flat_map(|block| &block.body.attributes)
            .filter_map(|Attribute { name, .. }| {
                let hint = match &*name.text {
                    "purchase_months" => "add `charge_type = \"prepaid\"`; to renew what is prepaid, use `renewal_period` or `paid_through`",
                    "convert_data_disks" => "add the `charge_type` to convert to",
                    _ => return None,
                };
                let message = format!("`{}` does nothing without a `charge_type`", name.text);
                Some(Diagnostic::warning(message).at(&name.place, "").hint(hint))
            })
            .collect()
    }

    fn add(
        &mut self,
        block: Block,
        names: &mut Names,
        findings: &mut Findings,
    ) -> Result<(), Diagnostic> {
        let keyword = block.keyword.text.as_str();
        let blocks = match keyword {
            "locals" => {
                for inner in &block.body.blocks {
                    let error =
                        Diagnostic::error("`locals` holds no blocks").at(&inner.header(), "");
                    findings.add(error.hint(format!(
                        "for an object, write `{} = {{`",
                        inner.keyword.text
                    )));
                }
                for local in block.body.attributes {
                    match names.claim(
                        format!("local.{}", local.name.text),
                        local.name.place.clone(),
                    ) {
                        Ok(()) => self.locals.push(local),
                        Err(error) => findings.add(error),
                    }
                }
                return Ok(());
            }
            "provider" => &mut self.providers,
            "variable" => &mut self.variables,
            "resource" => &mut self.resources,
            "policy" => &mut self.policies,
            _ => &mut self.limits,
        };
        // Providers differ by their alias, which has to be evaluated first.
        if keyword != "provider" {
            let labels = block
                .labels
                .iter()
                .map(|label| format!(" \"{}\"", label.text));
            names.claim(
                format!("{keyword}{}", labels.collect::<String>()),
                block.header(),
            )?;
        }
        blocks.push(block);
        Ok(())
    }
}

impl Names {
    fn claim(&mut self, name: String, place: Place) -> Result<(), Diagnostic> {
        if let Some(first) = self.0.get(&name) {
            return Err(declared_twice(&name, &place, first));
        }
        self.0.insert(name, place);
        Ok(())
    }
}

pub fn declared_twice(name: &str, place: &Place, first: &Place) -> Diagnostic {
    Diagnostic::error(format!("`{name}` is declared twice"))
        .at(place, "")
        .at(first, format!("first declared here, at {first}"))
}

fn check_labels(block: &Block) -> Result<(), Diagnostic> {
    let keyword = &block.keyword.text;
    let Some((_, labels)) = FORMS.iter().find(|(known, _)| known == keyword) else {
        let known = FORMS.map(|(known, _)| known);
        let hint = suggestion(keyword, known.into_iter())
            .unwrap_or_else(|| format!("the blocks are {}", known.join(", ")));
        return Err(Diagnostic::error(format!("unknown block `{keyword}`"))
            .at(&block.keyword.place, "")
            .hint(hint));
    };
    if block.labels.len() != labels.len() {
        let form: String = labels.iter().map(|label| format!(" \"{label}\"")).collect();
        return Err(
            Diagnostic::error(format!("expected `{keyword}{form} {{`")).at(&block.header(), "")
        );
    }
    match block.labels.iter().find(|label| !is_name(&label.text)) {
        Some(label) => Err(Diagnostic::error(format!(
            "{} is not a valid name",
            mention(&label.text)
        ))
        .at(&label.place, "")
        .hint(NAME_FORM)),
        None => Ok(()),
    }
}

pub const NAME_FORM: &str =
    "a name starts with a letter or `_`, and holds letters, digits, `_` and `-`";

pub fn is_name(text: &str) -> bool {
    hcl::edit::Ident::try_new(text).is_ok()
}
