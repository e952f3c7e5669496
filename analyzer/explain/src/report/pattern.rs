//! The literals about one message, gathered so that they can be said in one clause.

use super::sentence::{Speaker, joined};
use hindsight_data::{EventId, Formula, Sort, Symbol, Term};
use maud::{Markup, html};
use std::collections::BTreeMap;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Logged,
    Sent,
    Handled,
    Lost,
}

pub struct Pattern {
    message: Term,
    event: EventId,
    /// What is said of its fate, and whether it is affirmed.
    stages: Vec<(Stage, bool)>,
    /// Its sender, its target and parts of its payload.
    parts: BTreeMap<Symbol, Term>,
}

impl Pattern {
    /// Takes out of `literals` those about the message, if one of them shows what event it is.
    pub fn take(speaker: &Speaker<'_>, message: &Term, literals: &mut Vec<&Formula>) -> Option<Self> {
        let (event, ..) = literals.iter().filter_map(|literal| stage(literal, message)).find(|(_, _, holds)| *holds)?;
        let mut pattern = Pattern { message: message.clone(), event, stages: Vec::new(), parts: BTreeMap::new() };
        literals.retain(|literal| !pattern.absorb(speaker, literal));
        pattern.stages.sort();
        Some(pattern)
    }

    /// The pattern of a quantifier's message, if it is all that the body says.
    pub fn whole(speaker: &Speaker<'_>, body: &Formula) -> Option<Self> {
        let mut literals = body.conjuncts();
        let pattern = Pattern::take(speaker, &Term::Bound(0), &mut literals);
        pattern.filter(|pattern| literals.is_empty() && !pattern.mentions(0))
    }

    /// Whether a part is given in terms of this bound variable.
    pub fn mentions(&self, bound: u32) -> bool {
        self.parts.values().any(|part| contains(part, |term, depth| *term == Term::Bound(bound + depth)))
    }

    /// Takes out the part that has this value.
    pub fn release(&mut self, value: &Term) -> Option<Symbol> {
        let symbol = *self.parts.iter().find(|(_, part)| *part == value)?.0;
        self.parts.remove(&symbol).map(|_| symbol)
    }

    fn absorb(&mut self, speaker: &Speaker<'_>, literal: &Formula) -> bool {
        if let Some((_, stage, holds)) = stage(literal, &self.message).filter(|(event, ..)| *event == self.event) {
            self.stages.push((stage, holds));
            return true;
        }
        let sides = match literal {
            Formula::Eq(left, right) => vec![(left, right), (right, left)],
            Formula::Ne(flag, Term::Int(0)) if speaker.names.sort(flag) == Some(Sort::Bool) => {
                vec![(flag, &Term::Int(1))]
            }
            _ => return false,
        };
        // How two of a node's messages are related is said once both have been named.
        let is_message =
            |term: &Term, _: u32| matches!((term, speaker.names.sort(term)), (Term::Var(_), Some(Sort::Message(_))));
        let is_own = |symbol: &Symbol| match symbol {
            Symbol::Payload(event, _) => *event == self.event,
            _ => matches!(symbol, Symbol::Sender | Symbol::Target),
        };
        let part = sides.into_iter().find_map(|(side, value)| {
            let symbol =
                applied(side, &self.message).filter(|symbol| is_own(symbol) && !self.parts.contains_key(symbol))?;
            let waits = matches!(self.message, Term::Var(_)) && contains(value, is_message);
            (!waits).then(|| (symbol, value.clone()))
        });
        part.map(|(symbol, value)| self.parts.insert(symbol, value)).is_some()
    }

    /// "eVote m from x to a with term = 2".
    pub fn subject(&self, speaker: &Speaker<'_>, named: bool) -> Markup {
        let shown = |symbol: Symbol, value: &Term| {
            speaker.names.term_of(value, speaker.protocol.result_sort(symbol).unwrap_or(Sort::Int))
        };
        let assignment = |(symbol, value): (&Symbol, &Term)| {
            let Symbol::Payload(event, part) = *symbol else { return None };
            Some(html! { code { (speaker.protocol.part_name(event, part)?) " = " (shown(*symbol, value)) } })
        };
        let payload: Vec<Markup> = self.parts.iter().filter_map(assignment).collect();
        html! {
            b { (speaker.protocol.event_name(self.event)) }
            @if named { " " (speaker.code(&self.message)) }
            @for (word, symbol) in [(" from ", Symbol::Sender), (" to ", Symbol::Target)] {
                @if let Some(actor) = self.parts.get(&symbol) {
                    (word) @if let Term::Int(_) = actor { code { (shown(symbol, actor)) } } @else { (speaker.noun(actor)) }
                }
            }
            @if !payload.is_empty() { " with " (joined(&payload, ", ", ", ")) }
        }
    }

    /// Which of the matching messages a count takes in.
    pub fn scope(&self) -> String {
        match self.stages[..] {
            [(Stage::Logged, true)] => "over the whole run".to_owned(),
            [(Stage::Sent, true)] => "sent so far".to_owned(),
            [(Stage::Handled, true)] => "handled so far".to_owned(),
            _ => format!("where it {}", self.predicate()),
        }
    }

    /// "is pending". What another part implies goes unsaid.
    pub fn predicate(&self) -> String {
        let has = |stage: Stage, holds: bool| self.stages.contains(&(stage, holds));
        let is_pending = has(Stage::Sent, true) && has(Stage::Handled, false);
        let phrase = |&(stage, holds): &(Stage, bool)| match (stage, holds) {
            (Stage::Logged, true) if has(Stage::Sent, true) || has(Stage::Handled, true) => None,
            (Stage::Logged, true) => Some("is sent at some point of the run"),
            (Stage::Logged, false) => Some("is never sent"),
            (Stage::Sent, true) if has(Stage::Handled, true) => None,
            (Stage::Sent, true) => Some(if is_pending { "is pending" } else { "has been sent" }),
            (Stage::Sent, false) => Some("has not been sent yet"),
            (Stage::Handled, true) => Some("has been handled"),
            (Stage::Handled, false) => (!is_pending).then_some("has not been handled"),
            (Stage::Lost, true) => Some("has been lost"),
            (Stage::Lost, false) => Some("is not lost"),
        };
        self.stages.iter().filter_map(phrase).collect::<Vec<_>>().join(" and ")
    }
}

fn contains(term: &Term, test: impl Fn(&Term, u32) -> bool) -> bool {
    let mut found = false;
    term.walk(0, &mut |term, depth| found |= test(term, depth));
    found
}

fn applied(term: &Term, message: &Term) -> Option<Symbol> {
    match term {
        Term::App(symbol, arguments) if arguments.as_slice() == std::slice::from_ref(message) => Some(*symbol),
        _ => None,
    }
}

fn stage(literal: &Formula, message: &Term) -> Option<(EventId, Stage, bool)> {
    let (term, holds) = match literal {
        Formula::Ne(term, Term::Int(0)) | Formula::Eq(term, Term::Int(1)) => (term, true),
        Formula::Eq(term, Term::Int(0)) => (term, false),
        _ => return None,
    };
    match applied(term, message)? {
        Symbol::Logged(event) => Some((event, Stage::Logged, holds)),
        Symbol::Sent(event) => Some((event, Stage::Sent, holds)),
        Symbol::Handled(event) => Some((event, Stage::Handled, holds)),
        Symbol::Lost(event) => Some((event, Stage::Lost, holds)),
        _ => None,
    }
}
