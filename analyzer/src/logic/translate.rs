//! Carrying a node over from an earlier version of the protocol. Things are matched by name.

use super::{Cube, Signature};
use hindsight_certificates::{
    EnumId, EventId, FieldId, Formula, MachineId, Node, Protocol, PureId, Sort, Symbol, Term,
};

pub(crate) struct Translation<'t> {
    /// The checker has found it well formed, and the nodes too.
    pub old: &'t Protocol,
    pub new: &'t Signature<'t>,
}

/// The position in `new` of the item with the key of `old[index]`.
fn counterpart<T, K: PartialEq>(old: &[T], index: usize, new: &[T], key: impl Fn(&T) -> K) -> Option<usize> {
    let wanted = key(old.get(index)?);
    new.iter().position(|item| key(item) == wanted)
}

impl Translation<'_> {
    /// `None` if it mentions something that is gone.
    pub(crate) fn node(&self, node: &Node) -> Option<Cube> {
        let literal = |literal: &Formula| Some(self.new.formula(&self.formula(literal)?));
        Some(Cube {
            sorts: node.variables.iter().map(|variable| self.sort(variable.sort)).collect::<Option<_>>()?,
            literals: node.literals.iter().map(literal).collect::<Option<_>>()?,
        })
    }

    fn machine(&self, id: MachineId) -> Option<MachineId> {
        counterpart(&self.old.machines, id.index(), &self.new.protocol.machines, |it| it.name.clone())
            .map(MachineId::new)
    }

    fn event(&self, id: EventId) -> Option<EventId> {
        counterpart(&self.old.events, id.index(), &self.new.protocol.events, |it| it.name.clone()).map(EventId::new)
    }

    fn enumeration(&self, id: EnumId) -> Option<EnumId> {
        counterpart(&self.old.enums, id.index(), &self.new.protocol.enums, |it| it.name.clone()).map(EnumId::new)
    }

    fn sort(&self, sort: Sort) -> Option<Sort> {
        Some(match sort {
            Sort::Enum(id) => Sort::Enum(self.enumeration(id)?),
            Sort::Actor(Some(id)) => Sort::Actor(Some(self.machine(id)?)),
            Sort::Message(id) => Sort::Message(self.event(id)?),
            Sort::Int | Sort::Bool | Sort::Opaque | Sort::Actor(None) => sort,
        })
    }

    fn symbol(&self, symbol: Symbol) -> Option<Symbol> {
        let (old, new) = (self.old, self.new.protocol);
        Some(match symbol {
            Symbol::Field(id) => {
                let field = old.fields.get(id.index())?;
                let machine = if let Some(machine) = field.machine { Some(self.machine(machine)?) } else { None };
                let key = (machine, &field.name, field.keys.len());
                Symbol::Field(FieldId::new(
                    new.fields.iter().position(|it| (it.machine, &it.name, it.keys.len()) == key)?,
                ))
            }
            Symbol::Pure(id) => {
                let position =
                    counterpart(&old.pures, id.index(), &new.pures, |it| (it.name.clone(), it.parameters.len()));
                Symbol::Pure(PureId::new(position?))
            }
            Symbol::Payload(id, part) => {
                let event = self.event(id)?;
                let (before, after) = (&old.events[id.index()].payload, &new.events[event.index()].payload);
                Symbol::Payload(event, counterpart(before, part as usize, after, |it| it.name.clone())? as u32)
            }
            Symbol::Sent(id) => Symbol::Sent(self.event(id)?),
            Symbol::Handled(id) => Symbol::Handled(self.event(id)?),
            Symbol::Lost(id) => Symbol::Lost(self.event(id)?),
            Symbol::Logged(id) => Symbol::Logged(self.event(id)?),
            Symbol::Machine | Symbol::Sender | Symbol::Target | Symbol::Origin | Symbol::Member => symbol,
        })
    }

    /// The number that a function's value is compared with may stand for a machine, or for a member of an enum.
    fn constant(&self, symbol: Symbol, value: i64) -> Option<i64> {
        match (symbol, self.old.result_sort(symbol), usize::try_from(value)) {
            (Symbol::Machine, _, Ok(tag @ 1..)) => Some(self.machine(MachineId(u32::try_from(tag - 1).ok()?))?.tag()),
            (_, Some(Sort::Enum(id)), Ok(member)) => {
                let after = &self.new.protocol.enums[self.enumeration(id)?.index()].members;
                Some(counterpart(&self.old.enums[id.index()].members, member, after, String::clone)? as i64)
            }
            _ => Some(value),
        }
    }

    fn term(&self, term: &Term) -> Option<Term> {
        Some(match term {
            Term::App(symbol, parts) => {
                Term::App(self.symbol(*symbol)?, parts.iter().map(|part| self.term(part)).collect::<Option<_>>()?)
            }
            Term::Add(left, right) => self.term(left)?.plus(self.term(right)?),
            Term::Scale(factor, term) => self.term(term)?.times(*factor),
            Term::Div(term, divisor) => Term::Div(Box::new(self.term(term)?), *divisor),
            Term::If(test, then, otherwise) => {
                Term::choose(self.formula(test)?, self.term(then)?, self.term(otherwise)?)
            }
            Term::Count(set) => Term::Count(Box::new(self.formula(set)?)),
            Term::Int(_) | Term::Var(_) | Term::Bound(_) => term.clone(),
        })
    }

    fn formula(&self, formula: &Formula) -> Option<Formula> {
        let all = |parts: &[Formula]| parts.iter().map(|part| self.formula(part)).collect::<Option<Vec<Formula>>>();
        let side = |side: &Term, other: &Term| match (side, other) {
            (Term::Int(value), Term::App(symbol, _)) => self.constant(*symbol, *value).map(Term::Int),
            _ => self.term(side),
        };
        Some(match formula {
            Formula::Eq(left, right) => Formula::Eq(side(left, right)?, side(right, left)?),
            Formula::Ne(left, right) => Formula::Ne(side(left, right)?, side(right, left)?),
            Formula::Le(left, right) => Formula::Le(self.term(left)?, self.term(right)?),
            Formula::Lt(left, right) => Formula::Lt(self.term(left)?, self.term(right)?),
            Formula::And(parts) => Formula::And(all(parts)?),
            Formula::Or(parts) => Formula::Or(all(parts)?),
            Formula::Exists(body) => Formula::exists(self.formula(body)?),
            Formula::Forall(body) => Formula::forall(self.formula(body)?),
        })
    }
}
