//! A node as an English sentence. A literal that has no better wording appears as its formula.

use super::pattern::Pattern;
use hindsight_data::{Formula, Names, Node, Protocol, Sort, Symbol, Term};
use hindsight_replay::semantics::Tally;
use maud::{Markup, html};

pub fn node(protocol: &Protocol, node: &Node) -> Markup {
    let speaker = Speaker { protocol, names: Names::new(protocol, &node.variables) };
    if Tally::of(&node.literals).is_some() {
        return html! { span.quiet { "Never, as no step increases it: " } code { (speaker.names.tally(&node.literals)) } "." };
    }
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
    // Messages come first, since other clauses speak of their senders and payloads.
    let mut clauses = Vec::new();
    for message in (0..node.variables.len() as u32).map(Term::Var) {
        let pattern = Pattern::take(&speaker, &message, &mut literals);
        clauses.extend(pattern.map(|pattern| html! { (pattern.subject(&speaker, true)) " " (pattern.predicate()) }));
    }
    clauses.extend(literals.iter().map(|literal| speaker.clause(literal)));
    let subjects = kinds.iter().map(|(machine, actors)| html! { (machine) " " (joined(actors, ", ", ", ")) });
    let subjects: Vec<Markup> = subjects.collect();
    html! {
        span.quiet {
            @if subjects.is_empty() { "Never: " } @else { "Never, for any " (joined(&subjects, ", ", " and ")) ": " }
        }
        @let last = if clauses.len() == 2 { ", and " } else { "; and " };
        @if clauses.is_empty() { "these exist" } @else { (joined(&clauses, "; ", last)) }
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

    pub fn noun(&self, term: &Term) -> Markup {
        match term {
            Term::App(symbol @ (Symbol::Sender | Symbol::Target), message) if message.len() == 1 => {
                html! { "the " (role(*symbol)) " of " (self.code(&message[0])) }
            }
            _ => self.field_of_role(term).unwrap_or_else(|| self.code(term)),
        }
    }

    /// "the leader of the sender of m".
    fn field_of_role(&self, term: &Term) -> Option<Markup> {
        let Term::App(Symbol::Field(field), arguments) = term else { return None };
        let [owner @ Term::App(Symbol::Sender | Symbol::Target, _)] = &arguments[..] else { return None };
        Some(html! { "the " code { (self.protocol.field_label(*field, "")) } " of " (self.noun(owner)) })
    }

    fn equality(&self, left: &Term, right: &Term, equal: bool) -> Option<Markup> {
        let is = if equal { "is" } else { "is not" };
        let is_role = |term: &Term| matches!(term, Term::App(Symbol::Sender | Symbol::Target, _));
        match (left, right) {
            (Term::App(symbol, arguments), Term::Int(value)) if self.quantity(left).is_none() => {
                self.test(*symbol, arguments, *value, equal)
            }
            (Term::App(symbol, first), Term::App(other, second)) if symbol == other && is_role(left) => {
                let mut messages = [self.names.term(first.first()?), self.names.term(second.first()?)];
                messages.sort();
                let relation = if equal { " have the same " } else { " differ in their " };
                Some(html! { code { (messages[0]) } " and " code { (messages[1]) } (relation) (role(*symbol)) })
            }
            _ if is_role(left) || is_role(right) || matches!((left, right), (Term::Var(_), Term::Var(_))) => {
                Some(html! { (self.noun(left)) " " (is) " " (self.noun(right)) })
            }
            _ => self.comparison(left, [if equal { "exactly" } else { "not" }; 2], right),
        }
    }

    /// A symbol compared with a constant.
    fn test(&self, symbol: Symbol, arguments: &[Term], value: i64, equal: bool) -> Option<Markup> {
        let (is, sort) = (if equal { "is" } else { "is not" }, self.protocol.result_sort(symbol));
        Some(match (symbol, arguments) {
            (Symbol::Machine, [actor]) => {
                html! { (self.noun(actor)) " " (is) " of type " (self.protocol.machine_of_tag(value)?.1.name) }
            }
            (Symbol::Field(field), [actor]) if self.protocol.is_control(field) => {
                html! { (self.noun(actor)) " " (is) " in state " code { (self.protocol.member(sort?, value)?) } }
            }
            _ if (sort, value) != (Some(Sort::Bool), 0) => return None,
            (Symbol::Field(field), [actor]) if self.protocol.is_start_flag(field) => {
                html! { (self.noun(actor)) @if equal { " has not started" } @else { " has started" } }
            }
            (Symbol::Field(_), [_]) | (Symbol::Pure(_) | Symbol::Payload(..), _) => {
                html! { (self.noun(&Term::App(symbol, arguments.to_vec()))) " is " (!equal) }
            }
            _ => return None,
        })
    }

    /// Worded only if a side counts messages or is a number that a message's sender or receiver holds, and then that side comes first.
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
            Term::App(..) if self.names.sort(term) == Some(Sort::Int) => self.field_of_role(term),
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

    /// A count of the actors that sent some message, or that its payload names.
    fn segment(&self, body: &Formula) -> Option<Markup> {
        let [Formula::Exists(message)] = body.conjuncts()[..] else { return None };
        let speaker = self.under(body).under(message);
        let mut pattern = Pattern::whole(&speaker, message)?;
        let counted = match pattern.release(&Term::Bound(1))? {
            Symbol::Payload(event, part) => {
                html! { "actors named as " code { (self.protocol.part_name(event, part)?) } " in" }
            }
            symbol => html! { (role(symbol)) "s of" },
        };
        if pattern.mentions(1) {
            return None;
        }
        Some(html! { "the number of " (counted) " " (pattern.subject(&speaker, false)) " (" (pattern.scope()) ")" })
    }

    fn some_message(&self, quantifier: &str, body: &Formula) -> Option<Markup> {
        let speaker = self.under(body);
        let pattern = Pattern::whole(&speaker, body)?;
        Some(html! { (quantifier) " " (pattern.subject(&speaker, false)) " " (pattern.predicate()) })
    }
}

fn role(symbol: Symbol) -> &'static str {
    if symbol == Symbol::Sender { "sender" } else { "receiver" }
}
