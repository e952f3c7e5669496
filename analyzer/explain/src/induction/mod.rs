//! Why an invariant is not inductive, in the model's own names. These types are also the form of its JSON.

mod found;
mod stage;
mod state;
mod text;
mod witnesses;

pub use found::{FailingStep, InductionFailure, SentMessage};

use crate::trace::replay::Replay;
use crate::trace::{Actor, Binding, Step};
use hindsight_cli::{Checked, SourceLine, source_line};
use hindsight_data::{self as data, Cause, Formula, Location, Names, PropertyId, Symbol};
use hindsight_replay::Fault;
use hindsight_replay::semantics::World;
use serde::Serialize;
use stage::Stage;
use state::View;

/// A step from a state in which the invariants hold to one in which this one does not.
#[derive(Default, Serialize)]
pub struct Breach {
    pub property: String,
    pub location: Option<SourceLine>,
    /// For an `assert`, its test.
    pub formula: String,
    /// It is false in an initial state, which is `after`.
    pub at_start: bool,
    /// `None` at the start, and for the loss of a message.
    pub handler: Option<String>,
    pub handler_location: Option<SourceLine>,
    /// Why there is no state to show.
    pub undecided: Option<String>,
    pub actors: Vec<Actor>,
    /// The invariants that hold before the step.
    pub assumed: Vec<String>,
    /// The values of the unknown functions that matter.
    pub functions: Vec<Binding>,
    pub before: Option<State>,
    pub step: Option<Step>,
    pub after: Option<State>,
    /// Values of the formula's outer variables at which it is false, or the values that an `assert` compared.
    pub witnesses: Vec<Binding>,
    /// The checker's evaluator found `assumed` true before, took the step, and found the formula false after.
    pub confirmed: bool,
    /// What it did not find so.
    pub doubts: Vec<String>,
    pub resembles_a_run: bool,
    /// A declaration that can be added to the model, and that rules out the state before.
    pub suggestion: Option<String>,
    /// The event whose loss is the step.
    #[serde(skip)]
    lost: Option<String>,
}

/// The part of a state that matters to a step and an invariant.
#[derive(Serialize)]
pub struct State {
    pub fields: Vec<Binding>,
    pub messages: Vec<Message>,
    /// How many further messages it has, which neither the step nor the invariant reads.
    pub other_messages: usize,
}

#[derive(PartialEq, Eq, Serialize)]
pub struct Message {
    /// `#1`, `#2`, ….
    pub name: String,
    /// The event with its payload.
    pub message: String,
    /// `None` where it makes no difference.
    pub sender: Option<String>,
    pub to: Option<String>,
    /// `pending`, `handled` or `lost`.
    pub status: &'static str,
}

impl Breach {
    /// `declare` gives a formula as a declaration that can be added to the model, if P can say it, and what that lowers to.
    pub fn new(
        checked: &Checked,
        failure: &InductionFailure,
        declare: &dyn Fn(&Formula) -> Option<(String, Formula)>,
    ) -> Breach {
        let (protocol, sources) = (&checked.certificate.protocol, &checked.certificate.sources);
        let property = &protocol.properties[failure.property.index()];
        let line = |at: &Location| source_line(sources, *at);
        let mut breach = Breach {
            property: property.name.clone(),
            location: sources.properties.get(failure.property.index()).map(line),
            formula: Names::new(protocol, &[]).invariant(&property.formula),
            ..Breach::default()
        };
        match failure.cause {
            None => breach.at_start = true,
            Some(Cause::Loss(event)) => breach.lost = Some(protocol.event_name(event)),
            Some(Cause::Transition(id)) => {
                breach.handler = Some(protocol.transitions[id.index()].name.clone());
                breach.handler_location = sources.transitions.get(id.index()).map(line);
            }
        }
        match &failure.step {
            Err(reason) => breach.undecided = Some(reason.clone()),
            Ok(found) => {
                breach.resembles_a_run = found.resembles_a_run;
                let (text, suggestion) = found.suggestion.as_ref().and_then(declare).unzip();
                breach.suggestion = text;
                let found = &FailingStep { suggestion, ..found.clone() };
                if let Err(fault) = breach.execute(checked, &property.formula, found) {
                    breach.doubts.push(format!("it stops, as {fault}"));
                }
                breach.confirmed = breach.doubts.is_empty();
            }
        }
        breach
    }

    fn execute(&mut self, checked: &Checked, formula: &Formula, found: &FailingStep) -> Result<(), Fault> {
        let protocol = &checked.certificate.protocol;
        let stage = Stage::new(protocol, found);
        let mut replay = Replay::new(&checked.certificate, &stage.run, stage.enter()?);
        let view = View::new(protocol, formula, found);
        let actor = |actor: &Actor| Actor { name: actor.name.clone(), machine: actor.machine.clone() };
        self.actors = replay.actors.iter().map(actor).collect();
        self.functions = view.functions(&replay);
        self.check_before(checked, &replay.world, found);
        let mut compared = None;
        if let Some(step) = found.run.steps.first() {
            self.before = Some(view.state(&replay));
            if let Some((failure, values)) = replay.failure(checked, formula, step) {
                (self.formula, compared) = (failure.test.text.clone(), Some(values));
            }
            if let data::Step::Act { transition, actor, .. } = step
                && checked.details().is_some_and(|details| details.transitions[transition.index()].resumes)
            {
                replay.active.insert(*actor);
            }
            // The messages of this state were sent in no step, and in no order.
            self.step = Some(Step { sent_in: None, overtakes: None, ..replay.step(1, step)? });
        }
        self.after = Some(view.state(&replay));
        self.witnesses = compared.unwrap_or_else(|| witnesses::of(&replay, protocol, &stage.run, formula));
        self.expect(&replay.world, formula, false, &format!("{} is false afterwards", self.property));
        Ok(())
    }

    fn check_before(&mut self, checked: &Checked, world: &World<'_>, found: &FailingStep) {
        let protocol = &checked.certificate.protocol;
        // The search leaves out the axioms about functions that have no bearing on the invariants.
        let is_pure = |symbol: Symbol| matches!(symbol, Symbol::Pure(_));
        let is_read = |symbol: Symbol| is_pure(symbol) && found.relevant.iter().any(|(read, _)| *read == symbol);
        for axiom in protocol.axioms.iter().filter(|it| it.formula.mentions(is_read) || !it.formula.mentions(is_pure)) {
            self.expect(world, &axiom.formula, true, "the axioms hold");
        }
        for condition in protocol.initial.iter().filter(|_| found.run.steps.is_empty()) {
            self.expect(world, &condition.formula, true, "the state is an initial one");
        }
        for property in found.assumed.iter().map(|id: &PropertyId| &protocol.properties[id.index()]) {
            self.assumed.push(property.name.clone());
            self.expect(world, &property.formula, true, &format!("{} holds before the step", property.name));
        }
        if found.suggestion.as_ref().is_some_and(|lemma: &Formula| world.holds(lemma) == Ok(true)) {
            self.suggestion = None;
        }
    }

    fn expect(&mut self, world: &World<'_>, formula: &Formula, truth: bool, claim: &str) {
        let doubt = match world.holds(formula) {
            Ok(found) if found == truth => return,
            Ok(_) => format!("it denies that {claim}"),
            Err(_) => format!("it cannot tell whether {claim}"),
        };
        if !self.doubts.contains(&doubt) {
            self.doubts.push(doubt);
        }
    }
}
