//! A node as an English sentence. A literal that has no better wording appears as its formula.

use super::pattern::Pattern;
use hindsight_certificates::{Formula, Names, Node, Protocol, Sort, Symbol, Term};
use maud::{Markup, html};

pub fn node(protocol: &Protocol, node: &Node) -> Markup {
    let speaker = Speaker { protocol, names: Names::new(protocol, &node.variables) };
    let mut literals: Vec<&Formula> = node.literals.iter().flat_map(Formula::conjuncts).collect();
    let mut kinds: Vec<(String, Vec<Markup>)> = Vec::new();
    literals.retain(|literal| {
        let Some((actor @ Term::Var(_), machine)) = protocol.machine_test(literal, true) else { return true };
        let (machine, actor) = (protocol.machine_name(machine), speaker.code(actor));
        match kinds.iter_mut().find(|(kind, _)| *kind == machine) {
            Some((_, actors)) => actors.push(actor),
            None => kinds.push((machine, vec![actor])),
        }
        false
    });
    let mut messages = Vec::new();
    for message in (0..node.variables.len() as u32).map(Term::Var) {
        messages.extend(Pattern::take(&message, &mut literals));
    }
    let mut clauses: Vec<Markup> = literals.iter().map(|literal| speaker.clause(literal)).collect();
    clauses
        .extend(messages.iter().map(|pattern| html! { (pattern.subject(&speaker, true)) " " (pattern.predicate()) }));
    let subjects = kinds.iter().map(|(machine, actors)| html! { (machine) " " (joined(actors, ", ", ", ")) });
    let subjects: Vec<Markup> = subjects.collect();
    html! {
        span.quiet {
            @if subjects.is_empty() { "Never: " } @else { "Never, for any " (joined(&subjects, ", ", " and ")) ": " }
        }
        @if clauses.is_empty() { "these exist" } @else { (joined(&clauses, "; ", "; and ")) }
        "."
    }
}

pub fn joined(parts: &[Markup], separator: &str, last: &str) -> Markup {
    html! {
        @for (position, part) in parts.iter().enumerate() {
            @if position > 0 { @if position + 1 == parts.len() { (last) } @else { (separator) } }
            (part)
        }
    }
}

pub struct Speaker<'a> {
    pub protocol: &'a Protocol,
    pub names: Names<'a>,
}

impl Speaker<'_> {
    pub fn code(&self, term: &Term) -> Markup {
        html! { code { (self.names.term(term)) } }
    }

    fn under(&self, body: &Formula) -> Self {
        Speaker { protocol: self.protocol, names: self.names.under(body) }
    }

    fn clause(&self, literal: &Formula) -> Markup {
        let worded = match literal {
            Formula::Eq(left, right) => self.equality(left, right, true),
            Formula::Ne(left, right) => self.equality(left, right, false),
            Formula::Le(left, right) => self.comparison(left, ["at most", "at least"], right),
            Formula::Lt(left, right) => self.comparison(left, ["less than", "more than"], right),
            Formula::Exists(body) => self.some_message("some", body),
            Formula::Forall(body) => self.some_message("no", &body.negated()),
            Formula::And(_) | Formula::Or(_) => None,
        };
        worded.unwrap_or_else(|| html! { code { (self.names.formula(literal)) } })
    }

    fn equality(&self, left: &Term, right: &Term, equal: bool) -> Option<Markup> {
        let is = if equal { "is" } else { "is not" };
        match (left, right) {
            (Term::App(Symbol::Field(field), owner), Term::Int(0)) if self.protocol.is_start_flag(*field) => {
                Some(html! { (self.code(owner.first()?)) @if equal { " has not started" } @else { " has started" } })
            }
            (Term::App(Symbol::Field(field), owner), Term::Int(state)) if self.protocol.is_control(*field) => {
                let state = self.protocol.member(self.names.sort(left)?, *state)?;
                Some(html! { (self.code(owner.first()?)) " " (is) " in state " code { (state) } })
            }
            (Term::App(Symbol::Field(_), arguments), Term::Int(0))
                if arguments.len() == 1 && self.names.sort(left) == Some(Sort::Bool) =>
            {
                Some(html! { (self.code(left)) @if equal { " is false" } @else { " is true" } })
            }
            (Term::Var(_), Term::Var(_)) => Some(html! { (self.code(left)) " " (is) " " (self.code(right)) }),
            _ => self.comparison(left, [if equal { "exactly" } else { "not" }; 2], right),
        }
    }

    /// Worded only if a side counts messages, and then that side comes first.
    fn comparison(&self, left: &Term, [forward, backward]: [&str; 2], right: &Term) -> Option<Markup> {
        Some(match (self.quantity(left), self.quantity(right)) {
            (None, None) => return None,
            (Some(left), other) => html! { (left) " is " (forward) " " (other.unwrap_or_else(|| self.code(right))) },
            (None, Some(right)) => html! { (right) " is " (backward) " " (self.code(left)) },
        })
    }

    fn quantity(&self, term: &Term) -> Option<Markup> {
        match term {
            Term::Count(body) => self.segment(body),
            Term::Scale(1, term) => self.quantity(term),
            // Words have no brackets.
            Term::Scale(_, term) if matches!(**term, Term::Add(..) | Term::Scale(..)) => None,
            Term::Scale(2, term) => Some(html! { "twice " (self.quantity(term)?) }),
            Term::Scale(factor, term) => Some(html! { (factor) " times " (self.quantity(term)?) }),
            Term::Add(left, right) => match (self.quantity(left), self.quantity(right)) {
                (None, None) => None,
                (first, second) => Some(html! {
                    (first.unwrap_or_else(|| self.code(left))) " plus " (second.unwrap_or_else(|| self.code(right)))
                }),
            },
            _ => None,
        }
    }

    /// A count of the actors that are the sender of some message.
    fn segment(&self, body: &Formula) -> Option<Markup> {
        let mut parts = body.conjuncts();
        let tested = |part: &&Formula| {
            self.protocol.machine_test(part, true).filter(|(it, _)| **it == Term::Bound(0)).map(|it| it.1)
        };
        let machine = parts.iter().position(|part| tested(part).is_some()).and_then(|at| tested(&parts.remove(at)));
        let [Formula::Exists(message)] = parts.as_slice() else { return None };
        let speaker = self.under(body).under(message);
        let mut pattern = Pattern::whole(message)?;
        pattern.sender.take().filter(|sender| **sender == Term::Bound(1))?;
        if pattern.mentions(1) {
            return None;
        }
        Some(html! {
            "the number of " @if let Some(machine) = machine { (self.protocol.machine_name(machine)) " " }
            "actors whose " (pattern.subject(&speaker, false)) " " (pattern.predicate())
        })
    }

    fn some_message(&self, quantifier: &str, body: &Formula) -> Option<Markup> {
        let pattern = Pattern::whole(body)?;
        Some(html! { (quantifier) " " (pattern.subject(&self.under(body), false)) " " (pattern.predicate()) })
    }
}
