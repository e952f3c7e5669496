//! A certificate in, a Lean module out. Trusted for writing down the protocol and the theorems, and
//! for nothing else: it checks no proof, since Lean's kernel does.
#![forbid(unsafe_code)]

mod evidence;
mod names;
mod pack;
mod project;
mod protocol;
mod statement;
mod syntax;
mod theorems;
mod typed;
mod witness;

use hindsight_certificates::{Certificate, Witness};
use names::{Vocabulary, comment};
use syntax::Syntax;

/// Why a certificate cannot be written in Lean. A faulty proof is no reason: Lean rejects it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Lean's types rule out what the certificate says.
    #[error("the certificate is malformed: {0}")]
    Malformed(&'static str),
    #[error("the certificate is too large for Lean: {0}")]
    TooLarge(&'static str),
}

/// What an export holds besides the certificate.
#[doc(hidden)]
#[derive(Default)]
pub struct Extras<'a> {
    /// Each becomes a theorem that its end is reachable.
    pub witnesses: &'a [Witness],
    /// Lines for the opening comment.
    pub assumptions: Vec<String>,
    pub warnings: Vec<String>,
}

impl Extras<'_> {
    fn of(certificate: &Certificate) -> Self {
        let assumptions = certificate.protocol.assumptions().iter().map(ToString::to_string).collect();
        Extras { assumptions, ..Extras::default() }
    }
}

/// One Lean module with a theorem for each claim. Its namespace is `name` in upper camel case.
pub fn module(certificate: &Certificate, name: &str) -> Result<String, Error> {
    module_with(certificate, name, &Extras::of(certificate))
}

#[doc(hidden)]
pub fn module_with(certificate: &Certificate, name: &str, extras: &Extras<'_>) -> Result<String, Error> {
    let vocabulary = Vocabulary::new(&certificate.protocol);
    let namespace = names::namespace(name);
    let mut witnesses = witness::counterexamples(certificate, &vocabulary)?;
    let syntax = Syntax { protocol: &certificate.protocol, vocabulary: &vocabulary, locals: &[] };
    witnesses.extend(witness::of_proof(extras.witnesses, &syntax)?);
    Ok([
        header(certificate, extras),
        format!("{OPTIONS}\nnamespace {namespace}\nopen Hindsight\n"),
        protocol::definitions(certificate, &vocabulary)?,
        evidence::lemmas(certificate, &vocabulary, &witnesses)?,
        typed::section(certificate, &vocabulary, &witnesses)?,
        theorems::theorems(certificate, &vocabulary)?,
        format!("end {namespace}\n"),
    ]
    .join("\n"))
}

/// The files of a Lake project that holds [`module`] and the library, as relative paths and contents.
pub fn project(certificate: &Certificate, name: &str) -> Result<Vec<(String, String)>, Error> {
    project_with(certificate, name, &Extras::of(certificate))
}

#[doc(hidden)]
pub fn project_with(
    certificate: &Certificate,
    name: &str,
    extras: &Extras<'_>,
) -> Result<Vec<(String, String)>, Error> {
    Ok(project::files(&names::namespace(name), module_with(certificate, name, extras)?))
}

const OPTIONS: &str = "\
import Hindsight

set_option autoImplicit false
set_option maxRecDepth 20000
set_option maxHeartbeats 0
set_option Elab.async false
set_option linter.unusedVariables false
";

fn header(certificate: &Certificate, Extras { assumptions, warnings, .. }: &Extras<'_>) -> String {
    let mut lines = vec![
        format!("Exported by Hindsight {}. The theorems are at the end.", env!("CARGO_PKG_VERSION")),
        String::new(),
        format!("Protocol: sha256 {}", certificate.protocol.digest()),
    ];
    lines.extend(certificate.sources.files.iter().map(|file| format!("Source: {}, sha256 {}", file.path, file.sha256)));
    lines.push(String::new());
    lines.push(format!("Assumptions:{}", if assumptions.is_empty() { " none" } else { "" }));
    lines.extend(assumptions.iter().map(|assumption| format!("- {assumption}")));
    lines.extend(warnings.iter().map(|warning: &String| format!("Warning: {warning}")));
    lines.iter().map(|line| comment(line)).collect()
}
