//! The proof: each node as a sentence that opens to its predecessors, entailments and cores.

use super::argument::{Argument, Core};
use super::map::Map;
use super::{sentence, source};
use hindsight_cli::counted;
use hindsight_data::{Cause, Certificate, Evidence, Names, NodeId, Predecessor};
use hindsight_replay::semantics::Tally;
use maud::{Markup, html};
use std::collections::BTreeSet;

/// How many cores and clashes of one derivation the page holds, and how much of one fact.
const MAX_CORES: usize = 6;
const MAX_CLASHES: usize = 10;
const MAX_FACT: usize = 300;

pub fn section(certificate: &Certificate) -> Markup {
    let map = Map::new(certificate);
    html! {
        section #proof {
            h2 { "Proof" }
            p {
                "Each node describes states that no run reaches. A state that breaks a property lies in a node. "
                "No node holds at the start, and any step into a node comes from a state that already lies in one. "
                "So a run has no first step into a node, and never breaks the property."
            }
            (legend())
            @for claim in &certificate.claims {
                @if let Evidence::Safe(derivation) = &claim.evidence {
                    @let property = &certificate.protocol.properties[claim.property.index()];
                    @let argument = Argument::violation(certificate, &property.formula, derivation);
                    details.card.cause id={ "claim-" (claim.property) } {
                        summary {
                            "A state that breaks " b { (property.name) } " "
                            (destinations(&argument, "lies in", "is contradictory"))
                        }
                        (reasons(&argument))
                    }
                }
            }
            @if !certificate.nodes.is_empty() {
                div.explorer {
                    aside.card { (map.drawing(certificate)) }
                    div {
                        div.tools hidden {
                            input #filter type="search" placeholder="Filter by a field, an event or a word"
                                aria-label="Filter the nodes";
                            span #shown.quiet {}
                            button #collapse type="button" { "Close all" }
                        }
                        @for (depth, layer) in map.layers.iter().enumerate() {
                            div.layer {
                                h3 { (map.title(depth)) }
                                @for id in layer { (node(certificate, &map, *id)) }
                            }
                        }
                    }
                }
            }
        }
    }
}

fn legend() -> Markup {
    html! {
        details.legend {
            summary { "How to read a node" }
            ul {
                li {
                    "Its variables stand for any actors, messages and numbers. "
                    "Two may be the same unless it says otherwise."
                }
                li { "A message is " i { "pending" } " if it has been sent and not yet handled." }
                li {
                    i { "At some point of the run" } " and " i { "over the whole run" }
                    " mean before or after the state described. In formulas that is " code { "logged" } "."
                }
                li {
                    "Only the steps that can change something the node mentions are listed: "
                    "no other step can lead into it."
                }
                li {
                    "In a step, " code { "this" } " is the actor, " code { "msg" } " the message that it handles, and "
                    code { "w1" } ", " code { "w2" } ", … values that the proof names."
                }
                li {
                    "Each case of a step's proof ends in a " i { "core" } ", whose facts add up to a contradiction, "
                    "or in a " i { "clash" } " of a fact with its negation. "
                    "Cases that only work out a conditional term or compare constants are left out."
                }
            }
        }
    }
}

fn node(certificate: &Certificate, map: &Map, id: NodeId) -> Markup {
    let node = &certificate.nodes[id.index()];
    let names = Names::new(&certificate.protocol, &node.variables);
    let initial = Argument::initial(certificate, node);
    let users: BTreeSet<NodeId> = map.users(id).filter(|user| *user != id).collect();
    html! {
        details.card.node id={ "node-" (id) } data-node=(id) {
            summary {
                span.number.history[map.is_history(id)] { (id) }
                span.sentence { (sentence::node(&certificate.protocol, node)) }
            }
            div.body {
                @if Tally::of(&node.literals).is_none() {
                    ul.code.literals { @for literal in &node.literals { li { (names.formula(literal)) } } }
                }
                p.quiet {
                    "Stage " (node.stage) "."
                    @if !users.is_empty() { " Used by " (links(&users)) "." }
                }
                details.cause {
                    summary {
                        b { "The initial state" } " " (destinations(&initial, "would give", "is not in this node"))
                    }
                    (reasons(&initial))
                }
                @for each in &node.predecessors { (predecessor(certificate, id, each)) }
            }
        }
    }
}

