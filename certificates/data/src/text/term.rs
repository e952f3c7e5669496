//! Terms: arithmetic, and the variables, collections and messages that symbols stand for.

use super::leaves::{Leaf, Root, part_label};
use super::names::{Level, Text};
use super::scope::variable_of;
use crate::{EventId, FieldId, Formula, MachineId, Names, PureId, Sort, Symbol, Term};

/// The dividend and the divisor, if the term is P's division, which truncates.
pub(super) fn truncation(term: &Term) -> Option<(&Term, i64)> {
    let Term::If(condition, then, otherwise) = term else { return None };
    let (Formula::Le(Term::Int(0), tested), Term::Div(dividend, divisor), Term::Scale(-1, negative)) =
        (&**condition, &**then, &**otherwise)
    else {
        return None;
    };
    let Term::Div(opposite, same) = &**negative else { return None };
    (tested == &**dividend && same == divisor && are_opposite(dividend, opposite)).then_some((tested, *divisor))
}

fn are_opposite(left: &Term, right: &Term) -> bool {
    fn scaled(term: &Term) -> (i64, Option<&Term>) {
        match term {
            Term::Int(value) => (*value, None),
            Term::Scale(factor, term) => (*factor, Some(term)),
            _ => (1, Some(term)),
        }
    }
    match (left, right) {
        (Term::Add(a, b), Term::Add(c, d)) => {
            are_opposite(a, c) && are_opposite(b, d) || are_opposite(a, d) && are_opposite(b, c)
        }
        _ => scaled(left).0.checked_add(scaled(right).0) == Some(0) && scaled(left).1 == scaled(right).1,
    }
}

fn is_natural(term: &Term) -> bool {
    match term {
        Term::Int(value) => *value >= 0,
        Term::Count(_) => true,
        Term::Scale(factor, term) => *factor >= 0 && is_natural(term),
        Term::Div(term, _) => is_natural(term),
        Term::Add(left, right) => is_natural(left) && is_natural(right),
        _ => false,
    }
}

