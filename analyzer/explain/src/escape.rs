//! Keeps text from a model as text in the languages of diagrams.

use hindsight_data::printable;

/// The inside of a quoted DOT string. Graphviz reads both backslash escapes and entities there.
pub fn dot(text: &str) -> String {
    printable(text).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

/// A Mermaid label. Labels may hold HTML, Markdown, directives and formulas, so every character
/// that is not known to be inert becomes an entity code.
pub fn mermaid(text: &str) -> String {
    let characters: Vec<char> = printable(text).chars().collect();
    let in_word = |at: Option<usize>| at.and_then(|at| characters.get(at)).is_some_and(|c| c.is_alphanumeric());
    let escape = |(at, &character): (usize, &char)| match character {
        ' ' | '.' | ',' | '(' | ')' | '=' | '+' | '-' | '→' => character.to_string(),
        '_' if in_word(at.checked_sub(1)) && in_word(Some(at + 1)) => character.to_string(),
        _ if character.is_alphanumeric() => character.to_string(),
        _ => format!("#{};", u32::from(character)),
    };
    characters.iter().enumerate().map(escape).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dot_text_cannot_end_its_string() {
        assert_eq!(dot("a\"]; b\\N &lt;\n"), r#"a\"]; b\\N &amp;lt;\\n"#);
    }

    #[test]
    fn mermaid_text_has_no_markup() {
        assert_eq!(mermaid("<b>\"x\";%%_a_b_\n"), "#60;b#62;#34;x#34;#59;#37;#37;#95;a_b#95;#92;n");
    }
}
