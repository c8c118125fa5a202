//! Lines to a text that every chat takes whole, and shows as it is.

use crate::text::inert;

/// WeCom takes 2,048 bytes, and the others more. The rest is for the line that counts what is left out.
const MOST_BYTES: usize = 1960;
const MOST_BYTES_A_LINE: usize = 640;

/// As many of the first lines as fit.
pub fn compose(lines: &[String]) -> String {
    let mut text = String::new();
    for (index, line) in lines.iter().enumerate() {
        let line = shortened(plain(line));
        if text.len() + line.len() > MOST_BYTES {
            let rest = lines.len() - index;
            return format!("{text}and {rest} more; renewctl check lists them all");
        }
        text += &(line + "\n");
    }
    text.trim_end().to_owned()
}

pub fn shortened(line: String) -> String {
    if line.len() <= MOST_BYTES_A_LINE {
        return line;
    }
    format!("{}…", &line[..line.floor_char_boundary(MOST_BYTES_A_LINE)])
}

/// Even in a text message the chats obey mentions and tags, and link whatever looks like a host.
fn plain(line: &str) -> String {
    let line = inert(line).replace("://", "(:)//");
    let mut shown = String::new();
    for word in line.split_inclusive(' ') {
        // An address has three dots, and an amount one.
        let is_address = word.matches('.').count() > 2;
        let mut characters = word.chars().peekable();
        while let Some(c) = characters.next() {
            let is_in_host =
                |next: &char| next.is_alphabetic() || (is_address && next.is_numeric());
            match c {
                '.' | '。' | '．' if characters.peek().is_some_and(is_in_host) => shown += "(.)",
                '@' | '＠' => shown += "(at)",
                '<' | '[' => shown.push('('),
                '>' | ']' => shown.push(')'),
                '`' => shown.push('\''),
                '&' => shown.push('＆'),
                '*' => shown.push('＊'),
                '~' => shown.push('～'),
                c => shown.push(c),
            }
        }
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_mention_link_or_markup_is_left_and_amounts_are() {
        for (line, shown) in [
            ("<at user_id=\"all\">", "(at user_id=\"all\")"),
            ("<!here> @all &lt;", "(!here) (at)all ＆lt;"),
            ("[a](https://b.cn)", "(a)(https(:)//b(.)cn)"),
            ("10.0.0.1 **a**\nb", "10(.)0(.)0(.)1 ＊＊a＊＊\\nb"),
            ("top up 12.50 USD.", "top up 12.50 USD."),
        ] {
            assert_eq!(plain(line), shown);
        }
    }

    #[test]
    fn any_lines_fit_wecom_and_those_left_out_are_counted() {
        for length in [1, 7, 100, 213, 214, 5000] {
            let text = compose(&vec!["订".repeat(length); 1000]);
            assert!(text.len() <= 2048, "{length}");
            let left_out = 1001 - text.lines().count();
            assert!(left_out < 1000 && text.contains(&format!("\nand {left_out} more")));
        }
    }
}
