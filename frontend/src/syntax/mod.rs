//! Text to syntax tree, and what to say when that fails.

pub mod ast;
mod lexer;
pub mod module;
mod operators;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, reason = "generated code")]
    grammar,
    "/syntax/grammar.rs"
);

use crate::diagnostic::{Fault, Kind, Span};
use lalrpop_util::ParseError;
use lexer::{Lexer, Token};

/// Keywords that were names before P 3.
const RECENT: &str = "Lemma Proof Theorem axiom ensures except exists forall inflight invariant is pairwise param prove \
    pure requires scenario sent targets using";

/// A file that fails to parse at a recent keyword is read again, with that word as a name throughout.
pub fn parse(file: usize, text: &str) -> Result<Vec<ast::Declaration>, Fault> {
    let (mut names, mut first) = (Vec::new(), None);
    loop {
        let fault = match parse_with(file, text, &names) {
            Ok(declarations) => return Ok(declarations),
            Err(fault) => fault,
        };
        let tokens = Lexer::new(file, text)
            .without(&names)
            .map_while(Result::ok)
            .take_while(|token| token.0 <= fault.span.start);
        let last_two = tokens.fold([None, None], |[last, _], (_, token, _)| [Some(token), last]);
        let word = last_two
            .into_iter()
            .find_map(|token: Option<Token>| RECENT.split(' ').find(|word| token == Some(Token::Fixed(word))));
        let fault = first.take().unwrap_or(fault);
        match word {
            Some(word) if fault.kind == Kind::Syntax => names.push(word),
            _ => return Err(fault),
        }
        first = Some(fault);
    }
}

fn parse_with(file: usize, text: &str, names: &[&str]) -> Result<Vec<ast::Declaration>, Fault> {
    grammar::ProgramParser::new().parse(file, Lexer::new(file, text).without(names)).map_err(|error| match error {
        ParseError::User { error } => error,
        ParseError::UnrecognizedToken { token: (start, _, end), expected } => {
            unexpected(text, Span { file, start, end }, &expected)
        }
        ParseError::ExtraToken { token: (start, _, end) } => unexpected(text, Span { file, start, end }, &[]),
        ParseError::UnrecognizedEof { location, expected } => unfinished(file, text, location, &expected),
        ParseError::InvalidToken { location } => Span { file, start: location, end: location }.syntax("invalid token"),
    })
}

fn number(digits: &str, span: Span) -> Result<i64, Fault> {
    digits.parse().map_err(|_| span.limit("this number does not fit in 64 bits", "use a smaller constant"))
}

fn by_position<T>(fields: Vec<T>) -> Vec<(String, T)> {
    fields.into_iter().enumerate().map(|(position, field)| (position.to_string(), field)).collect()
}

fn unexpected(text: &str, span: Span, expected: &[String]) -> Fault {
    let expected = terminals(expected);
    let found = &text[span.start..span.end];
    let earlier = Lexer::new(span.file, text).map_while(Result::ok).take_while(|token| token.0 < span.start);
    let (previous, previous_end) = earlier.last().map_or(("", 0), |(start, _, end)| (&text[start..end], end));
    if expected.contains(&";") && text[previous_end..span.start].contains('\n') {
        return Span { start: previous_end, end: previous_end, ..span }.syntax("a `;` is missing here");
    }
    let keyword = found.starts_with(char::is_alphabetic) && !is_name(found);
    let help: String = match (previous, found) {
        (_, "var") if expected.contains(&"send") => "declare variables at the top of the function or handler".into(),
        ("+=", _) => "`+=` adds to a collection, as in `s += (x);`; for a number write `n = n + 1;`".into(),
        _ if text[span.start..].starts_with("=>") => "implication is written `==>`".into(),
        ("==" | "!=", "=") => "comparisons are written `==` and `!=`".into(),
        (_, "+" | "-") if expected.contains(&"+=") => "P has no `++` or `--`: write `n = n + 1;`".into(),
        (_, ";") if expected.contains(&"+=") => "a statement is an assignment, a call, or starts with a keyword".into(),
        (_, "=") if expected.contains(&"==") => "to compare, write `==`".into(),
        (_, "=") if expected == [";"] => "a declaration takes no value: assign it in a statement".into(),
        (",", ")" | "}") => "remove the comma before it".into(),
        ("}", ";") => "remove the `;` after the closing brace".into(),
        (_, ";") if expected == [","] => "a message is sent with `send target, event, payload;`".into(),
        (_, "init") => "an initial condition starts with `init-condition`".into(),
        _ if keyword && expected.contains(&"a name") && !expected.contains(&"}") => {
            format!("`{found}` is a keyword of P, so it cannot be a name")
        }
        _ => return span.syntax(format!("expected {}, found `{found}`", describe(&expected))),
    };
    span.syntax(format!("expected {}, found `{found}`", describe(&expected))).help(help)
}

fn is_name(word: &str) -> bool {
    matches!(Lexer::new(0, word).next(), Some(Ok((_, Token::Name(_), _))))
}

fn unfinished(file: usize, text: &str, end: usize, expected: &[String]) -> Fault {
    let mut open = Vec::new();
    for (start, token, end) in Lexer::new(file, text).map_while(Result::ok) {
        match token {
            Token::Fixed("(" | "[" | "{") => open.push(Span { file, start, end }),
            Token::Fixed(")" | "]" | "}") => drop(open.pop()),
            _ => {}
        }
    }
    let expected = terminals(expected);
    match open.pop() {
        Some(bracket) => bracket.syntax("the file ends before this bracket is closed"),
        None if expected.contains(&";") => Span { file, start: end, end }.syntax("a `;` is missing here"),
        None => Span { file, start: end, end }.syntax(format!("expected {}, but the file ends", describe(&expected))),
    }
}

/// The parser quotes the names of its terminals.
fn terminals(expected: &[String]) -> Vec<&str> {
    expected.iter().map(|terminal| terminal.trim_matches('"')).collect()
}

fn describe(expected: &[&str]) -> String {
    let summaries = [("enum", "a declaration"), ("send", "a statement"), ("this", "an expression"), ("map", "a type")];
    if let Some((_, summary)) = summaries.iter().find(|(sign, _)| expected.contains(sign)) {
        return (*summary).to_owned();
    }
    let after_operand = expected.contains(&"==");
    let mut choices: Vec<String> = expected
        .iter()
        .filter(|terminal| !after_operand || [";", ",", ")", "]"].contains(terminal))
        .map(|terminal| if terminal.starts_with("a ") { (*terminal).to_owned() } else { format!("`{terminal}`") })
        .chain(after_operand.then(|| "an operator".to_owned()))
        .collect();
    match choices.pop() {
        Some(last) if choices.is_empty() => last,
        Some(last) => format!("{} or {last}", choices.join(", ")),
        None => "the end of the file".into(),
    }
}

pub fn refuse_pop(span: Span) -> Fault {
    span.wrong("P has no `pop` any more").help("name the state to go back to, with `goto`")
}
