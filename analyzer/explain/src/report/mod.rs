//! One page that explains a certificate, and needs no network.

mod argument;
mod breach;
mod map;
mod pattern;
mod proof;
mod sentence;
mod source;
mod violation;

use crate::Breach;
use crate::trace::Trace;
use hindsight_cli::{Checked, Failure, Outcome, counted};
use hindsight_data::{Claim, Evidence, Names, printable, shortened};
use maud::{DOCTYPE, Markup, PreEscaped, html};
use std::collections::HashMap;

/// The page loads nothing, whatever it comes to hold.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

pub fn report(checked: &Checked, breaches: &[Breach]) -> Result<String, Failure> {
    // The page's own markup has no character that this changes, but for the ends of its lines.
    let page = page(checked, &Trace::all(checked)?, breaches).into_string();
    let line = |line: &str| line.split('\t').map(printable).collect::<Vec<String>>().join("\t");
    Ok(page.split('\n').map(line).collect::<Vec<String>>().join("\n"))
}

fn page(checked: &Checked, traces: &[Trace], breaches: &[Breach]) -> Markup {
    let certificate = &checked.certificate;
    let title = match certificate.sources.files.as_slice() {
        [] => "Certificate".to_owned(),
        [only] => shortened(&only.path),
        [first, others @ ..] => format!("{} and {}", shortened(&first.path), counted(others.len(), "other file")),
    };
    let listing = source::Listing::new(&certificate.sources);
    let has_proof = checked.has_proof();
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
                    @for note in checked.notes() { p.remark { (capitalized(note)) "." } }
                    nav {
                        a href="#claims" { "Properties" }
                        a href="#assumptions" { "Assumptions" }
                        @if !traces.is_empty() { a href="#run-0" { "Counterexample" } }
                        @if !breaches.is_empty() { a href="#breach-0" { "Failing steps" } }
                        @if has_proof { a href="#proof" { "Proof" } }
                        @if checked.has_source() { a href="#source" { "Source" } }
                    }
                }
                main {
                    (claims(checked, traces, breaches))
                    (assumptions(checked))
                    @for (index, trace) in traces.iter().enumerate() {
                        (violation::section(index, trace, &listing))
                    }
                    @for (index, breach) in breaches.iter().enumerate() {
                        (breach::section(index, breach, &listing))
                    }
                    @if has_proof { (proof::section(certificate)) }
                    @if checked.has_source() { (source::section(&certificate.sources)) }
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

fn claims(checked: &Checked, traces: &[Trace], breaches: &[Breach]) -> Markup {
    let certificate = &checked.certificate;
    let names = Names::new(&certificate.protocol, &[]);
    let evidence = |index: usize| {
        let found = certificate.claims.binary_search_by_key(&index, |claim: &Claim| claim.property.index());
        found.ok().map(|position: usize| &certificate.claims[position])
    };
    let runs: HashMap<&str, usize> = traces.iter().map(|trace: &Trace| trace.property.as_str()).zip(0..).collect();
    html! {
        section #claims {
            h2 { "Properties" }
            @for (index, property) in certificate.protocol.properties.iter().enumerate() {
                div.card.claim {
                    h3 {
                        (badge(checked.outcomes[index])) " " (property.name) " "
                        @if let Some(at) = certificate.sources.properties.get(index) { (source::link(&certificate.sources, *at)) }
                    }
                    pre { (names.invariant(&property.formula)) }
                    @match evidence(index).map(|claim| &claim.evidence) {
                        Some(Evidence::Safe(_)) => p {
                            "It holds in every state of every run: see "
                            a href={ "#claim-" (index) } { "the proof" } "."
                        },
                        Some(Evidence::Unsafe(_)) => {
                            @let run = runs.get(property.name.as_str()).unwrap_or(&0);
                            p { "It is false at the end of " a href={ "#run-" (run) } { "this run" } "." }
                        },
                        Some(Evidence::Unknown(reason)) => {
                            blockquote.reason { (reason) }
                            @if let Some(at) = breaches.iter().position(|it: &Breach| it.property == property.name) {
                                p { "Its induction fails at " a href={ "#breach-" (at) } { "this step" } "." }
                            }
                        },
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
                @for assumption in checked.assumptions() { li { (assumption) } }
                li { (checked.network()) }
            }
            @if !checked.witnesses.is_empty() {
                p { "The checker executed " (counted(checked.witnesses.len(), "witness run")) " of the model." }
            }
            @for warning in checked.warnings() { p.remark { "Warning: " (warning) "." } }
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
