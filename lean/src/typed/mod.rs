//! The namespace `Typed`: the protocol and the theorems again, in the source's names and shapes. Nothing here
//! is trusted, since Lean proves that it means what the first statement of the protocol does.

mod hints;
mod reading;
mod relation;
mod scope;
mod theorems;
mod words;

use crate::Error;
use crate::names::{Vocabulary, comment};
use crate::protocol::SourceLines;
use crate::syntax::Syntax;
use crate::witness::Witness;
use hindsight_certificates::Certificate;
use scope::Scope;
use words::Words;

const WIDTH: usize = 118;

pub(crate) fn section(
    certificate: &Certificate,
    vocabulary: &Vocabulary,
    witnesses: &[Witness<'_>],
) -> Result<String, Error> {
    let protocol = &certificate.protocol;
    let words = Words::new(protocol);
    let scope = Scope::new(Syntax { protocol, vocabulary, locals: &[] }, &words);
    let lines = SourceLines::new(&certificate.sources);
    // Lean rejects such a protocol anyway, and says where.
    let Ok(relation) = relation::definitions(&scope, &certificate.sources, &lines) else {
        return Ok(comment("The protocol is not well formed, so it has no typed form."));
    };
    let (evidence, invariants) = theorems::invariants(&scope, &certificate.nodes);
    Ok([
        evidence,
        "/-! ## The protocol and the theorems, typed -/\n\nnamespace Typed\nopen Hindsight.Typed Hindsight.Internal\n"
            .to_owned(),
        words.definitions(protocol, vocabulary),
        relation,
        invariants,
        theorems::claims(&scope, certificate, &lines)?,
        theorems::reached(&scope, witnesses, &certificate.sources, &lines)?,
        "end Typed\n".to_owned(),
    ]
    .join("\n"))
}

/// Fills lines that are indented by `indent`. The text has a line end wherever it may be broken.
fn filled(text: &str, indent: usize) -> String {
    let (mut lines, mut column) = (String::new(), indent);
    for (index, piece) in text.split('\n').enumerate() {
        let width = piece.chars().count();
        if index > 0 && column + 1 + width > WIDTH {
            column = indent + 2;
            lines += &format!("\n{:column$}", "");
        } else if index > 0 {
            column += 1;
            lines.push(' ');
        }
        column += width;
        lines += piece;
    }
    lines
}
