//! Terms and comparisons with typed variables and accessors. Each unfolds to what `Term.value` or
//! `Formula.Holds` does, so it needs no proof.

use super::hints::Hints;
use super::words::{Words, fresh};
use crate::Error;
use crate::names::{integer, list};
use crate::syntax::{Application, Syntax, enclosed};
use hindsight_certificates::{EventId, Formula, MachineId, Sort, Symbol, Term};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Type {
    Int,
    Actor(MachineId),
    Message(EventId),
}

#[derive(Clone)]
pub(super) struct Local {
    pub name: String,
    pub ty: Type,
}

impl Local {
    pub(super) fn value(&self) -> String {
        if self.ty == Type::Int { self.name.clone() } else { format!("{}.ref", self.name) }
    }
}

#[derive(Clone)]
pub(super) struct Scope<'a> {
    pub syntax: Syntax<'a>,
    pub words: &'a Words,
    pub variables: Vec<Local>,
    /// The innermost binder is last.
    pub bound: Vec<Local>,
    pub hints: Hints,
}

impl<'a> Scope<'a> {
    pub(super) fn new(syntax: Syntax<'a>, words: &'a Words) -> Self {
        Scope { syntax, words, variables: Vec::new(), bound: Vec::new(), hints: Hints::default() }
    }

    fn is_taken(&self, name: &str) -> bool {
        self.words.has(name) || self.variables.iter().chain(&self.bound).any(|local: &Local| local.name == name)
    }

    pub(super) fn named(&self, name: &str, ty: Type) -> Local {
        Local { name: fresh(name, |name: &str| self.is_taken(name)), ty }
    }

    pub(super) fn unnamed(&self, ty: Type) -> Local {
        let stems: &[&str] = match ty {
            Type::Int => &["i", "j", "k"],
            Type::Actor(_) => &["a", "b", "c"],
            Type::Message(_) => &["m", "n"],
        };
        self.named(stems.iter().find(|stem: &&&str| !self.is_taken(stem)).unwrap_or(&stems[0]), ty)
    }

    /// A quantifier's variable, under the next name that the source gives to one of its type.
    pub(super) fn quantified(&mut self, ty: Type) -> Local {
        let protocol = self.syntax.protocol;
        let fits = |(_, declared): &(String, String)| match ty {
            Type::Actor(id) => *declared == protocol.machine_name(id),
            Type::Message(id) => *declared == protocol.event_name(id),
            Type::Int => {
                let machines = protocol.machines.iter().map(|machine| &machine.name);
                let others =
                    protocol.events.iter().map(|event| &event.name).chain(protocol.enums.iter().map(|it| &it.name));
                declared != "bool" && !machines.chain(others).any(|name: &String| name == declared)
            }
        };
        match self.hints.binders.iter().position(fits).map(|at: usize| self.hints.binders.remove(at)) {
            Some((name, _)) => self.named(&name, ty),
            None => self.unnamed(ty),
        }
    }

    pub(super) fn under<T>(&mut self, local: &Local, body: impl FnOnce(&mut Self) -> T) -> T {
        self.bound.push(local.clone());
        let result = body(self);
        self.bound.pop();
        result
    }

    pub(super) fn type_name(&self, ty: Type) -> String {
        match ty {
            Type::Int => "Int".to_owned(),
            Type::Actor(id) => format!("{} w", self.words.machines[id.index()]),
            Type::Message(id) => format!("{} s", self.words.events[id.index()]),
        }
    }

