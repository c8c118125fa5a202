//! Random expressions and text: mostly well formed, and full of edge values.

use fastrand::Rng;

use crate::lang::functions;

const ATOMS: &str = r#"0 1 2 -1 3 0.5 -2.675 1e27 1e-28 79228162514264337593543950335
    9223372036854775807 -9223372036854775808 true false null x k "" "a" "1" "true" "中é" "e\u0301"
    "a,b\n1,2" "%s" "%-5d" "%08.2f" "%[1]v%%" "%.30g" "%e" "/(a)|$/" "(?P<n>.)" "${x}$1" "\\b\\pL*"
    "{\"a\":[1]}" [] {} [1,2] ["a","b"] {a=1} toset(["a"]) tolist([]) tomap({a="x"}) tostring(null)"#;

/// `_` stands for an expression, and a space for any gap.
const FORMS: [&str; 27] = [
    "[ _ , _ ]",
    "[\n_ , # why\n_ ,\n]",
    "{ a = _ , b : _ }",
    "{\n( _ ) = _ // why\nlonger = _\n}",
    "( _\n)",
    "_ + _",
    "_ - _",
    "_ * _",
    "_ / _",
    "_ % _",
    "_ == _",
    "_ < _ || _",
    "- _",
    "! _",
    "_ ? _ : _",
    "_[ _ ]",
    "_.a",
    "_.0",
    "_[*].a",
    "[ for\tk , x\tin\t_ : _\tif\t_ ]",
    "{ for\tx\tin\t_ : _ => _ ... }",
    "\"${ _ }\"",
    "\" a${~ _ }%{ if\t_ }b%{ else ~} c%{ endif }\"",
    "(<<-END\n  %{ for\tx\tin\t_ }\n    ${ _ }\n  %{ endfor }\n  END\n)",
    "try( _ , _ )",
    "can( _ )",
    "max( _ ... )",
];

const FRAGMENTS: [&str; 40] = [
    "\"", "${", "%{", "}", "{", "[", "]", "(", ")", "\n", " ", "\t", "\r", "\\", "$", "%", "~",
    "#", "/*", "*/", "<<E\n", "\nE\n", ",", ";", ".", "*", "?", ":", "=", "-", "!", "for", "0",
    "1e9", "a", "é", "中", "\u{301}", "“", "\u{1b}",
];

pub struct Generator(pub Rng);

impl Generator {
    fn pick<T>(&mut self, items: impl IntoIterator<Item = T>) -> T {
        let items: Vec<_> = items.into_iter().collect();
        self.0.choice(items).unwrap()
    }

    pub fn expression(&mut self, depth: usize) -> String {
        let form = match self.0.usize(..5) {
            _ if depth == 0 => return self.pick(ATOMS.split_whitespace()).to_owned(),
            0 => return self.expression(0),
            1 | 2 => self.pick(FORMS).to_owned(),
            _ => {
                let function = self.pick(functions::all());
                let (least, most) = function.arity.clone().into_inner();
                let arguments = vec!["_"; self.0.usize(least..=most.min(3))];
                format!("{}( {} )", function.name, arguments.join(" , "))
            }
        };
        let fill = |c| match c {
            '_' => self.expression(depth - 1),
            ' ' => self.pick(["", " ", " ", " ", "  ", " /* c */ "]).to_owned(),
            other => other.to_string(),
        };
        form.chars().map(fill).collect()
    }

    pub fn text(&mut self) -> String {
        (0..self.0.usize(..12))
            .map(|_| self.pick(FRAGMENTS))
            .collect()
    }

    /// `text` with a few characters dropped or put in.
    pub fn damaged(&mut self, text: &str) -> String {
        let mut text = text.to_owned();
        for _ in 0..self.0.usize(1..4) {
            let start = text.floor_char_boundary(self.0.usize(..=text.len()));
            let end = text.ceil_char_boundary(start + self.0.usize(..3));
            let fragment = self.pick(FRAGMENTS);
            text.replace_range(start..end, if self.0.bool() { fragment } else { "" });
        }
        text
    }
}
