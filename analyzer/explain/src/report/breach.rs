//! A step at which the induction fails, between the states before and after it.

use super::source::Listing;
use crate::Breach;
use crate::trace::listed;
use maud::{Markup, html};

pub fn section(index: usize, breach: &Breach, listing: &Listing<'_>) -> Markup {
    html! {
        section id={ "breach-" (index) } {
            h2 { (breach.title()) " " (breach.place()) }
            @match &breach.undecided {
                Some(reason) => p { "Neither a proof nor a failing step was found, as " (reason) "." },
                None => (step(breach, listing)),
            }
        }
    }
}

fn step(breach: &Breach, listing: &Listing<'_>) -> Markup {
    let before: Vec<String> = breach.before.iter().flat_map(|state| state.entries()).collect();
    let actors: Vec<&str> = breach.actors.iter().map(|actor| actor.name.as_str()).collect();
    html! {
        p {
            @if !actors.is_empty() { "Actors: " (actors.join(", ")) ". " }
            span.quiet { "This is no part of the certificate, and no run need reach these states." }
        }
        @if !breach.functions.is_empty() {
            div.card { h3 { "Functions" } ul.code { @for binding in &breach.functions { li { (binding) } } } }
        }
        div.states {
            @if let Some(state) = &breach.before {
                div.card {
                    h3 { "Before" }
                    ul.code { @for entry in &before { li { (entry) } } }
                    @if let Some(omission) = state.omission() { p.quiet { (omission) } }
                }
            }
            @if let Some((step, headline)) = breach.step.as_ref().zip(breach.headline()) {
                div.card {
                    h3 { "Step" }
                    p { (headline) }
                    ul.code { @for effect in step.effects() { li { (effect) } } }
                    @if let Some(location) = step.source { (listing.excerpt(location)) }
                }
            }
            @if let Some(state) = &breach.after {
                div.card {
                    h3 { @if breach.at_start { "Initially" } @else { "After" } }
                    ul.code {
                        @for entry in state.entries() {
                            li { @if breach.at_start || before.contains(&entry) { (entry) } @else { mark { (entry) } } }
                        }
                    }
                }
            }
        }
        @if breach.after.is_some() {
            div.card.broken {
                h3 {
                    (breach.property) " is false"
                    @if !breach.witnesses.is_empty() { " for " code { (listed(&breach.witnesses)) } }
                }
                pre { (breach.formula) }
            }
        }
        p.remark[!breach.confirmed] { (breach.confirmation()) }
        @if let Some(advice) = breach.advice() { p { (advice) } }
        @if let Some(lemma) = &breach.suggestion { pre { (lemma) } }
    }
}
