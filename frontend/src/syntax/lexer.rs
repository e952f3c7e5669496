//! Text to tokens, with a named cause for each character that a word processor slips in.

use super::ast::too_deep;
use crate::diagnostic::{Fault, Span};
use crate::limits;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token<'a> {
    Name(&'a str),
    Number(&'a str),
    /// Without its quotes.
    String(&'a str),
    /// A keyword or a symbol.
    Fixed(&'a str),
    /// `(2 wise)`: one token, since one of lookahead cannot tell it from the arguments of a call.
    Wise,
    /// A whole `hint` block, which is PInfer's and not P.
    Hint,
}

const KEYWORDS: &str = "Lemma Proof Theorem announce any as assert assume axiom bool break case choose cold compose \
    continue creates data default defer do else ensures entry enum event eventset except exists exit false float \
    forall foreach format fun goto halt hidee hidei hot if ignore implementation in inflight int interface invariant \
    is keys machine main map module new null observes on pairwise param print prove pure raise receive receives \
    refines rename requires return scenario send sends sent seq set sizeof spec start state string targets test this \
    to true type union using values var while with";

/// Longer symbols come before their prefixes.
const SYMBOLS: &str = "<==> ==> $$ && || == != <= >= -> += -= $ ! < > = + - * / % { } [ ] ( ) ; , . :";

pub struct Lexer<'a> {
    file: usize,
    text: &'a str,
    at: usize,
    brackets: usize,
    is_between_declarations: bool,
    keywords: Vec<&'static str>,
    symbols: Vec<&'static str>,
}

fn in_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

impl<'a> Lexer<'a> {
    pub fn new(file: usize, text: &'a str) -> Self {
        let (keywords, symbols) = (KEYWORDS.split(' ').collect(), SYMBOLS.split(' ').collect());
        Lexer { file, text, at: 0, brackets: 0, is_between_declarations: true, keywords, symbols }
    }

    /// Reads these keywords as names.
    pub fn without(mut self, words: &[&str]) -> Self {
        self.keywords.retain(|keyword: &&str| !words.contains(keyword));
        self
    }

    fn here(&self, length: usize) -> Span {
        Span { file: self.file, start: self.at, end: self.at + length }
    }

    fn skip_blanks(&mut self) -> Result<(), Fault> {
        loop {
            // A byte-order mark in the middle is what joining two files leaves.
            let rest = self.text[self.at..].trim_start_matches([' ', '\t', '\n', '\x0C', '\u{FEFF}']);
            self.at = self.text.len() - rest.len();
            if rest.starts_with("//") {
                self.at += rest.find('\n').unwrap_or(rest.len());
            } else if let Some(comment) = rest.strip_prefix("/*") {
                let unclosed = || self.here(2).syntax("this comment is never closed").help("end it with `*/`");
                self.at += comment.find("*/").ok_or_else(unclosed)? + 4;
            } else {
                return Ok(());
            }
        }
    }

    /// The token at the start of `rest`, and its length.
    fn token(&mut self, rest: &'a str, first: char) -> Result<(Token<'a>, usize), Fault> {
        let prefix = |test: fn(char) -> bool| &rest[..rest.find(|c| !test(c)).unwrap_or(rest.len())];
        if first.is_ascii_digit() {
            let digits = prefix(|c| c.is_ascii_digit());
            return Ok((Token::Number(digits), digits.len()));
        }
        if in_name(first) {
            let word = prefix(in_name);
            if word.len() > limits::NAME_LENGTH {
                let message = format!("this name is longer than {} characters", limits::NAME_LENGTH);
                return Err(self.here(word.len()).limit(message, "shorten it"));
            }
            return Ok(match word {
                "init" if rest.starts_with("init-condition") => (Token::Fixed("init-condition"), 14),
                "hint" if self.is_between_declarations => (Token::Hint, self.hint()?),
                _ if self.keywords.binary_search(&word).is_ok() => (Token::Fixed(word), word.len()),
                _ => (Token::Name(word), word.len()),
            });
        }
        if first == '"' {
            return self.string(rest);
        }
        if let Some(after) = after_wise(rest) {
            return Ok((Token::Wise, rest.len() - after.len()));
        }
        let Some(symbol) = self.symbols.iter().find(|symbol| rest.starts_with(**symbol)) else {
            return Err(stray(first, self.here(first.len_utf8())));
        };
        match first {
            '(' | '[' | '{' if self.brackets == limits::NESTING => return Err(too_deep(self.here(1))),
            '(' | '[' | '{' => self.brackets += 1,
            ')' | ']' | '}' => self.brackets = self.brackets.saturating_sub(1),
            _ => {}
        }
        Ok((Token::Fixed(symbol), symbol.len()))
    }

    /// The length of the block that starts here, up to the brace that closes it.
    fn hint(&mut self) -> Result<usize, Fault> {
        let (start, unclosed, mut depth) = (self.at, self.here(4).syntax("this `hint` is never closed"), 0usize);
        loop {
            self.skip_blanks()?;
            let rest = &self.text[self.at..];
            let Some(next) = rest.chars().next() else { return Err(unclosed) };
            self.at += if next == '"' { self.string(rest)?.1 } else { next.len_utf8() };
            match next {
                '{' => depth += 1,
                '}' if depth <= 1 => return Ok(std::mem::replace(&mut self.at, start) - start),
                '}' => depth -= 1,
                _ => {}
            }
        }
    }

    fn string(&self, rest: &'a str) -> Result<(Token<'a>, usize), Fault> {
        let mut characters = rest.char_indices().skip(1);
        while let Some((at, c)) = characters.next() {
            match c {
                '"' => return Ok((Token::String(&rest[1..at]), at + 1)),
                '\\' => drop(characters.next()),
                _ => {}
            }
        }
        let curly = rest.lines().next().is_some_and(|line| line.contains(['“', '”']));
        let help = if curly { "a curly quote does not end it: use a straight `\"`" } else { "end it with `\"`" };
        Err(self.here(1).syntax("this string is never closed").help(help))
    }
}

fn after_wise(text: &str) -> Option<&str> {
    let number = text.strip_prefix('(')?.trim_start().strip_prefix(|c: char| c.is_ascii_digit())?;
    let word = number.trim_start_matches(|c: char| c.is_ascii_digit()).trim_start();
    word.strip_prefix("wise")?.trim_start().strip_prefix(')')
}

fn stray(c: char, span: Span) -> Fault {
    let (what, help) = match c {
        '“' | '”' | '„' | '‘' | '’' | '«' | '»' => {
            ("a curly quote", "write strings between straight quotes: `\"`")
        }
        '\'' | '`' => ("a single quote", "write strings between double quotes: `\"`"),
        '–' | '—' | '−' | '‐' | '‑' => ("a typographic dash", "write `-`"),
        '≤' | '≥' | '≠' => ("a mathematical sign", "write `<=`, `>=` or `!=`"),
        '∧' | '∨' | '¬' | '⇒' | '→' | '∀' | '∃' | '∈' => {
            ("a logical sign", "write `&&`, `||`, `!`, `==>`, `forall`, `exists` or `in`")
        }
        '&' | '|' => ("half an operator", "write `&&` or `||`"),
        '#' => ("a `#`", "comments start with `//`"),
        '?' => ("a `?`", "P has no conditional expression: use `if`"),
        '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{AD}' => ("an invisible character", "delete it"),
        '\u{FF01}'..='\u{FF5E}' => ("a full-width character", "write its ASCII form"),
        _ if c.is_whitespace() => ("a non-breaking or special space", "replace it with an ordinary space"),
        _ if c.is_alphabetic() => ("a letter outside ASCII", "names hold only a to z, A to Z, digits and `_`"),
        _ => ("a stray character", "delete it"),
    };
    span.syntax(format!("{what} (U+{:04X}) cannot stand here", u32::from(c))).help(help)
}

impl<'a> Iterator for Lexer<'a> {
    type Item = Result<(usize, Token<'a>, usize), Fault>;

    fn next(&mut self) -> Option<Self::Item> {
        if let Err(fault) = self.skip_blanks() {
            return Some(Err(fault));
        }
        let (start, rest) = (self.at, &self.text[self.at..]);
        let first = rest.chars().next()?;
        Some(self.token(rest, first).map(|(token, length)| {
            self.at += length;
            self.is_between_declarations = self.brackets == 0 && matches!(token, Token::Fixed(";" | "}") | Token::Hint);
            (start, token, self.at)
        }))
    }
}

#[test]
fn keywords_are_sorted_for_binary_search() {
    assert!(KEYWORDS.split(' ').is_sorted());
}
