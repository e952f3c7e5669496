//! What each machine can run, read off the text: which machines are set-up code, and where each
//! event comes from.

use super::{HALT, INIT, Machine, Program, RoutineId};
use crate::diagnostic::{Fault, Span};
use crate::limits;
use crate::syntax::ast::{Expr, ExprKind, Message, StmtKind};
use std::collections::{BTreeMap, BTreeSet};

type Events<'a> = BTreeMap<&'a str, Span>;

/// What some code does itself, each with the first place that does it.
#[derive(Default)]
struct Effects<'a> {
    calls: BTreeSet<RoutineId>,
    sends: Events<'a>,
    raises: Events<'a>,
    announces: Events<'a>,
    /// It sends or announces an event that it does not name.
    unnamed: Option<Span>,
    creates: Option<Span>,
    asserts: Option<Span>,
    receives: Option<Span>,
}

#[derive(Default)]
pub struct Survey<'a> {
    /// The set-up machines.
    pub omitted: BTreeSet<usize>,
    /// What the other machines and the monitors can run.
    pub included: BTreeSet<RoutineId>,
    /// What set-up machines can run.
    pub set_up: BTreeSet<RoutineId>,
    pub sent: Events<'a>,
    /// With the machines and monitors that raise each.
    pub raised: BTreeMap<&'a str, BTreeSet<usize>>,
    pub announced: Events<'a>,
    pub sent_by_set_up: Events<'a>,
    /// What each verified machine sends or announces.
    pub emitted: BTreeMap<usize, BTreeSet<&'a str>>,
}

impl<'a> Effects<'a> {
    fn of(program: &Program<'a>, id: RoutineId) -> Self {
        let routine = program.routine(id);
        let function = routine.function;
        let locals = function.locals.iter().flat_map(|all| &all.names);
        let locals: BTreeSet<&str> =
            locals.chain(function.parameters.iter().map(|binding| &binding.name)).map(|name| &*name.text).collect();
        let is_field = |name| routine.owner.is_some_and(|owner| program.machines[owner].variables.has(name));
        let named = |message: &'a Message| match &message.event.kind {
            ExprKind::Name(name) if program.events.has(name) && !locals.contains(&**name) && !is_field(name) => {
                Some(name.as_str())
            }
            _ => None,
        };
        let mut effects = Effects::default();
        let mut expressions: Vec<&Expr> = Vec::new();
        effects.asserts = function.contract.requires.first().map(|condition| condition.span);
        function.body.iter().for_each(|body| {
            body.walk(&mut |stmt| {
                expressions.extend(stmt.expressions());
                let (events, message) = match &stmt.kind {
                    StmtKind::Send(_, message) | StmtKind::Broadcast(_, message) => (&mut effects.sends, message),
                    StmtKind::Raise(message) => (&mut effects.raises, message),
                    StmtKind::Announce(message) => (&mut effects.announces, message),
                    StmtKind::Assert(..) => return effects.asserts = effects.asserts.or(Some(stmt.span)),
                    StmtKind::Receive(_) => return effects.receives = effects.receives.or(Some(stmt.span)),
                    _ => return,
                };
                match named(message) {
                    Some(event) => drop(events.entry(event).or_insert(stmt.span)),
                    None => effects.unnamed = effects.unnamed.or(Some(message.event.span)),
                }
            });
        });
        for expr in expressions {
            expr.walk(&mut |expr| match &expr.kind {
                ExprKind::Call(name, _) => effects.calls.extend(program.function(routine.owner, &name.text)),
                ExprKind::New(..) => effects.creates = effects.creates.or(Some(expr.span)),
                _ => {}
            });
        }
        effects
    }
}

