//! Random formulas over everything that a node may mention, with no regard for sorts.

use fastrand::Rng;
use hindsight_certificates::{EventId, FieldId, Formula, Protocol, PureId, Symbol, Term};

pub struct Formulas {
    /// With their arities.
    symbols: Vec<(Symbol, usize)>,
    variables: u32,
}

impl Formulas {
    pub fn new(protocol: &Protocol, variables: u32) -> Self {
        let mut symbols = vec![(Symbol::Machine, 1), (Symbol::Sender, 1), (Symbol::Target, 1)];
        for (index, field) in protocol.fields.iter().enumerate() {
            symbols.extend([(Symbol::Field(FieldId::new(index)), 1 + field.keys.len()); 2]);
        }
        for (index, pure) in protocol.pures.iter().enumerate() {
            symbols.push((Symbol::Pure(PureId::new(index)), pure.parameters.len()));
        }
        for (index, event) in protocol.events.iter().enumerate() {
            let id = EventId::new(index);
            symbols.extend([Symbol::Sent, Symbol::Handled, Symbol::Lost, Symbol::Logged].map(|of| (of(id), 1)));
            symbols.extend((0..event.payload.len() as u32).map(|part| (Symbol::Payload(id, part), 1)));
        }
        Formulas { symbols, variables }
    }

    pub fn formula(&self, depth: u32, binders: u32, rng: &mut Rng) -> Formula {
        let part = |binders, rng: &mut Rng| self.formula(depth - 1, binders, rng);
        match rng.u8(..if depth == 0 { 6 } else { 11 }) {
            0 | 1 => self.application(depth, binders, rng).is_true(),
            kind @ 2..=5 => {
                let compare = [Formula::Eq, Formula::Ne, Formula::Le, Formula::Lt][usize::from(kind - 2)];
                compare(self.application(depth, binders, rng), self.term(depth, binders, rng))
            }
            6 => Formula::And(vec![part(binders, rng), part(binders, rng)]),
            7 => Formula::Or(vec![part(binders, rng), part(binders, rng)]),
            8 | 9 => Formula::exists(part(binders + 1, rng)),
            _ => Formula::forall(part(binders + 1, rng)),
        }
    }

    pub fn term(&self, depth: u32, binders: u32, rng: &mut Rng) -> Term {
        let part = |rng: &mut Rng| self.term(depth - 1, binders, rng);
        match rng.u8(..if depth == 0 { 4 } else { 12 }) {
            0..=3 => self.leaf(binders, rng),
            4 => part(rng).plus(part(rng)),
            5 => part(rng).times(rng.i64(-2..=2)),
            6 => Term::Div(Box::new(part(rng)), rng.i64(1..=3)),
            7 => Term::choose(self.formula(depth - 1, binders, rng), part(rng), part(rng)),
            8 | 9 => Term::Count(Box::new(self.formula(depth - 1, binders + 1, rng))),
            _ => self.application(depth - 1, binders, rng),
        }
    }

    fn application(&self, depth: u32, binders: u32, rng: &mut Rng) -> Term {
        let (symbol, arity) = self.symbols[rng.usize(..self.symbols.len())];
        let argument =
            |_| if depth > 0 && rng.bool() { self.term(depth - 1, binders, rng) } else { self.leaf(binders, rng) };
        Term::App(symbol, (0..arity).map(argument).collect())
    }

    fn leaf(&self, binders: u32, rng: &mut Rng) -> Term {
        match rng.u8(..8) {
            0..=4 if binders > 0 => Term::Bound(rng.u32(..binders)),
            0..=5 if self.variables > 0 => Term::Var(rng.u32(..self.variables)),
            _ => Term::Int(rng.i64(0..=2)),
        }
    }
}
