//! A protocol's terms and formulas, as values of the types in `Hindsight/Syntax.lean`.

use crate::Error;
use crate::names::{Vocabulary, integer, list};
use hindsight_certificates::{Formula, Protocol, Symbol, Term};

/// An application, in the shapes that Lean's `Term` has.
pub(crate) enum Application<'t> {
    Machine(&'t Term),
    Field(String, &'t Term, &'t [Term]),
    Pure(String, &'t [Term]),
    Query(String, &'t Term),
}

#[derive(Clone, Copy)]
pub(crate) struct Syntax<'a> {
    pub protocol: &'a Protocol,
    pub vocabulary: &'a Vocabulary,
    /// The names of the variables.
    pub locals: &'a [String],
}

impl Syntax<'_> {
    pub(crate) fn formula(self, formula: &Formula) -> Result<String, Error> {
        let relation = |left: &Term, sign: &str, right: &Term| {
            Ok(format!("{} {sign}ᵖ {}", self.term(left)?, self.compared(left, right)?))
        };
        let parts = |parts: &[Formula]| parts.iter().map(|part| self.formula(part)).collect::<Result<Vec<_>, _>>();
        match formula {
            Formula::Eq(left, right) => relation(left, "=", right),
            Formula::Ne(left, right) => relation(left, "≠", right),
            Formula::Le(left, right) => relation(left, "≤", right),
            Formula::Lt(left, right) => relation(left, "<", right),
            Formula::And(all) => Ok(format!(".and {}", list(parts(all)?))),
            Formula::Or(any) => Ok(format!(".or {}", list(parts(any)?))),
            Formula::Exists(body) => Ok(format!(".ex ({})", self.formula(body)?)),
            Formula::Forall(body) => Ok(format!(".all ({})", self.formula(body)?)),
        }
    }

    pub(crate) fn term(self, term: &Term) -> Result<String, Error> {
        Ok(match term {
            Term::Int(value) if *value < 0 => format!(".int ({value})"),
            Term::Int(value) => value.to_string(),
            Term::Var(index) => self.locals.get(*index as usize).cloned().unwrap_or_else(|| format!(".var {index}")),
            Term::Bound(index) => format!(".bound {index}"),
            Term::App(symbol, arguments) => match self.application(*symbol, arguments)? {
                Application::Machine(actor) => format!(".machine {}", self.argument(actor)?),
                Application::Field(name, actor, keys) => {
                    format!(".field {name} {} {}", self.argument(actor)?, self.terms(keys)?)
                }
                Application::Pure(name, arguments) => format!(".pure {name} {}", self.terms(arguments)?),
                Application::Query(query, message) => format!(".query {query} {}", self.argument(message)?),
            },
            Term::Add(left, right) => format!("{} +ᵖ {}", self.operand(left)?, self.operand(right)?),
            Term::Scale(factor, term) => format!("{} *ᵖ {}", integer(*factor), self.operand(term)?),
            Term::Div(term, divisor) => format!("{} /ᵖ {}", self.operand(term)?, integer(*divisor)),
            Term::If(condition, yes, no) => {
                format!(".choose ({}) {} {}", self.formula(condition)?, self.argument(yes)?, self.argument(no)?)
            }
            Term::Count(body) => format!(".count ({})", self.formula(body)?),
        })
    }

    pub(crate) fn terms(self, terms: &[Term]) -> Result<String, Error> {
        terms.iter().map(|term| self.term(term)).collect::<Result<Vec<_>, _>>().map(list)
    }

    pub(crate) fn application(self, symbol: Symbol, arguments: &[Term]) -> Result<Application<'_>, Error> {
        let event = |event| self.vocabulary.event(event);
        Ok(match (symbol, arguments) {
            (Symbol::Machine, [actor]) => Application::Machine(actor),
            (Symbol::Field(id), [actor, keys @ ..]) => Application::Field(self.vocabulary.field(id), actor, keys),
            (Symbol::Pure(id), _) => Application::Pure(self.vocabulary.function(id), arguments),
            (Symbol::Sent(id), [message]) => Application::Query(format!("(.sent {})", event(id)), message),
            (Symbol::Handled(id), [message]) => Application::Query(format!("(.handled {})", event(id)), message),
            (Symbol::Lost(id), [message]) => Application::Query(format!("(.lost {})", event(id)), message),
            (Symbol::Sender, [message]) => Application::Query(".sender".to_owned(), message),
            (Symbol::Target, [message]) => Application::Query(".target".to_owned(), message),
            (Symbol::Payload(id, part), [message]) => {
                Application::Query(format!("(.payload {} {part})", event(id)), message)
            }
            (Symbol::Logged(_) | Symbol::Origin | Symbol::Member, _) => {
                return Err(Error::Malformed("the protocol uses a symbol that only a proof may use"));
            }
            _ => return Err(crate::pack::ARITY),
        })
    }

    /// The name of a constant that stands for a machine or an enum's member, as a value of `symbol`.
    pub(crate) fn constant(self, symbol: Symbol, term: &Term) -> Option<String> {
        let Term::Int(value) = *term else { return None };
        match symbol {
            Symbol::Machine => self.protocol.machine_of_tag(value).map(|(id, _)| self.vocabulary.machine(id)),
            _ => self.vocabulary.member(self.protocol.result_sort(symbol)?, value).map(str::to_owned),
        }
    }

    /// The term, as a value of `symbol`.
    pub(crate) fn value_of(self, symbol: Symbol, term: &Term) -> Result<String, Error> {
        self.constant(symbol, term).map_or_else(|| self.term(term), |name| Ok(format!(".int {name}")))
    }

    fn compared(self, left: &Term, right: &Term) -> Result<String, Error> {
        if let Term::App(symbol, _) = left { self.value_of(*symbol, right) } else { self.term(right) }
    }

    fn operand(self, term: &Term) -> Result<String, Error> {
        if matches!(term, Term::Add(..) | Term::Scale(..) | Term::Div(..)) {
            self.argument(term)
        } else {
            self.term(term)
        }
    }

    fn argument(self, term: &Term) -> Result<String, Error> {
        self.term(term).map(enclosed)
    }
}

/// The text, in parentheses unless it is one word.
pub(crate) fn enclosed(text: String) -> String {
    if text.contains(' ') { format!("({text})") } else { text }
}
