//! A counterexample as a sequence diagram, with what each step does beside it.

use super::source::Listing;
use crate::trace::{Binding, Kind, REORDERING, Step, Trace, listed};
use hindsight_cli::counted;
use maud::{Markup, html};

/// The lifelines: the environment if it sends anything, and then the actors.
struct Lanes<'a> {
    trace: &'a Trace,
    first_actor: usize,
}

pub fn section(index: usize, trace: &Trace, listing: &Listing<'_>) -> Markup {
    let lanes = Lanes { trace, first_actor: usize::from(trace.steps.iter().any(|step| step.kind == Kind::Input)) };
    html! {
        section id={ "run-" (index) } {
            h2 { "Counterexample to " (trace.property) }
            p {
                (counted(trace.actors.len(), "actor")) ", " (counted(trace.steps.len(), "step")) ". "
                span.quiet { "An arrow is drawn at the step in which its message arrives." }
            }
            @if trace.reorders { p.remark { (REORDERING) } }
            @if !trace.initial.is_empty() { div.card { h3 { "Initially" } (values(&trace.initial)) } }
            @if !trace.steps.is_empty() {
                div.card.sequence style={ "--lanes:" (lanes.first_actor + trace.actors.len()) } {
                    div.row.heads {
                        div.lanes {
                            @if lanes.first_actor > 0 { span.quiet { "environment" } }
                            @for actor in &trace.actors {
                                @let number = actor.name.strip_prefix(&actor.machine).unwrap_or_default();
                                span { (actor.machine) wbr; (number) }
                            }
                        }
                        div {}
                    }
                    @for (number, step) in (1..).zip(&trace.steps) {
                        div.row { (lanes.drawing(number, step)) (description(number, step, listing)) }
                    }
                }
            }
            div.card.broken {
                h3 {
                    (trace.property) " is false"
                    @if !trace.witnesses.is_empty() { " for " code { (listed(&trace.witnesses)) } }
                }
                pre { (trace.formula) }
                @if let Some(message) = &trace.message { p { "Message: " (message) } }
                (values(&trace.last))
            }
        }
    }
}

impl Lanes<'_> {
    fn drawing(&self, number: usize, step: &Step) -> Markup {
        let to = self.first_actor + self.trace.lane(&step.actor);
        let from = step.sender.as_ref().map_or(0, |sender| self.first_actor + self.trace.lane(sender));
        let direction = match from.cmp(&to) {
            std::cmp::Ordering::Less => "right",
            std::cmp::Ordering::Equal => "own",
            std::cmp::Ordering::Greater => "left",
        };
        html! {
            div.lanes aria-hidden="true" {
                @if step.kind != Kind::Start {
                    div.arrow.(direction).lost[step.kind == Kind::Loss]
                        style={ "--at:" (from.min(to)) ";--span:" (from.abs_diff(to)) } {
                        span title=(step.message()) { (step.event.as_deref().unwrap_or_default()) }
                    }
                }
                div.mark.lost[step.kind == Kind::Loss] style={ "--at:" (to) } { (number) }
            }
        }
    }
}

fn description(number: usize, step: &Step, listing: &Listing<'_>) -> Markup {
    html! {
        div.step {
            p { b { (number) ". " } (step.headline()) }
            ul.code { @for effect in step.effects() { li { (effect) } } }
            @if let Some(location) = step.source { (listing.excerpt(location)) }
        }
    }
}

fn values(bindings: &[Binding]) -> Markup {
    html! { ul.code { @for binding in bindings { li { (binding) } } } }
}