fn predecessor(certificate: &Certificate, id: NodeId, predecessor: &Predecessor) -> Markup {
    let (protocol, node) = (&certificate.protocol, &certificate.nodes[id.index()]);
    let argument = Argument::predecessor(certificate, node, predecessor.cause, &predecessor.derivation);
    let outcome = destinations(&argument, "leads here only from", "cannot lead here");
    match predecessor.cause {
        Cause::Loss(event) => html! {
            details.cause { summary {
                b { "Losing " (protocol.event_name(event)) } " " (outcome) } (reasons(&argument))
            }
        },
        Cause::Transition(at) => {
            let transition = &protocol.transitions[at.index()];
            let effect = protocol.effect(transition);
            let paths =
                |before: usize| protocol.transitions[..before].iter().filter(|it| it.name == transition.name).count();
            html! {
                details.cause {
                    summary {
                        b { (transition.name) }
                        @if paths(protocol.transitions.len()) > 1 { span.quiet { " path " (paths(at.index()) + 1) } }
                        " " (outcome)
                    }
                    dl {
                        @if let Some(location) = certificate.sources.transitions.get(at.index()) {
                            dt { "Handler" } dd { (source::link(&certificate.sources, *location)) }
                        }
                        @if !effect.conditions.is_empty() { dt { "When" } dd { (code(&effect.conditions)) } }
                        @if !effect.actions.is_empty() { dt { "Does" } dd { (code(&effect.actions)) } }
                    }
                    (reasons(&argument))
                }
            }
        }
    }
}

fn destinations(argument: &Argument, some: &str, none: &str) -> Markup {
    let nodes: BTreeSet<NodeId> = argument.appeals.iter().map(|appeal| appeal.node).collect();
    html! { @if nodes.is_empty() { span.quiet { (none) } } @else { (some) " " (links(&nodes)) } }
}

fn links(nodes: &BTreeSet<NodeId>) -> Markup {
    html! {
        @if nodes.len() == 1 { "node " } @else { "nodes " }
        @for (position, id) in nodes.iter().enumerate() { @if position > 0 { ", " } a href={ "#node-" (id) } { (id) } }
    }
}

fn reasons(argument: &Argument) -> Markup {
    html! {
        dl {
            @for appeal in &argument.appeals {
                dt { @if appeal.unrealizable { "History in" } @else { "Entails" } }
                dd {
                    a href={ "#node-" (appeal.node) } { "node " (appeal.node) }
                    @if !appeal.substitution.is_empty() {
                        " with " code { (shortened(&appeal.substitution.join(", "))) }
                    }
                }
            }
            @for sets in &argument.counts { dt { "Counts" } dd { (code(sets)) } }
            @if !argument.axioms.is_empty() { dt { "Axioms" } dd { (code(&argument.axioms)) } }
            @for facts in argument.cores.iter().take(MAX_CORES) { dt { "Core" } dd { (core(facts)) } }
            @if !argument.clashes.is_empty() {
                dt { "Clashes" }
                dd { @for fact in argument.clashes.iter().take(MAX_CLASHES) { code { (shortened(fact)) } " " } }
            }
            dt { "In all" }
            dd.quiet {
                (counted(argument.rules, "rule"))
                @if argument.cores.len() > MAX_CORES {
                    "; the " (MAX_CORES) " largest of " (argument.cores.len()) " cores are shown"
                }
                @if argument.clashes.len() > MAX_CLASHES {
                    "; " (MAX_CLASHES) " of " (argument.clashes.len()) " clashes are shown"
                }
            }
        }
    }
}

fn core(facts: &Core) -> Markup {
    html! {
        ul.code.core {
            @for (times, fact) in facts { li { (shortened(fact)) @if *times != 1 { i { " × " (times) } } } }
        }
    }
}

fn code(lines: &[String]) -> Markup {
    html! { ul.code { @for line in lines { li { (shortened(line)) } } } }
}

fn shortened(text: &str) -> String {
    text.char_indices().nth(MAX_FACT).map_or_else(|| text.to_owned(), |(end, _)| format!("{} …", &text[..end]))
}
