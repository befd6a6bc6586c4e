//! Text for the title, the legend and the axis of counts.

use unicode_width::UnicodeWidthChar;

/// One line of at most `columns`, with nothing in it that XML forbids. The backend escapes markup.
pub(crate) fn fit(text: &str, columns: usize) -> String {
    let legal = |character: char| match character {
        '\u{FFFE}' | '\u{FFFF}' => char::REPLACEMENT_CHARACTER,
        _ if character.is_whitespace() => ' ',
        _ if character.is_control() => char::REPLACEMENT_CHARACTER,
        _ => character,
    };
    let characters: Vec<char> = text.chars().map(legal).collect();
    if count_fitting(characters.iter(), columns) == characters.len() {
        return characters.into_iter().collect();
    }
    // Paths and addresses differ at their ends, so the middle goes.
    let head = count_fitting(characters.iter(), columns / 2);
    let tail = count_fitting(characters.iter().rev(), (columns - 1) / 2);
    characters[..head]
        .iter()
        .chain(&['…'])
        .chain(&characters[characters.len() - tail..])
        .collect()
}

fn count_fitting<'a>(characters: impl Iterator<Item = &'a char>, columns: usize) -> usize {
    let mut used = 0;
    let fits = |character: &&char| {
        used += character.width().unwrap_or(1);
        used <= columns
    };
    characters.take_while(fits).count()
}

/// A whole number as people write it: 1,500 or 2.5M.
pub(super) fn count(value: f64) -> String {
    for (unit, suffix) in [
        (1e18, "E"),
        (1e15, "P"),
        (1e12, "T"),
        (1e9, "B"),
        (1e6, "M"),
    ] {
        if value >= unit {
            return format!("{}{suffix}", (value / unit * 100.0).round() / 100.0);
        }
    }
    match value.round() as u32 {
        whole @ 1000.. => format!("{},{:03}", whole / 1000, whole % 1000),
        whole => whole.to_string(),
    }
}