    /// The term of which the formula, or else its negation, says that it is an actor of a machine or a sent message.
    pub(super) fn type_test<'f>(&self, formula: &'f Formula, positive: bool) -> Option<(&'f Term, Type)> {
        let protocol = self.syntax.protocol;
        match (formula, positive) {
            (Formula::Ne(Term::App(Symbol::Sent(id), message), Term::Int(0)), true)
            | (Formula::Eq(Term::App(Symbol::Sent(id), message), Term::Int(0)), false) => {
                Some((message.first().filter(|_: &&Term| id.index() < protocol.events.len())?, Type::Message(*id)))
            }
            _ => {
                protocol.machine_test(formula, positive).map(|(actor, id): (&Term, MachineId)| (actor, Type::Actor(id)))
            }
        }
    }

    pub(super) fn local(&self, term: &Term) -> Option<&Local> {
        match term {
            Term::Var(index) => self.variables.get(*index as usize),
            Term::Bound(index) => self.bound.iter().rev().nth(*index as usize),
            _ => None,
        }
    }

    /// The application through its accessor, if it has one.
    fn accessed(&mut self, symbol: Symbol, arguments: &[Term]) -> Result<Option<String>, Error> {
        let (protocol, words) = (self.syntax.protocol, self.words);
        let subject = arguments.first().and_then(|first: &Term| self.local(first));
        let (head, rest) = match (symbol, subject, arguments) {
            (Symbol::Pure(id), ..) => match protocol.pures.get(id.index()) {
                Some(pure) if pure.parameters.len() == arguments.len() => {
                    (format!("{} w", words.functions[id.index()]), arguments)
                }
                _ => return Ok(None),
            },
            (Symbol::Field(id), _, [owner, keys @ ..]) => {
                let field = protocol.fields.get(id.index()).filter(|field| field.keys.len() == keys.len());
                match (field.map(|field| field.machine), subject) {
                    (Some(None), _) if *owner == Term::Int(0) => (format!("{} s", words.fields[id.index()]), keys),
                    (Some(Some(machine)), Some(actor)) if actor.ty == Type::Actor(machine) => {
                        (format!("{}.{} s", actor.name, words.fields[id.index()]), keys)
                    }
                    _ => return Ok(None),
                }
            }
            (_, Some(Local { name, ty: Type::Message(event) }), [_]) => {
                let member = match symbol {
                    Symbol::Sender => Some("sender"),
                    Symbol::Target => Some("target"),
                    Symbol::Handled(id) if id == *event => Some("handled"),
                    Symbol::Lost(id) if id == *event => Some("lost"),
                    Symbol::Payload(id, part) if id == *event => {
                        words.parts[id.index()].get(part as usize).map(String::as_str)
                    }
                    _ => None,
                };
                return Ok(member.map(|member: &str| format!("{name}.{member}")));
            }
            _ => return Ok(None),
        };
        rest.iter().try_fold(head, |head: String, term: &Term| Ok(format!("{head} {}", self.argument(term)?))).map(Some)
    }

    pub(super) fn is_flag(&self, term: &Term) -> bool {
        matches!(term, Term::App(symbol, _) if self.syntax.protocol.result_sort(*symbol) == Some(Sort::Bool))
    }

    /// `left ≠ right` as one accessor, if `left` is a boolean and `right` is 0.
    pub(super) fn flag(&mut self, left: &Term, right: &Term) -> Result<Option<String>, Error> {
        match (left, right) {
            (Term::App(symbol, arguments), Term::Int(0)) if self.is_flag(left) => self.accessed(*symbol, arguments),
            _ => Ok(None),
        }
    }

    pub(super) fn argument(&mut self, term: &Term) -> Result<String, Error> {
        self.term(term).map(enclosed)
    }

    pub(super) fn terms(&mut self, terms: &[Term]) -> Result<String, Error> {
        terms.iter().map(|term: &Term| self.term(term)).collect::<Result<Vec<String>, Error>>().map(list)
    }

    fn operand(&mut self, term: &Term) -> Result<String, Error> {
        if matches!(term, Term::Add(..) | Term::Scale(..) | Term::Div(..)) {
            self.argument(term)
        } else {
            self.term(term)
        }
    }

    /// The term, with a constant named as a value of `symbol`.
    pub(super) fn value_of(&mut self, symbol: Symbol, term: &Term) -> Result<String, Error> {
        let name = match (self.syntax.protocol.result_sort(symbol), term) {
            (Some(Sort::Enum(id)), Term::Int(value)) => {
                let members = self.words.enums.get(id.index());
                members.and_then(|members: &Vec<String>| members.get(usize::try_from(*value).ok()?)).cloned()
            }
            _ => self.syntax.constant(symbol, term),
        };
        name.map_or_else(|| self.term(term), Ok)
    }

    pub(super) fn term(&mut self, term: &Term) -> Result<String, Error> {
        Ok(match term {
            Term::Int(value) => integer(*value),
            Term::Var(_) | Term::Bound(_) => {
                self.local(term).ok_or(Error::Malformed("a variable is out of scope"))?.value()
            }
            Term::App(symbol, arguments) if self.is_flag(term) => self.plain(*symbol, arguments)?,
            Term::App(symbol, arguments) => {
                self.accessed(*symbol, arguments)?.map_or_else(|| self.plain(*symbol, arguments), Ok)?
            }
            Term::Add(left, right) => format!("{} + {}", self.term(left)?, self.operand(right)?),
            Term::Scale(factor, term) => format!("{} * {}", integer(*factor), self.operand(term)?),
            Term::Div(term, divisor) => format!("{} / {}", self.operand(term)?, integer(*divisor)),
            Term::If(condition, yes, no) => {
                format!(
                    "Hindsight.choose ({}) {} {}",
                    self.condition(condition)?,
                    self.argument(yes)?,
                    self.argument(no)?
                )
            }
            Term::Count(body) => match self.type_test(body, true) {
                Some((Term::Bound(0), Type::Actor(id))) => {
                    format!("population w {}", self.syntax.vocabulary.machine(id))
                }
                _ => format!("w.count ({})", self.function("x", |at: &mut Self| at.condition(body))?),
            },
        })
    }

    /// `fun x => body`, for an integer.
    pub(super) fn function(
        &mut self,
        name: &str,
        body: impl FnOnce(&mut Self) -> Result<String, Error>,
    ) -> Result<String, Error> {
        let local = self.named(name, Type::Int);
        Ok(format!("fun {} => {}", local.name, self.under(&local, body)?))
    }

    /// An application in the words of the semantics.
    fn plain(&mut self, symbol: Symbol, arguments: &[Term]) -> Result<String, Error> {
        Ok(match self.syntax.application(symbol, arguments)? {
            Application::Machine(actor) => format!("w.machine {}", self.argument(actor)?),
            Application::Field(name, actor, keys) => {
                format!("s.field {name} {} {}", self.argument(actor)?, self.terms(keys)?)
            }
            Application::Pure(name, arguments) => format!("w.pure {name} {}", self.terms(arguments)?),
            Application::Query(query, message) => format!("s.query {query} {}", self.argument(message)?),
        })
    }

    pub(super) fn relation(&mut self, left: &Term, sign: &str, right: &Term) -> Result<String, Error> {
        let shown = if let Term::App(symbol, _) = left { self.value_of(*symbol, right)? } else { self.term(right)? };
        // Lean takes a comparison of numerals to be about natural numbers.
        let ascription = is_numeral(left) && is_numeral(right);
        let left = self.term(left)?;
        Ok(if ascription { format!("({left} : Int) {sign} {shown}") } else { format!("{left} {sign} {shown}") })
    }

    /// A formula inside a term, where it keeps its shape.
    pub(super) fn condition(&mut self, formula: &Formula) -> Result<String, Error> {
        match formula {
            Formula::Eq(left, right) => self.relation(left, "=", right),
            Formula::Ne(left, right) => self.flag(left, right)?.map_or_else(|| self.relation(left, "≠", right), Ok),
            Formula::Le(left, right) => self.relation(left, "≤", right),
            Formula::Lt(left, right) => self.relation(left, "<", right),
            Formula::And(parts) => self.junction(parts, "True", " ∧ "),
            Formula::Or(parts) => self.junction(parts, "False", " ∨ "),
            Formula::Exists(body) | Formula::Forall(body) => {
                let (sign, local) =
                    (if matches!(formula, Formula::Exists(_)) { '∃' } else { '∀' }, self.unnamed(Type::Int));
                Ok(format!("{sign} {} : Int, {}", local.name, self.under(&local, |at: &mut Self| at.condition(body))?))
            }
        }
    }

    fn junction(&mut self, parts: &[Formula], empty: &str, sign: &str) -> Result<String, Error> {
        let part = |part: &Formula| match part {
            Formula::Eq(..) | Formula::Ne(..) | Formula::Le(..) | Formula::Lt(..) => self.condition(part),
            _ => self.condition(part).map(enclosed),
        };
        let parts = parts.iter().map(part).collect::<Result<Vec<String>, Error>>()?;
        Ok(if parts.is_empty() { empty.to_owned() } else { parts.join(sign) })
    }
}

fn is_numeral(term: &Term) -> bool {
    match term {
        Term::Int(_) => true,
        Term::Add(left, right) => is_numeral(left) && is_numeral(right),
        Term::Scale(_, term) | Term::Div(term, _) => is_numeral(term),
        _ => false,
    }
}
