//! The biases of one run, and the values that it chooses under them.

use super::Trace;
use crate::facts::{Unit, Units};
use crate::logic::Signature;
use fastrand::Rng;
use hindsight_certificates::{FieldId, Sort, Symbol, Transition};
use std::ops::Range;

/// A run that wants its data distinct draws each from so many values.
const DISTINCT: i64 = 12;

pub(crate) struct Style {
    pub(super) rng: Rng,
    /// How often an actor is chosen by preference instead of evenly, out of 8.
    loyalty: u8,
    favourite: usize,
    /// The preferred actors are this many, from the favourite on, and they take turns.
    camps: usize,
    turn: usize,
    spread: i64,
    /// How often a Boolean choice is true, out of 8.
    optimism: u8,
    /// How often an integer is chosen next to one of the actor's own, out of 8.
    closeness: u8,
    /// How often a key is the population's usual one, and how often a datum is likely to be new, out of 8.
    focus: u8,
    variety: u8,
    /// How often a number is the last one of its kind, an episode has the last one's party, and an input goes to the
    /// whole party, out of 8. A round of a protocol is several inputs that agree.
    pub(super) habit: u8,
    pub(super) party: Vec<bool>,
}

/// What a transition does with one of its parameters.
pub(super) struct Purpose {
    pub sort: Sort,
    pub unit: Unit,
    usage: Usage,
}

enum Usage {
    /// It is ordered against these fields of the actor, or stored in them: a round or a position.
    Ordinal(Vec<FieldId>),
    /// It only selects an entry: a slot or a name. Runs conflict where they agree on it.
    Key,
    /// It is only stored and told apart. A conflict shows where runs differ in it.
    Datum,
}

/// For each transition and parameter.
pub(super) fn purposes(signature: &Signature<'_>) -> Vec<Vec<Purpose>> {
    let (protocol, units) = (signature.protocol, Units::new(signature));
    let fields = || (0..protocol.fields.len()).map(FieldId::new);
    let usage = |transition: usize, variable: u32| {
        let (unit, machine) =
            (units.of(Unit::Variable(transition, variable)), protocol.transitions[transition].machine);
        let is_kindred = |id: &FieldId| {
            let field = &protocol.fields[id.index()];
            (field.machine, field.sort, field.keys.len()) == (Some(machine), Sort::Int, 0)
                && units.of(Unit::Result(Symbol::Field(*id))) == unit
        };
        let is_key = |id: FieldId| {
            (1..=protocol.fields[id.index()].keys.len())
                .any(|at| units.of(Unit::Argument(Symbol::Field(id), at)) == unit)
        };
        match (units.is_ordered(unit), fields().any(is_key)) {
            (true, _) => Usage::Ordinal(fields().filter(is_kindred).collect()),
            (false, true) => Usage::Key,
            (false, false) => Usage::Datum,
        }
    };
    let of_transition = |(index, transition): (usize, &Transition)| {
        let parameters = (1..).zip(&transition.parameters);
        parameters
            .map(|(variable, it)| Purpose {
                sort: it.sort,
                unit: units.of(Unit::Variable(index, variable)),
                usage: usage(index, variable),
            })
            .collect()
    };
    protocol.transitions.iter().enumerate().map(of_transition).collect()
}

impl Style {
    pub(crate) fn new(seed: u64) -> Style {
        let mut rng = Rng::with_seed(seed);
        Style {
            loyalty: [0, 0, 4, 8, 8][rng.usize(..5)],
            favourite: rng.usize(..64),
            camps: [1, 2, 2, 3][rng.usize(..4)],
            turn: 0,
            spread: rng.i64(2..5),
            optimism: [4, 4, 1, 7, 0, 8][rng.usize(..6)],
            closeness: [0, 4, 7][rng.usize(..3)],
            focus: [0, 5, 8, 8][rng.usize(..4)],
            variety: [0, 7][rng.usize(..2)],
            habit: 0,
            party: Vec::new(),
            rng,
        }
    }

    /// With few and small values, which make states alike.
    pub(super) fn modest(seed: u64) -> Style {
        Style {
            loyalty: 0,
            spread: 1 + (seed % 2) as i64,
            optimism: 4,
            closeness: 6,
            variety: 0,
            habit: [0, 5, 7, 7][(seed / 2 % 4) as usize],
            ..Style::new(seed)
        }
    }

    /// 1, or down to `2^-skew`.
    pub(super) fn weight(&mut self, skew: u8) -> f32 {
        0.5_f32.powi(self.rng.u8(..=skew).into())
    }

    pub(super) fn repeats(&mut self) -> bool {
        self.habit > 0 && self.chance(self.habit)
    }

    fn chance(&mut self, eighths: u8) -> bool {
        self.rng.u8(..8) < eighths
    }

    /// An integer that suits what the actor will do with it, or `None` where any will do.
    pub(super) fn for_purpose(&mut self, purpose: &Purpose, actor: i64, trace: &Trace) -> Option<i64> {
        match &purpose.usage {
            _ if purpose.sort != Sort::Int => None,
            Usage::Ordinal(fields) => {
                let field = self.rng.choice(fields).filter(|_| self.chance(self.closeness))?;
                let (own, _) = trace.read(*field, &[actor], trace.now());
                Some(own.saturating_add([0, 0, 0, 1, 1, 2, -1, -2][self.rng.usize(..8)]))
            }
            // It depends on the population, so that a run's continuations keep to it.
            Usage::Key => self.chance(self.focus).then_some(trace.population.references.len() as i64 % 2),
            Usage::Datum => self.chance(self.variety).then(|| self.rng.i64(0..DISTINCT)),
        }
    }

    pub(super) fn truth(&mut self) -> bool {
        self.chance(self.optimism)
    }

    /// One of the actors, or now and then null.
    pub(super) fn actor(&mut self, actors: Range<i64>) -> i64 {
        let count = actors.clone().count();
        if count == 0 || (self.loyalty < 8 && self.rng.u8(..16) == 0) {
            return 0;
        }
        self.turn += 1;
        let preferred = (self.favourite + self.turn % self.camps) % count;
        actors.start + if self.chance(self.loyalty) { preferred } else { self.rng.usize(..count) } as i64
    }

    /// A small one, one of the constants, or one next to a value that the run has seen.
    pub(super) fn number(&mut self, constants: &[i64], seen: &[i64]) -> i64 {
        match self.rng.u8(..8) {
            0 => constants[self.rng.usize(..constants.len())],
            1 => seen[self.rng.usize(..seen.len())].saturating_add(self.rng.i64(-1..=1)),
            _ => self.rng.i64(0..=self.spread),
        }
    }
}
