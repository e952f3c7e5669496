//! What a proof's witness runs do not reach. A proof about a model that does nothing is worthless.

use super::{Checked, Lines, Outcome, SourceLine, Tone, one_line, source_line};
use hindsight_certificates::{
    Field, Formula, Location, MachineId, Names, Run, Send, Sort, Step, Symbol, Term, Transition, Trigger, Witness,
};
use hindsight_frontend::details::{Details, Point, PointKind, RuntimeError};
use hindsight_replay::semantics::World;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fmt;

#[derive(Clone, Debug, Serialize)]
pub struct Warning {
    pub message: String,
    pub location: Option<SourceLine>,
    #[serde(skip)]
    pub gap: Gap,
}

/// What a warning says is missing, where a command makes more of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gap {
    /// A population with this many actors, of one machine or of all together.
    Actors(usize, Option<MachineId>),
    /// A run that gets past an `assume` or an `ensures`.
    Assumption,
    Other,
}

impl Warning {
    pub fn new(message: impl Into<String>, location: Option<SourceLine>) -> Self {
        Warning { message: message.into(), location, gap: Gap::Other }
    }

    pub fn list(&self, indent: usize, lines: &mut Lines) {
        lines.tagged(Tone::Doubtful, format_args!("{:indent$}warning:", ""), one_line(&self.to_string()));
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.message, SourceLine::aside(self.location.as_ref()))
    }
}

struct Reach<'a> {
    checked: &'a Checked,
    transitions: &'a [Transition],
    taken: Vec<bool>,
    failing: Vec<bool>,
    /// The names of the handlers that a run takes.
    handlers: HashSet<&'a str>,
}

impl Checked {
    /// Only a safe verdict can be vacuous. A certificate without a witness has a note in place of these.
    pub fn warnings(&self) -> Vec<Warning> {
        if !self.has_proof() || self.witnesses.is_empty() || self.tested().is_some() {
            return Vec::new();
        }
        let protocol = &self.certificate.protocol;
        let (transitions, failing) = (&protocol.transitions[..], protocol.failing_transitions());
        let mut reach =
            Reach { checked: self, transitions, taken: vec![false; failing.len()], failing, handlers: HashSet::new() };
        for step in self.witnesses.iter().flat_map(|witness: &Witness| &witness.run.steps) {
            if let Step::Act { transition, .. } = step {
                reach.taken[transition.index()] = true;
                reach.handlers.insert(&transitions[transition.index()].name);
            }
        }
        [reach.actors(), reach.handlers(), reach.states(), reach.points(), reach.premises(), reach.sends_to_null()]
            .concat()
    }

    /// "two actors of Node".
    pub fn population(&self, count: usize, machine: Option<MachineId>) -> String {
        let of = machine.map(|id: MachineId| format!(" of {}", self.certificate.protocol.machine_name(id)));
        format!("{}{}", if count == 1 { "an actor" } else { "two actors" }, of.unwrap_or_default())
    }
}

