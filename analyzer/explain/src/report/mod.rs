//! One page that explains a certificate, and needs no network.

mod argument;
mod map;
mod pattern;
mod proof;
mod sentence;
mod source;
mod violation;

use crate::trace::Trace;
use hindsight_cli::{Checked, Failure, Outcome, counted};
use hindsight_data::{Evidence, Names};
use maud::{DOCTYPE, Markup, PreEscaped, html};

/// The page loads nothing, whatever it comes to hold.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

pub fn report(checked: &Checked) -> Result<String, Failure> {
    Ok(page(checked, &Trace::all(checked)?).into_string())
}

fn page(checked: &Checked, traces: &[Trace]) -> Markup {
    let certificate = &checked.certificate;
    let title = match certificate.sources.files.as_slice() {
        [] => "Certificate".to_owned(),
        [only] => only.path.clone(),
        [first, others @ ..] => format!("{} and {}", first.path, counted(others.len(), "other file")),
    };
    let has_proof = checked.outcomes.contains(&Outcome::Safe);
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                title { (title) ": " (checked.outcome()) }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body {
                header {
                    h1 { (title) " " (badge(checked.outcome())) }
                    p.lead { (capitalized(&checked.conclusion())) "." }
                    nav {
                        a href="#claims" { "Properties" }
                        a href="#assumptions" { "Assumptions" }
                        @if !traces.is_empty() { a href="#run-0" { "Counterexample" } }
                        @if has_proof { a href="#proof" { "Proof" } }
                        a href="#source" { "Source" }
                    }
                }
                main {
                    (claims(checked, traces))
                    (assumptions(checked))
                    @for (index, trace) in traces.iter().enumerate() {
                        (violation::section(index, trace, &certificate.sources))
                    }
                    @if has_proof { (proof::section(certificate)) }
                    (source::section(&certificate.sources))
                }
                footer {
                    "The checker of Hindsight " (env!("CARGO_PKG_VERSION")) " accepted this certificate. "
                    "Protocol SHA-256: " code { (certificate.protocol_sha256) }
                }
                script { (PreEscaped(include_str!("page.js"))) }
            }
        }
    }
}

fn claims(checked: &Checked, traces: &[Trace]) -> Markup {
    let certificate = &checked.certificate;
    let names = Names::new(&certificate.protocol, &[]);
    let evidence = |index: usize| certificate.claims.iter().find(|claim| claim.property.index() == index);
    html! {
        section #claims {
            h2 { "Properties" }
            @for (index, property) in certificate.protocol.properties.iter().enumerate() {
                div.card.claim {
                    h3 {
                        (badge(checked.outcomes[index])) " " (property.name) " "
                        (source::link(&certificate.sources, certificate.sources.properties[index]))
                    }
                    pre { (names.invariant(&property.formula)) }
                    @match evidence(index).map(|claim| &claim.evidence) {
                        Some(Evidence::Safe(_)) => p {
                            "It holds in every state of every run: see "
                            a href={ "#claim-" (index) } { "the proof" } "."
                        },
                        Some(Evidence::Unsafe(_)) => {
                            @let run = traces.iter().position(|trace| trace.property == property.name).unwrap_or(0);
                            p { "It is false at the end of " a href={ "#run-" (run) } { "this run" } "." }
                        },
                        Some(Evidence::Unknown(reason)) => p.reason { (reason) },
                        None => p { "It was not selected, and the certificate says nothing of it." },
                    }
                }
            }
        }
    }
}

fn assumptions(checked: &Checked) -> Markup {
    html! {
        section #assumptions {
            h2 { "Assumptions" }
            ul {
                @for assumption in checked.certificate.protocol.assumptions() { li { (assumption) } }
                li.quiet {
                    "As always: a handler runs to its end in one step, and the network may delay, reorder or lose "
                    "messages but never copies or forges one."
                }
            }
        }
    }
}

fn badge(outcome: Outcome) -> Markup {
    html! { span class={ "badge " (outcome) } { (outcome) } }
}

fn capitalized(text: &str) -> String {
    let mut characters = text.chars();
    characters.next().into_iter().flat_map(char::to_uppercase).chain(characters).collect()
}
