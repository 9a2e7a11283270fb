//! Breaks the lines of styled text that are too long for their page.

use anstream::adapter::strip_str;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// Columns, where there is no terminal to ask.
pub(crate) const PIPE: usize = 100;
/// A narrower page would be all indentation.
const NARROWEST: usize = 40;

/// A line goes on under the start of its last column. Quoted source, which has `|` in its margin and
/// marks under it, stays as it is.
pub(crate) fn fit(text: &str, width: usize) -> String {
    let (width, mut fitted) = (width.max(NARROWEST), String::with_capacity(text.len()));
    for line in text.split_inclusive('\n') {
        let plain = strip_str(line).to_string();
        let margin = plain.trim_start_matches(|it: char| it == ' ' || it.is_ascii_digit());
        let is_quoted = margin.starts_with("| ");
        if plain.trim_end().width() <= width || is_quoted {
            fitted += line;
            continue;
        }
        let starts =
            plain.match_indices("  ").map(|(at, _)| plain.len() - plain[at..].trim_start().len());
        let longest = |at: usize| plain[at..].split_whitespace().map(|it| it.width()).max();
        let has_room =
            |&at: &usize| plain[..at].width() + longest(at).unwrap_or(0).max(22) + 2 <= width;
        let cell = starts.take_while(has_room).last().filter(|_| plain.starts_with(' '));
        let indent = cell.map_or(3, |at| plain[..at].width());
        // Under a sentence the rest lines up, and under a cell it steps in.
        let indent = if indent > 3 { indent + 2 } else { indent };
        let mut column = 0;
        let mut words = line.split_inclusive(' ').peekable();
        while let Some(word) = words.next() {
            // A last `…` is not left alone on a line.
            let tail = words.peek().filter(|next| strip_str(next).to_string() == "…\n");
            let own = strip_str(word).to_string().trim_end().width() + tail.map_or(0, |_| 2);
            if column > indent && column + own > width && own > 0 {
                fitted.truncate(fitted.trim_end_matches(' ').len());
                fitted += &format!("\n{:indent$}", "");
                column = indent;
            }
            let mut is_escaped = false;
            for character in word.chars() {
                let columns = if is_escaped { 0 } else { character.width().unwrap_or(0) };
                if column + columns > width && character != ' ' {
                    fitted += &format!("\n{:indent$}", "");
                    column = indent;
                }
                is_escaped = character == '\x1b' || (is_escaped && character != 'm');
                column += columns;
                fitted.push(character);
            }
        }
    }
    fitted
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_line_is_too_wide_and_no_word_is_lost() {
        let long =
            format!("   12  \x1b[1mevent\x1b[0m  {} {}\n", "wörd 語 ".repeat(40), "x".repeat(300));
        for width in [40, 73, 100] {
            let fitted = strip_str(&fit(&long, width)).to_string();
            assert!(fitted.lines().all(|line| line.width() <= width), "{fitted}");
            let squeezed = |text: &str| text.replace([' ', '\n'], "");
            assert_eq!(squeezed(&fitted), squeezed(&strip_str(&long).to_string()));
        }
    }

    #[test]
    fn a_cell_goes_on_under_its_own_column() {
        let fitted = fit(&format!("   key  {}\n", "one two three ".repeat(3).trim()), 40);
        assert_eq!(fitted, "   key  one two three one two three one\n          two three\n");
    }
}