impl Reach<'_> {
    fn at(&self, location: Option<&Location>) -> Option<SourceLine> {
        location.map(|at: &Location| source_line(&self.checked.certificate.sources, *at))
    }

    /// A model may mean to have one coordinator, but not if a property compares two.
    fn actors(&self) -> Vec<Warning> {
        let protocol = &self.checked.certificate.protocol;
        let mut most: BTreeMap<Option<MachineId>, usize> = BTreeMap::new();
        for Witness { run, .. } in &self.checked.witnesses {
            let mut sizes = BTreeMap::from([(None, run.actors.len())]);
            run.actors.iter().for_each(|machine: &MachineId| *sizes.entry(Some(*machine)).or_default() += 1);
            sizes.into_iter().for_each(|(of, size)| _ = most.insert(of, size.max(most.get(&of).copied().unwrap_or(0))));
        }
        let mut wanted: BTreeMap<MachineId, usize> =
            self.transitions.iter().map(|it: &Transition| (it.machine, 1)).collect();
        for property in &protocol.properties {
            self.note_binders(&property.formula, &mut Vec::new(), &mut wanted);
        }
        let size = |of: Option<MachineId>| most.get(&of).copied().unwrap_or(0);
        let mut missing: Vec<(usize, Option<MachineId>)> = (wanted.into_iter())
            .filter(|(machine, count)| size(Some(*machine)) < *count)
            .map(|(machine, _)| (size(Some(machine)) + 1, Some(machine)))
            .collect();
        if !protocol.machines.is_empty() && (size(None) == 0 || size(None) == 1 && missing.is_empty()) {
            missing = vec![(size(None) + 1, None)];
        }
        let warning = |(count, machine): (usize, Option<MachineId>)| Warning {
            message: format!(
                "no population with {} was found: the axioms and initial conditions may allow {}",
                self.checked.population(count, machine),
                if count == 1 { "none" } else { "at most one" }
            ),
            location: None,
            gap: Gap::Actors(count, machine),
        };
        missing.into_iter().map(warning).collect()
    }

    /// How many actors of each machine, up to two, the formula speaks of at once.
    fn note_binders(&self, formula: &Formula, outer: &mut Vec<MachineId>, wanted: &mut BTreeMap<MachineId, usize>) {
        match formula {
            Formula::And(parts) | Formula::Or(parts) => {
                parts.iter().for_each(|part: &Formula| self.note_binders(part, outer, wanted));
            }
            Formula::Forall(body) | Formula::Exists(body) => {
                let universal = matches!(formula, Formula::Forall(_));
                let parts = if universal { body.disjuncts() } else { body.conjuncts() };
                let own = |part: &Formula| match self.checked.certificate.protocol.machine_test(part, !universal) {
                    Some((Term::Bound(0), machine)) => Some(machine),
                    _ => None,
                };
                let depth = outer.len();
                if let Some(machine) = parts.into_iter().find_map(own) {
                    let count = wanted.entry(machine).or_default();
                    *count = (1 + usize::from(outer.contains(&machine))).max(*count);
                    outer.push(machine);
                }
                self.note_binders(body, outer, wanted);
                outer.truncate(depth);
            }
            _ => {}
        }
    }

    fn handlers(&self) -> Vec<Warning> {
        let mut settled = self.handlers.clone();
        let warning = |(id, Transition { name, trigger, .. }): (usize, &Transition)| {
            let message = match trigger {
                // The environment can always run a handler, and a path with no effect is no transition.
                Trigger::Input(_) => format!("the handler {name} does nothing in any explored run"),
                _ => format!("no explored run reaches the handler {name}"),
            };
            Warning::new(message, self.at(self.checked.certificate.sources.transitions.get(id)))
        };
        let all = self.transitions.iter().enumerate();
        all.filter(|(id, transition)| !self.failing[*id] && settled.insert(&transition.name)).map(warning).collect()
    }

    fn states(&self) -> Vec<Warning> {
        let protocol = &self.checked.certificate.protocol;
        let mut entered = HashSet::new();
        for (transition, _) in self.transitions.iter().zip(&self.taken).filter(|(_, taken)| **taken) {
            for update in &transition.updates {
                constants(&update.value, &mut |value: i64| _ = entered.insert((update.field, value)));
            }
        }
        let (mut warnings, mut seen) = (Vec::new(), HashSet::new());
        for machine in &protocol.machines {
            let Some(control) = machine.control else { continue };
            // An initial condition may put an actor in any state.
            let Field { sort: Sort::Enum(states), free: false, .. } = protocol.fields[control.index()] else {
                continue;
            };
            let members = if seen.insert(states) { &protocol.enums[states.index()].members[..] } else { &[] };
            for (_, state) in (0..).zip(members).skip(1).filter(|(value, _)| !entered.contains(&(control, *value))) {
                let message = format!("no step of an explored run ends in the state {}.{state}", machine.name);
                warnings.push(Warning::new(message, None));
            }
        }
        warnings
    }

    fn points(&self) -> Vec<Warning> {
        let Some(details) = self.checked.details() else { return Vec::new() };
        let passing = |test: &dyn Fn(usize) -> bool| -> HashSet<usize> {
            (0..self.transitions.len())
                .filter(|id| test(*id))
                .flat_map(|id| details.transitions[id].points.clone())
                .collect()
        };
        let (mut reached, sound) = (passing(&|id: usize| self.taken[id]), passing(&|id: usize| !self.failing[id]));
        let conditional: HashSet<usize> =
            details.transitions.iter().flat_map(|it| &it.conditional).map(|it| it.0).collect();
        for witness in self.checked.witnesses.iter().filter(|_| !conditional.is_empty()) {
            self.find_conditional(details, &witness.run, &mut reached);
        }
        let in_live_handler = passing(&|id: usize| self.handlers.contains(self.transitions[id].name.as_str()));
        let warning = |(id, point): (usize, &Point)| {
            // A dead handler has its own warning.
            let is_shown = !point.is_idle && (in_live_handler.contains(&id) || !sound.contains(&id));
            let (message, gap) = match point.kind {
                _ if reached.contains(&id) => return None,
                PointKind::Assumption if !point.is_idle || sound.contains(&id) || conditional.contains(&id) => {
                    ("no explored run gets past this assumption, which may be impossible", Gap::Assumption)
                }
                PointKind::Branch if is_shown => ("no explored run takes this branch", Gap::Other),
                PointKind::Assertion if is_shown => ("no explored run reaches this assertion", Gap::Other),
                _ => return None,
            };
            Some(Warning { gap, ..Warning::new(message, self.at(Some(&point.location))) })
        };
        details.points.iter().enumerate().filter_map(warning).collect()
    }

    /// To take a transition is not to pass an assumption in one of its merged branches.
    fn find_conditional(&self, details: &Details, run: &Run, reached: &mut HashSet<usize>) -> Option<()> {
        let mut world = World::start(&self.checked.certificate.protocol, run).ok()?;
        for step in &run.steps {
            if let Step::Act { transition, .. } = step {
                for (point, condition) in &details.transitions[transition.index()].conditional {
                    if !reached.contains(point) && world.holds_for(step, condition) {
                        reached.insert(*point);
                    }
                }
            }
            world.step(step).ok()?;
        }
        Some(())
    }

    fn premises(&self) -> Vec<Warning> {
        let Some((model, _)) = &self.checked.lowered else { return Vec::new() };
        let names = Names::new(&model.protocol, &[]);
        let reached: HashSet<&Formula> = self.checked.witnesses.iter().flat_map(|it: &Witness| &it.reaches).collect();
        (model.premises.iter())
            .filter(|(id, premise)| self.checked.outcomes[id.index()] == Outcome::Safe && !reached.contains(premise))
            .map(|(id, premise)| {
                let (name, premise) = (&model.protocol.properties[id.index()].name, names.invariant(premise));
                let message = format!("{name} may hold vacuously: no explored run satisfies its premise, {premise}");
                Warning::new(message, self.at(model.sources.properties.get(id.index())))
            })
            .collect()
    }

    /// Not a gap, but an error of P's that the runs show and no property covers.
    fn sends_to_null(&self) -> Vec<Warning> {
        let unchecked = self.checked.details().map_or(&[][..], |details| &details.unchecked);
        let mut found = BTreeSet::new();
        if unchecked.iter().any(|(error, _)| *error == RuntimeError::SendToNull) {
            self.checked.witnesses.iter().for_each(|it: &Witness| _ = self.find_sends_to_null(&it.run, &mut found));
        }
        let mut named = HashSet::new();
        let warning = |id: usize| {
            let message = format!("a run sends to null in {}, which P treats as an error", self.transitions[id].name);
            Warning::new(message, self.at(self.checked.certificate.sources.transitions.get(id)))
        };
        found.into_iter().filter(|id: &usize| named.insert(&self.transitions[*id].name)).map(warning).collect()
    }

    /// A reference from outside may be null here and never in the real system, so this stops at the first such.
    fn find_sends_to_null(&self, run: &Run, found: &mut BTreeSet<usize>) -> Option<()> {
        let protocol = &self.checked.certificate.protocol;
        let mut world = World::start(protocol, run).ok()?;
        for step in &run.steps {
            if let Step::Act { transition: id, actor, arguments, .. } = step {
                let transition = &self.transitions[id.index()];
                let mut given = transition.parameters.iter().zip(arguments);
                (!given.any(|(parameter, value)| matches!(parameter.sort, Sort::Actor(_)) && *value == 0))
                    .then_some(())?;
                let variables = [&[*actor], &arguments[..]].concat();
                let is_null = |send: &Send| {
                    let is_own = matches!(&send.target, Term::Int(0))
                        || matches!(&send.target, Term::App(Symbol::Field(id), _) if !protocol.fields[id.index()].free);
                    is_own
                        && send.each == Send::once()
                        && world.table(&send.target.open(&[Term::Int(0)]), &variables, 0).is_ok_and(|it| it.is_empty())
                };
                found.extend(transition.sends.iter().any(is_null).then_some(id.index()));
            }
            world.step(step).ok()?;
        }
        Some(())
    }
}

/// The constants that a term may evaluate to.
fn constants(term: &Term, found: &mut impl FnMut(i64)) {
    match term {
        Term::Int(value) => found(*value),
        Term::If(_, then, otherwise) => {
            constants(then, found);
            constants(otherwise, found);
        }
        _ => {}
    }
}
