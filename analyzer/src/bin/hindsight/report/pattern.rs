//! The literals about one message, gathered so that they can be said in one clause.

use super::sentence::{Speaker, joined};
use hindsight_certificates::{EventId, Formula, Sort, Symbol, Term};
use maud::{Markup, html};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Logged,
    Sent,
    Handled,
    Lost,
}

pub struct Pattern<'f> {
    message: Term,
    event: EventId,
    /// What is said of its fate, and whether it is affirmed.
    stages: Vec<(Stage, bool)>,
    pub sender: Option<&'f Term>,
    target: Option<&'f Term>,
    payload: Vec<(u32, &'f Term)>,
}

impl<'f> Pattern<'f> {
    /// Takes out of `literals` those about the message, if one of them shows what event it is.
    pub fn take(message: &Term, literals: &mut Vec<&'f Formula>) -> Option<Self> {
        let affirmed = literals.iter().filter_map(|literal| stage(literal, message)).find(|(_, _, holds)| *holds);
        let (event, ..) = affirmed?;
        let mut pattern = Pattern {
            message: message.clone(),
            event,
            stages: Vec::new(),
            sender: None,
            target: None,
            payload: Vec::new(),
        };
        literals.retain(|literal| !pattern.absorb(literal));
        pattern.stages.sort();
        Some(pattern)
    }

    /// The pattern of a quantifier's message, if it is all that the body says.
    pub fn whole(body: &'f Formula) -> Option<Self> {
        let mut literals = body.conjuncts();
        Pattern::take(&Term::Bound(0), &mut literals).filter(|pattern| literals.is_empty() && !pattern.mentions(0))
    }

    /// Whether the sender, the target or the payload is given in terms of this bound variable.
    pub fn mentions(&self, bound: u32) -> bool {
        let mut found = false;
        for term in self.sender.iter().chain(&self.target).chain(self.payload.iter().map(|(_, term)| term)) {
            term.walk(0, &mut |term, depth| found |= *term == Term::Bound(bound + depth));
        }
        found
    }

    fn absorb(&mut self, literal: &'f Formula) -> bool {
        if let Some((_, stage, holds)) = stage(literal, &self.message).filter(|(event, ..)| *event == self.event) {
            self.stages.push((stage, holds));
            return true;
        }
        let Formula::Eq(left, right) = literal else { return false };
        [(left, right), (right, left)].into_iter().any(|(side, value)| {
            match applied(side, &self.message) {
                Some(Symbol::Sender) if self.sender.is_none() => self.sender = Some(value),
                Some(Symbol::Target) if self.target.is_none() => self.target = Some(value),
                Some(Symbol::Payload(event, part)) if event == self.event => self.payload.push((part, value)),
                _ => return false,
            }
            true
        })
    }

    /// "eVote m from x to a with term = 2".
    pub fn subject(&self, speaker: &Speaker<'_>, named: bool) -> Markup {
        let part = |(part, value): &(u32, &Term)| {
            let sort = speaker.protocol.result_sort(Symbol::Payload(self.event, *part)).unwrap_or(Sort::Int);
            let name = speaker.protocol.part_name(self.event, *part).unwrap_or_default();
            html! { code { (name) " = " (speaker.names.term_of(value, sort)) } }
        };
        let payload: Vec<Markup> = self.payload.iter().map(part).collect();
        html! {
            b { (speaker.protocol.event_name(self.event)) }
            @if named { " " (speaker.code(&self.message)) }
            @if let Some(sender) = self.sender { " from " (speaker.code(sender)) }
            @if let Some(target) = self.target { " to " (speaker.code(target)) }
            @if !payload.is_empty() { " with " (joined(&payload, ", ", ", ")) }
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
