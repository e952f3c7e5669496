//! The text of a string or a `format`.

use crate::diagnostic::{Fault, Span};

/// The text between the holes, and the number in each hole.
pub fn template(source: &str, span: Span) -> Result<(Vec<String>, Vec<usize>), Fault> {
    let malformed = || span.wrong("a brace in this string is no `{0}`").help("write a brace itself as `{{` or `}}`");
    let (mut pieces, mut holes, mut piece) = (Vec::new(), Vec::new(), String::new());
    let mut characters = source.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            '{' | '}' if characters.next_if_eq(&character).is_some() => piece.push(character),
            '{' => {
                let digits: String = std::iter::from_fn(|| characters.next_if(char::is_ascii_digit)).collect();
                characters.next_if_eq(&'}').ok_or_else(malformed)?;
                holes.push(usize::from(digits.parse::<u16>().map_err(|_| malformed())?));
                pieces.push(std::mem::take(&mut piece));
            }
            '}' => return Err(malformed()),
            '\\' => piece.push(match characters.next() {
                Some(plain @ ('"' | '\'' | '\\')) => plain,
                Some('n') => '\n',
                Some('r') => '\r',
                Some('t') => '\t',
                Some('0') => '\0',
                _ => return Err(span.unsupported("this string has an escape that is not read", "write the character")),
            }),
            _ => piece.push(character),
        }
    }
    pieces.push(piece);
    Ok((pieces, holes))
}
