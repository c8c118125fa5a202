//! A Markdown document that gives up whole rows to fit a size.

use crate::text::count;

pub struct Outline {
    /// Never cut, like `foot`.
    pub head: String,
    pub parts: Vec<Part>,
    pub foot: String,
}

/// Which parts are cut first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Weight {
    /// Folded away, and the first to go.
    Routine,
    Weighty,
}

pub struct Part {
    /// Our own words, as it can end up in HTML.
    pub title: String,
    pub weight: Weight,
    pub groups: Vec<Group>,
}

/// Rows under a header, which is shown only with some of them.
pub struct Group {
    pub header: String,
    pub rows: Vec<String>,
}

/// The most rows that one part of each weight shows.
#[derive(Clone, Copy)]
struct Allowance {
    weighty: usize,
    routine: usize,
}

impl Outline {
    pub fn whole(&self) -> String {
        self.show(Allowance {
            weighty: usize::MAX,
            routine: usize::MAX,
        })
    }

    /// Routine rows go first. After them the longest parts are cut, so that none crowds out another.
    pub fn within(&self, max_bytes: usize) -> String {
        let rows = self.parts.iter().map(Part::len).max().unwrap_or(0);
        let fits = |weighty, routine| self.show(Allowance { weighty, routine }).len() <= max_bytes;
        let (weighty, routine) = if fits(rows, 0) || fits(rows, rows) {
            (rows, most(rows, |routine| fits(rows, routine)))
        } else {
            (most(rows, |weighty| fits(weighty, 0)), 0)
        };
        self.show(Allowance { weighty, routine })
    }

    fn show(&self, allowance: Allowance) -> String {
        let mut text = self.head.clone();
        for part in self.parts.iter().filter(|part| part.len() > 0) {
            let title = format!("{} ({})", part.title, part.len());
            text.push_str(&match part.weight {
                Weight::Weighty => format!("\n#### {title}\n{}", part.show(allowance.weighty)),
                Weight::Routine => format!(
                    "\n<details><summary>{title}</summary>\n{}\n</details>\n",
                    part.show(allowance.routine)
                ),
            });
        }
        text + &self.foot
    }
}

impl Part {
    fn len(&self) -> usize {
        self.groups.iter().map(|group| group.rows.len()).sum()
    }

    fn show(&self, allowed: usize) -> String {
        let (mut text, mut room) = (String::new(), allowed);
        for group in &self.groups {
            let shown = group.rows.len().min(room);
            if shown > 0 {
                text.push('\n');
                text.push_str(&group.header);
                text.extend(group.rows.iter().take(shown).map(String::as_str));
                room -= shown;
            }
        }
        if self.len() > allowed {
            text.push_str(&format!(
                "\n**{} left out** to fit the size of a comment. The saved plan has them all.\n",
                count(self.len() - allowed, "row")
            ));
        }
        text
    }
}

/// The highest number up to `limit` that fits, or 0.
fn most(limit: usize, fits: impl Fn(usize) -> bool) -> usize {
    if fits(limit) {
        return limit;
    }
    let (mut low, mut high) = (0, limit);
    while high - low > 1 {
        let middle = low.midpoint(high);
        if fits(middle) {
            low = middle;
        } else {
            high = middle;
        }
    }
    low
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outline(sizes: [usize; 3]) -> Outline {
        let kinds = [
            ("buy", Weight::Weighty),
            ("lapse", Weight::Weighty),
            ("flag", Weight::Routine),
        ];
        let part = |((name, weight), size): ((&str, Weight), usize)| Part {
            title: name.to_uppercase(),
            weight,
            groups: vec![Group {
                header: String::new(),
                rows: (0..size).map(|n| format!("- {name} 订单 {n};\n")).collect(),
            }],
        };
        Outline {
            head: "totals\n".into(),
            parts: kinds.into_iter().zip(sizes).map(part).collect(),
            foot: "digest\n".into(),
        }
    }

    #[test]
    fn at_every_size_rows_go_whole_and_are_counted() {
        let outline = outline([60, 3, 40]);
        let whole = outline.whole();
        assert_eq!(outline.within(whole.len()), whole);
        for size in 400..whole.len() {
            let text = outline.within(size);
            assert!(
                text.len() <= size && text.len() + 120 > size,
                "{size}: {text}"
            );
            assert!(text.starts_with("totals\n") && text.ends_with("digest\n"));
            let shown = |name| text.matches(&format!("- {name} ")).count();
            let left_out = text.lines().filter_map(|line| {
                line.strip_prefix("**")?
                    .split(' ')
                    .next()?
                    .parse::<usize>()
                    .ok()
            });
            assert_eq!(text.matches(";\n").count() + left_out.sum::<usize>(), 103);
            assert!(shown("flag") == 0 || shown("buy") == 60, "{text}");
            assert_eq!(shown("lapse"), shown("buy").min(3), "{text}");
        }
    }
}