impl Names<'_> {
    /// Whether the pure is none of the source's, and gives the contents of collections that have names.
    #[doc(hidden)]
    pub fn gives_contents(&self, id: PureId) -> bool {
        self.declared().leaves.get(&Symbol::Pure(id)).is_some_and(|leaf: &Leaf| leaf.root == Root::Contents)
    }

    /// The functions without a body that the source declares, each once.
    pub(super) fn declared_functions(&self) -> Vec<String> {
        let declared = |id: PureId| {
            let leaf = self.declared().leaves.get(&Symbol::Pure(id)).filter(|it: &&Leaf| it.root == Root::Function)?;
            Some(self.protocol.pures[id.index()].name[..leaf.stem].to_owned())
        };
        let mut names: Vec<String> = (0..self.protocol.pures.len()).map(PureId::new).filter_map(declared).collect();
        names.dedup();
        names
    }

    /// The term, as a value of the sort if one is given.
    pub(super) fn expression(&mut self, term: &Term, sort: Option<Sort>) -> Text {
        let atom = |text: String| Text(Level::Atom, text);
        match term {
            Term::Var(_) | Term::Bound(_) | Term::App(..)
                if sort == Some(Sort::Int) && matches!(self.sort(term), Some(Sort::Enum(_))) =>
            {
                atom(format!("({} to int)", self.expression(term, None).1))
            }
            Term::Int(value) => atom(self.protocol.show(sort.unwrap_or(Sort::Int), *value)),
            Term::Var(index) => {
                atom(self.variables.get(*index as usize).map_or_else(|| format!("v{index}"), |it| part_label(&it.name)))
            }
            Term::Bound(index) => atom(self.binder(*index).map_or_else(|| format!("?{index}"), |it| it.name.clone())),
            Term::App(symbol, arguments) => self.application(*symbol, arguments),
            Term::Add(left, right) => {
                let (sign, right) = match &**right {
                    Term::Int(value) if *value < 0 => ('-', value.unsigned_abs().to_string()),
                    Term::Scale(-1, term) => ('-', self.number(term, Level::Product)),
                    Term::Scale(factor, term) if *factor < 0 => {
                        ('-', format!("{} * {}", factor.unsigned_abs(), self.number(term, Level::Atom)))
                    }
                    right => ('+', self.number(right, Level::Sum)),
                };
                Text(Level::Sum, format!("{} {sign} {right}", self.number(left, Level::Sum)))
            }
            Term::Scale(1, term) => self.expression(term, Some(Sort::Int)),
            Term::Scale(-1, term) => Text(Level::Product, format!("-{}", self.number(term, Level::Atom))),
            Term::Scale(factor, term) => Text(Level::Product, format!("{factor} * {}", self.number(term, Level::Atom))),
            Term::Div(term, divisor) => self.quotient(term, *divisor),
            Term::If(condition, then, otherwise) => {
                if let Some((dividend, divisor)) = truncation(term) {
                    return Text(Level::Product, format!("{} / {divisor}", self.number(dividend, Level::Atom)));
                }
                let sort = sort.or_else(|| self.sort(term));
                let condition = self.proposition(condition).at(Level::Or);
                let (then, otherwise) = (self.expression(then, sort).1, self.expression(otherwise, sort).1);
                atom(format!("(if {condition} then {then} else {otherwise})"))
            }
            Term::Count(body) => atom(self.count(body)),
        }
    }

    fn number(&mut self, term: &Term, level: Level) -> String {
        self.expression(term, Some(Sort::Int)).at(level)
    }

    /// Rounds down. P's division truncates, which is the same only for a dividend that is not negative.
    fn quotient(&mut self, dividend: &Term, k: i64) -> Text {
        let text = self.number(dividend, Level::Atom);
        match dividend {
            _ if is_natural(dividend) => Text(Level::Product, format!("{text} / {k}")),
            // Only a short one is printed twice, or nesting would double the text at each level.
            _ if self.is_invariant && text.len() < 200 => {
                Text(Level::Product, format!("({text} - ({text} % {k} + {k}) % {k}) / {k}"))
            }
            _ => Text(Level::Atom, format!("floor({text} / {k})")),
        }
    }

    /// A reference, cast if it is to be used as an actor of a machine that is not its type.
    pub(super) fn actor(&mut self, term: &Term, wanted: Option<MachineId>) -> String {
        let text = self.expression(term, Some(Sort::Actor(None))).at(Level::Atom);
        match (wanted, self.sort(term)) {
            (Some(machine), Some(Sort::Actor(own))) if own != wanted && !matches!(term, Term::Var(_)) => {
                format!("({text} as {})", self.protocol.machine_name(machine))
            }
            _ => text,
        }
    }

    /// The arguments of the symbol from this position on.
    fn list(&mut self, symbol: Symbol, terms: &[Term], from: usize) -> String {
        let print = |(position, term): (usize, &Term)| match self.protocol.argument_sort(symbol, position) {
            Some(Sort::Actor(machine)) => self.actor(term, machine),
            sort => self.expression(term, sort).1,
        };
        (from..).zip(terms).map(print).collect::<Vec<String>>().join(", ")
    }

    fn application(&mut self, symbol: Symbol, arguments: &[Term]) -> Text {
        if let Some((place, keys)) = self.place(symbol, arguments) {
            return self.entry(symbol, place, arguments, keys);
        }
        let protocol = self.protocol;
        let declared = match arguments {
            [Term::Bound(index)] => self.binder(*index).filter(|it| it.is_declared).map(|it| it.sort),
            _ => None,
        };
        let listed = self.list(symbol, arguments, 0);
        let call = |name: &str| format!("{name}({listed})");
        let of_event = |name: &str, event: EventId| match declared {
            Some(Sort::Message(own)) if own == event => call(name),
            _ => format!("{name}({listed}: {})", protocol.event_name(event)),
        };
        let text = match symbol {
            Symbol::Machine => call("machine"),
            Symbol::Sent(event) => of_event("sent", event),
            Symbol::Handled(event) => of_event("handled", event),
            Symbol::Lost(event) => of_event("lost", event),
            Symbol::Logged(event) => of_event("logged", event),
            Symbol::Sender => call("sender"),
            Symbol::Target => call("target"),
            Symbol::Origin => call("origin"),
            Symbol::Member => call("member"),
            Symbol::Pure(id) => call(&format!("pure#{id}")),
            Symbol::Field(id) => call(&format!("field#{id}")),
            Symbol::Payload(event, part) => match (protocol.part_name(event, part), arguments) {
                (Some(name), [Term::Var(_) | Term::Bound(_) | Term::App(..)]) => {
                    part_label(&format!("{listed}.{name}"))
                }
                (Some(name), [_]) => part_label(&format!("({listed}).{name}")),
                _ => of_event(&format!("payload#{part}"), event),
            },
        };
        Text(Level::Atom, text)
    }

    /// What a field or a pure reads, through any maps, and how many arguments that takes. The rest are a member or a key.
    fn place(&mut self, symbol: Symbol, arguments: &[Term]) -> Option<(String, usize)> {
        let (name, leaf) = (self.protocol.leaf_name(symbol)?, self.declared().leaves.get(&symbol)?.clone());
        let fixed = arguments.get(..leaf.fixed)?;
        let mut text = match (symbol, leaf.root) {
            (Symbol::Field(id), _) => {
                let owner = self.owner(id, fixed.first()?);
                if name.starts_with('$') || name.ends_with(".failed") && arguments.len() == 1 {
                    return Some((self.protocol.field_label(id, &owner), 1));
                }
                if owner.is_empty() { owner } else { owner + "." }
            }
            (_, Root::Contents) => self.expression(fixed.first()?, None).at(Level::Atom),
            _ => format!("{}({})", &name[..leaf.stem], self.list(symbol, fixed, 0)),
        };
        let (mut read, mut used) = (leaf.stem, leaf.fixed);
        for (end, keys) in leaf.maps {
            if let (Some(part), Some(key @ [_, ..])) = (name.get(read..end), arguments.get(used..keys)) {
                text += &format!("{part}[{}]", self.key(symbol, key, used));
                (read, used) = (end, keys);
            }
        }
        Some((text + &name[read..], used))
    }

    /// Empty for a global field.
    fn owner(&mut self, id: FieldId, owner: &Term) -> String {
        let field = &self.protocol.fields[id.index()];
        let is_party = matches!(owner, Term::App(Symbol::Sender | Symbol::Target, _));
        match (field.machine, owner) {
            (None, Term::Int(0)) => String::new(),
            _ if is_party && !self.declared().shared.contains(variable_of(&field.name)) => self.actor(owner, None),
            (machine, _) => self.actor(owner, machine),
        }
    }

    fn key(&mut self, symbol: Symbol, parts: &[Term], from: usize) -> String {
        let listed = self.list(symbol, parts, from);
        if parts.len() == 1 { listed } else { format!("({listed})") }
    }

    fn entry(&mut self, symbol: Symbol, place: String, arguments: &[Term], used: usize) -> Text {
        if used == arguments.len() {
            return Text(Level::Atom, part_label(&place));
        }
        let key = self.key(symbol, &arguments[used..], used);
        let key =
            if matches!(arguments[used..], [Term::App(..)]) && key.contains(" in ") { format!("({key})") } else { key };
        match self.protocol.result_sort(symbol) {
            Some(Sort::Bool) => Text(Level::Comparison, format!("{key} in {}", collection(&place))),
            _ => Text(Level::Atom, format!("{place}[{key}]")),
        }
    }

    /// The collection, if the formula says that `Bound(0)` is in one that does not depend on it.
    pub(super) fn collection_with_member(&mut self, formula: &Formula) -> Option<String> {
        let Formula::Ne(Term::App(symbol, arguments), Term::Int(0)) = formula else { return None };
        let [others @ .., Term::Bound(0)] = arguments.as_slice() else { return None };
        let leaf = self.declared().leaves.get(symbol)?;
        let mut is_fixed = leaf.maps.last().map_or(leaf.fixed, |(_, keys)| *keys) == others.len();
        others.iter().for_each(|it: &Term| it.walk(0, &mut |term, depth| is_fixed &= *term != Term::Bound(depth)));
        let (place, _) = is_fixed.then(|| self.place(*symbol, arguments))??;
        Some(collection(&place).to_owned())
    }
}

/// A map is asked for its keys as a set is for its members.
fn collection(place: &str) -> &str {
    place.strip_suffix(".keys").unwrap_or(place)
}
