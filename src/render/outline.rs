//! A Markdown document that gives up whole rows to fit a size.

use crate::plan::{Change, Obstacle};
use crate::render::markdown::{code, named, prose, row};
use crate::text::count;

pub struct Outline<'a> {
    /// Never cut, like `foot`.
    pub head: String,
    pub parts: Vec<Part<'a>>,
    pub foot: String,
}

/// Which parts are cut first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Weight {
    /// Folded away, and the first to go.
    Routine,
    Weighty,
}

pub struct Part<'a> {
    /// Our own words, as it can end up in HTML.
    title: String,
    weight: Weight,
    groups: Vec<Group<'a>>,
}

/// Rows under a header, which is shown only with some of them.
#[derive(Default)]
pub struct Group<'a> {
    pub header: String,
    pub rows: Vec<String>,
    /// The change of each row, in a plan.
    pub changes: Vec<&'a Change>,
}

impl<'a> Outline<'a> {
    pub fn new(head: String, parts: Vec<Part<'a>>) -> Self {
        let foot = String::new();
        Self { head, parts, foot }
    }

    pub fn whole(&self) -> String {
        self.show(usize::MAX, usize::MAX).0
    }

    /// What `wrap` makes of the text, and of the changes that have a row in it.
    ///
    /// Routine rows go first. After them the longest parts are cut, so that none crowds out another.
    pub fn within(&self, max_bytes: usize, wrap: impl Fn(&str, &[&Change]) -> String) -> String {
        let rows = self.parts.iter().map(Part::len).max().unwrap_or(0);
        let wrapped = |weighty, routine| {
            let (text, shown) = self.show(weighty, routine);
            wrap(&text, &shown)
        };
        let fits = |weighty, routine| wrapped(weighty, routine).len() <= max_bytes;
        if fits(rows, 0) || fits(rows, rows) {
            wrapped(rows, most(rows, |routine| fits(rows, routine)))
        } else {
            wrapped(most(rows, |weighty| fits(weighty, 0)), 0)
        }
    }

    /// With at most so many rows in each part of that weight.
    fn show(&self, weighty: usize, routine: usize) -> (String, Vec<&Change>) {
        let (mut text, mut shown) = (self.head.clone(), Vec::new());
        for part in self.parts.iter().filter(|part| part.len() > 0) {
            let title = &part.title;
            text += &match part.weight {
                Weight::Weighty => format!("\n#### {title}\n{}", part.show(weighty, &mut shown)),
                Weight::Routine => {
                    let rows = part.show(routine, &mut shown);
                    format!("\n<details><summary>{title}</summary>\n{rows}\n</details>\n")
                }
            };
        }
        (text + &self.foot, shown)
    }
}

impl<'a> Part<'a> {
    pub fn new(title: &str, weight: Weight, groups: Vec<Group<'a>>) -> Self {
        let rows: usize = groups.iter().map(|group| group.rows.len()).sum();
        Self {
            title: format!("{title} ({rows})"),
            weight,
            groups,
        }
    }

    pub fn table(
        title: &str,
        weight: Weight,
        columns: &[&str],
        rows: impl Iterator<Item = String>,
    ) -> Self {
        let group = Group {
            header: table_header(columns),
            rows: rows.collect(),
            ..Group::default()
        };
        Self::new(title, weight, vec![group])
    }

    /// Each item is a sentence that is not yet Markdown.
    pub fn list(title: &str, weight: Weight, items: impl IntoIterator<Item: AsRef<str>>) -> Self {
        let line = |item: &str| format!("- {}\n", prose(item));
        let group = Group {
            rows: items.into_iter().map(|it| line(it.as_ref())).collect(),
            ..Group::default()
        };
        Self::new(title, weight, vec![group])
    }

    /// Advice, whose number of lines means nothing.
    pub fn advice(title: &str, items: impl IntoIterator<Item: AsRef<str>>) -> Self {
        Self {
            title: title.to_owned(),
            ..Self::list(title, Weight::Weighty, items)
        }
    }

    pub fn obstacles(title: &str, weight: Weight, obstacles: &[Obstacle]) -> Self {
        let rows = obstacles.iter().map(|it| {
            let instance = named(&it.id, &it.name);
            row([instance, prose(&it.reason), code(&it.address)])
        });
        Self::table(title, weight, &["Instance", "Why", "Asked for by"], rows)
    }

    fn len(&self) -> usize {
        self.groups.iter().map(|group| group.rows.len()).sum()
    }

    fn show(&self, allowed: usize, changes: &mut Vec<&'a Change>) -> String {
        let (mut text, mut room) = (String::new(), allowed);
        for group in &self.groups {
            let shown = group.rows.len().min(room);
            if shown > 0 {
                text.push('\n');
                text.push_str(&group.header);
                text.extend(group.rows.iter().take(shown).map(String::as_str));
                changes.extend(group.changes.iter().take(shown));
                room -= shown;
            }
        }
        if self.len() > allowed {
            let has_changes = self.groups.iter().any(|group| !group.changes.is_empty());
            let rest = if has_changes && self.weight == Weight::Weighty {
                "The saved plan has them all, and `--allow-routine` applies none of them."
            } else {
                "The job's output has them all."
            };
            let rows = count(self.len() - allowed, "row");
            text += &format!("\n**{rows} left out** to fit the size of a comment. {rest}\n");
        }
        text
    }
}

pub fn table_header(columns: &[&str]) -> String {
    row(columns) + &row(columns.iter().map(|_| "---"))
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

    fn outline(sizes: [usize; 3]) -> Outline<'static> {
        let kinds = [
            ("buy", Weight::Weighty),
            ("lapse", Weight::Weighty),
            ("flag", Weight::Routine),
        ];
        let part = |((name, weight), size): ((&str, Weight), usize)| {
            let rows = (0..size).map(|n| format!("{name} 订单 {n};"));
            Part::list(&name.to_uppercase(), weight, rows)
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
        assert_eq!(outline.within(whole.len(), |text, _| text.into()), whole);
        for size in 400..whole.len() {
            let text = outline.within(size, |text, _| text.into());
            assert!(
                text.len() <= size && text.len() + 120 > size,
                "{size}: {text}"
            );
            assert!(text.starts_with("totals\n") && text.ends_with("digest\n"));
            let shown = |name| text.matches(&format!("- {name} ")).count();
            let left_out = text.lines().filter_map(|line| {
                let (number, _) = line.strip_prefix("**")?.split_once(' ')?;
                number.parse::<usize>().ok()
            });
            assert_eq!(text.matches(";\n").count() + left_out.sum::<usize>(), 103);
            assert!(shown("flag") == 0 || shown("buy") == 60, "{text}");
            assert_eq!(shown("lapse"), shown("buy").min(3), "{text}");
        }
    }
}