impl<'a> Survey<'a> {
    pub fn new(program: &Program<'a>) -> Result<Self, Fault> {
        let effects: Vec<Effects> = program.routine_ids().map(|id| Effects::of(program, id)).collect();
        let of = |id: &RoutineId| &effects[id.0];
        let mut callers = vec![Vec::new(); effects.len()];
        for id in program.routine_ids() {
            of(&id).calls.iter().for_each(|callee| callers[callee.0].push(id));
        }
        let callees = |id: RoutineId| effects[id.0].calls.iter().copied();
        let creators = program.routine_ids().filter(|id| of(id).creates.is_some());
        let creating = closure(creators, |id| callers[id.0].iter().copied());

        let mut survey = Survey::default();
        let (mut set_up_roots, mut work) = (Vec::new(), 0);
        for (position, machine) in program.machines.iter().enumerate() {
            if !machine.roots().any(|root| creating.contains(&root)) {
                for id in closure(machine.roots(), callees) {
                    survey.included.insert(id);
                    for event in of(&id).raises.keys() {
                        survey.raised.entry(event).or_default().insert(position);
                    }
                    survey
                        .emitted
                        .entry(position)
                        .or_default()
                        .extend(of(&id).sends.keys().chain(of(&id).announces.keys()));
                    work += 1 + of(&id).calls.len() + of(&id).raises.len();
                }
                if work > limits::WORK {
                    return Err(limits::exhausted("the model", limits::WORK, machine.source.name.span));
                }
            } else if machine.is_monitor() || machine.reactions().any(|(.., reaction)| reaction.handles()) {
                let creation = closure(machine.roots(), callees).iter().find_map(|id| of(id).creates);
                return Err(creates_and_takes_part(machine, creation.unwrap_or(machine.source.name.span)));
            } else {
                survey.omitted.insert(position);
                set_up_roots.extend(machine.roots());
            }
        }
        survey.set_up = closure(set_up_roots, callees);
        for effects in survey.set_up.iter().map(of) {
            can_be_left_out(program, effects)?;
            survey.sent_by_set_up.extend(&effects.sends);
        }
        for effects in survey.included.iter().map(of) {
            survey.sent.extend(&effects.sends);
            survey.announced.extend(&effects.announces);
        }
        Ok(survey)
    }

    /// Whether `eInit` is an actor's first step, as in the paper, and not an event that the model sends.
    pub fn is_start(&self, event: &str) -> bool {
        let is_sent = self.sent.contains_key(event) || self.sent_by_set_up.contains_key(event);
        event == INIT && !is_sent && !self.raised.contains_key(event)
    }

    /// Whether the event can reach the machine at any time with any payload, which covers what
    /// set-up code sends. A machine that raises an event sends it to itself.
    pub fn is_input(&self, machine: usize, event: &str) -> bool {
        let is_raised = self.raised.get(event).is_some_and(|machines| machines.contains(&machine));
        self.sent_by_set_up.contains_key(event) || !(self.sent.contains_key(event) || is_raised || self.is_start(event))
    }

    /// Whether some code sends `halt`, which stops a machine that has no handler for it.
    pub fn sends_halt(&self) -> bool {
        self.sent.contains_key(HALT) || self.sent_by_set_up.contains_key(HALT)
    }
}

fn closure<Next: Iterator<Item = RoutineId>>(
    start: impl IntoIterator<Item = RoutineId>,
    next: impl Fn(RoutineId) -> Next,
) -> BTreeSet<RoutineId> {
    let mut found = BTreeSet::new();
    let mut pending: Vec<RoutineId> = start.into_iter().collect();
    while let Some(id) = pending.pop() {
        if found.insert(id) {
            pending.extend(next(id));
        }
    }
    found
}

fn creates_and_takes_part(machine: &Machine, span: Span) -> Fault {
    span.unsupported(
        format!("`new` is supported only in set-up code, and `{}` also handles events", machine.name),
        "the population is fixed: take the actor from an entry's parameter or a `pure`, and create it elsewhere",
    )
}

/// Leaving code out is sound only if nothing that it does could break a property unseen.
fn can_be_left_out(program: &Program, effects: &Effects) -> Result<(), Fault> {
    let refuse = |span: Span, what: &str, help: &str| {
        Err(span.unsupported(format!("set-up code that uses `new` cannot be left out, because it {what}"), help))
    };
    let elsewhere = "move this to a machine that creates nothing";
    if let Some(span) = effects.asserts {
        return refuse(span, "has an assertion", elsewhere);
    }
    if let Some(span) = effects.receives {
        return refuse(span, "waits in `receive`", elsewhere);
    }
    if let Some(span) = effects.unnamed {
        return refuse(span, "sends something other than a declared event", "name the event, and declare it");
    }
    match effects.sends.iter().chain(&effects.announces).find(|(event, _)| program.observers(event).next().is_some()) {
        Some((_, span)) => refuse(*span, "emits an event that a monitor observes", elsewhere),
        None => Ok(()),
    }
}
