//! Terraform's regular expressions (RE2) in the syntax of the `regex` crate.
//!
//! The two look alike and differ quietly: in RE2 `\d`, `\w`, `\s` and `\b` know only ASCII, `\<` and
//! a lone `{` are plain characters, and so are `[`, `&&` and `--` in a class.

use std::fmt::Write;

use crate::lang::fault::{Fault, Outcome};

const MOST_REPEATS: u32 = 1000;

const POSIX_CLASSES: [&str; 14] = [
    "alnum", "alpha", "ascii", "blank", "cntrl", "digit", "graph", "lower", "print", "punct",
    "space", "upper", "word", "xdigit",
];

pub fn translate(pattern: &str) -> Outcome<String> {
    let mut translator = Translator {
        rest: pattern,
        output: String::new(),
        open_groups: 0,
    };
    translator.run()?;
    Ok(translator.output)
}

struct Translator<'a> {
    rest: &'a str,
    output: String,
    open_groups: usize,
}

impl<'a> Translator<'a> {
    fn next(&mut self) -> Option<char> {
        let mut characters = self.rest.chars();
        let c = characters.next()?;
        self.rest = characters.as_str();
        Some(c)
    }

    fn eat(&mut self, prefix: &str) -> bool {
        let rest = self.rest.strip_prefix(prefix);
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    fn eat_any<const N: usize>(&mut self, prefixes: [&'a str; N]) -> Option<&'a str> {
        prefixes.into_iter().find(|prefix| self.eat(prefix))
    }

    fn take_while(&mut self, most: usize, test: fn(&char) -> bool) -> &'a str {
        let taken = self.rest.chars().take(most).take_while(test);
        let (taken, rest) = self.rest.split_at(taken.map(char::len_utf8).sum());
        self.rest = rest;
        taken
    }

    fn literal(&mut self, c: char) {
        _ = write!(self.output, "\\x{{{:x}}}", u32::from(c));
    }

    fn run(&mut self) -> Outcome<()> {
        let mut can_repeat = false;
        while !self.rest.is_empty() {
            if let Some(repetition) = self.repetition()? {
                if !std::mem::take(&mut can_repeat) {
                    return Err(Fault::new(format!("`{repetition}` has nothing to repeat")));
                }
                self.output.push_str(repetition);
            } else {
                can_repeat = self.atom()?;
            }
        }
        if self.open_groups > 0 {
            return Err(Fault::new("a `(` is never closed"));
        }
        Ok(())
    }

    fn repetition(&mut self) -> Outcome<Option<&'a str>> {
        let start = self.rest;
        if self.eat_any(["*", "+", "?"]).is_none() {
            let Some((least, most)) = self.counts() else {
                self.rest = start;
                return Ok(None);
            };
            // The `regex` crate would drop the groups inside, and so number the rest otherwise.
            if most == 0 && self.output.ends_with(')') && !start.starts_with("{0,}") {
                return Err(Fault::unsupported("a group cannot be repeated zero times"));
            }
            if least > most || most > MOST_REPEATS {
                let message =
                    format!("the counts in `{{...}}` must rise, to at most {MOST_REPEATS}");
                return Err(Fault::new(message));
            }
        }
        self.eat("?");
        Ok(start.strip_suffix(self.rest))
    }

    fn counts(&mut self) -> Option<(u32, u32)> {
        let count = |this: &mut Self| match this.take_while(usize::MAX, char::is_ascii_digit) {
            digits if digits.is_empty() || (digits.len() > 1 && digits.starts_with('0')) => None,
            digits => Some(digits.parse().unwrap_or(u32::MAX)),
        };
        self.eat("{").then_some(())?;
        let least = count(self)?;
        let most = if self.eat(",") && !self.rest.starts_with('}') {
            count(self)?
        } else {
            least
        };
        self.eat("}").then_some((least, most))
    }

    /// Returns whether a repetition can follow.
    fn atom(&mut self) -> Outcome<bool> {
        if let Some(boundary) = self.eat_any([r"\b", r"\B"]) {
            _ = write!(self.output, "(?-u:{boundary})");
        } else if self.eat(r"\Q") {
            let (quoted, rest) = self.rest.split_once(r"\E").unwrap_or((self.rest, ""));
            self.rest = rest;
            quoted.chars().for_each(|c| self.literal(c));
        } else if self.eat("(") {
            return self.group();
        } else if self.eat("[") {
            self.class()?;
        } else if self.eat(")") {
            let open = self.open_groups.checked_sub(1);
            self.open_groups = open.ok_or_else(|| Fault::new("a `)` closes nothing"))?;
            self.output.push(')');
        } else if let Some(sign) = self.eat_any(["|", ".", "^", "$", r"\A", r"\z"]) {
            self.output.push_str(sign);
            return Ok(sign != "|");
        } else if !self.named_class()? {
            let c = self.character()?;
            self.literal(c);
        }
        Ok(true)
    }

    fn group(&mut self) -> Outcome<bool> {
        if self.eat_any(["?=", "?!", "?<=", "?<!"]).is_some() {
            return Err(Fault::new("a pattern cannot look ahead or behind"));
        }
        if self.eat("?P<") || self.eat("?<") {
            let name = self.take_while(usize::MAX, |c| c.is_ascii_alphanumeric() || *c == '_');
            if name.is_empty() || !self.eat(">") {
                return Err(Fault::new("a group's name holds letters, digits and `_`"));
            }
            _ = write!(self.output, "(?P<{name}>");
        } else if self.eat("?") {
            let flags = self.take_while(usize::MAX, |c| "imsU-".contains(*c));
            if self.eat(")") {
                _ = write!(self.output, "(?{flags})");
                // RE2 would repeat what came before the flags; the `regex` crate refuses.
                return Ok(true);
            }
            if !self.eat(":") {
                return Err(Fault::new("the flags after `(?` are i, m, s and U"));
            }
            _ = write!(self.output, "(?{flags}:");
        } else {
            self.output.push('(');
        }
        self.open_groups += 1;
        Ok(false)
    }

    fn class(&mut self) -> Outcome<()> {
        let opener = if self.eat("^") { "[^" } else { "[" };
        self.output.push_str(opener);
        loop {
            if !self.posix_class()? && !self.named_class()? {
                self.range()?;
            }
            if self.eat("]") {
                self.output.push(']');
                return Ok(());
            }
        }
    }

    fn range(&mut self) -> Outcome<()> {
        let low = self.character()?;
        self.literal(low);
        if !self.rest.starts_with("-]") && self.eat("-") {
            let high = self.character()?;
            if high < low {
                let message = format!("the range `{low}-{high}` runs backwards");
                return Err(Fault::new(message));
            }
            self.output.push('-');
            self.literal(high);
        }
        Ok(())
    }

    fn posix_class(&mut self) -> Outcome<bool> {
        let class = self.rest.strip_prefix("[:");
        let Some((name, rest)) = class.and_then(|class| class.split_once(":]")) else {
            return Ok(false);
        };
        if !POSIX_CLASSES.contains(&name.strip_prefix('^').unwrap_or(name)) {
            return Err(Fault::new(format!("`[:{name:.20}:]` is not a class")));
        }
        self.rest = rest;
        _ = write!(self.output, "[:{name}:]");
        Ok(true)
    }

    /// `\d`, `\p{Han}` and the like.
    fn named_class(&mut self) -> Outcome<bool> {
        for (plain, negated, members) in [
            (r"\d", r"\D", "0-9"),
            (r"\w", r"\W", "0-9A-Za-z_"),
            (r"\s", r"\S", r"\t\n\f\r "),
        ] {
            if let Some(escape) = self.eat_any([plain, negated]) {
                let not = if escape == negated { "^" } else { "" };
                _ = write!(self.output, "[{not}{members}]");
                return Ok(true);
            }
        }
        let mut is_negated = self.eat(r"\P");
        if !is_negated && !self.eat(r"\p") {
            return Ok(false);
        }
        let is_braced = self.eat("{");
        is_negated ^= is_braced && self.eat("^");
        let longest = if is_braced { usize::MAX } else { 1 };
        let name = self.take_while(longest, |c| c.is_ascii_alphabetic() || *c == '_');
        if !name.starts_with(|c: char| c.is_ascii_uppercase()) || (is_braced && !self.eat("}")) {
            return Err(Fault::new("expected a class such as `\\pL` or `\\p{Han}`"));
        }
        let escape = if is_negated { 'P' } else { 'p' };
        let is_category = (name.len() <= 2 && name != "Yi") || name == "Any";
        let property = if is_category { "" } else { "Script=" };
        _ = write!(self.output, "\\{escape}{{{property}{name}}}");
        Ok(true)
    }

    /// One character, which may be escaped.
    fn character(&mut self) -> Outcome<char> {
        match self.next() {
            None => Err(Fault::new("a `[` is never closed")),
            Some('\\') => {
                let start = self.rest;
                let invalid =
                    || Fault::new(format!("`\\{start:.1}` does not start a valid escape"));
                self.escaped().ok_or_else(invalid)
            }
            Some(c) => Ok(c),
        }
    }

    fn escaped(&mut self) -> Option<char> {
        let code = |digits, radix| char::from_u32(u32::from_str_radix(digits, radix).ok()?);
        match self.take_while(3, |c| c.is_digit(8)) {
            "" => {}
            // One digit alone would refer to a group.
            digits if digits.len() == 1 && digits != "0" => return None,
            digits => return code(digits, 8),
        }
        match self.next()? {
            'a' => Some('\x07'),
            'f' => Some('\x0c'),
            'n' => Some('\n'),
            'r' => Some('\r'),
            't' => Some('\t'),
            'v' => Some('\x0b'),
            'x' if self.eat("{") => {
                let digits = self.take_while(usize::MAX, char::is_ascii_hexdigit);
                code(digits, 16).filter(|_| self.eat("}"))
            }
            'x' => {
                let digits = self.take_while(2, char::is_ascii_hexdigit);
                code(digits, 16).filter(|_| digits.len() == 2)
            }
            c => (c.is_ascii() && !c.is_ascii_alphanumeric()).then_some(c),
        }
    }
}
