//! Text from a model or a certificate, made fit to stand inside a line of ours.

/// The text, with every character that could start a line, an escape sequence or a change of
/// writing direction spelt as an escape.
#[doc(hidden)]
pub fn printable(text: &str) -> String {
    let mut result = String::with_capacity(text.len());
    for character in text.chars() {
        let breaks = matches!(character, '\u{2028}' | '\u{2029}');
        let reorders = matches!(character, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        let is_no_xml = matches!(character, '\u{fffe}' | '\u{ffff}');
        if character.is_control() || breaks || reorders || is_no_xml {
            result.extend(character.escape_default());
        } else {
            result.push(character);
        }
    }
    result
}

/// A name or a path, cut to a length at which repeating it cannot multiply the size of a report.
#[doc(hidden)]
pub fn shortened(name: &str) -> String {
    const LONGEST: usize = 1024;
    match name.char_indices().nth(LONGEST) {
        Some((end, _)) => format!("{}…", &name[..end]),
        None => name.to_owned(),
    }
}
