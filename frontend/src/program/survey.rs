//! What each machine can run, read off the text: which machines are set-up code, and where each
//! event comes from.

use super::{HALT, INIT, Program, RoutineId};
use crate::diagnostic::{Fault, Span};
use crate::dialect::Dialect;
use crate::limits;
use crate::syntax::ast::{Expr, ExprKind, Message, Operator, StmtKind};
use std::collections::{BTreeMap, BTreeSet};

type Events<'a> = BTreeMap<&'a str, Span>;

/// What some code does itself, each with the first place that does it.
#[derive(Default)]
struct Effects<'a> {
    calls: BTreeSet<RoutineId>,
    sends: Events<'a>,
    raises: Events<'a>,
    announces: Events<'a>,
    /// The events that it uses as values, other than to compare them.
    values: Events<'a>,
    /// Whether it sends, raises and announces an event that it does not name.
    unnamed: [bool; 3],
    /// The names after `new`.
    creates: Events<'a>,
    /// It asserts, or waits in a `receive`.
    takes_part: bool,
}

#[derive(Default)]
pub struct Survey<'a> {
    /// The set-up machines.
    pub omitted: BTreeSet<usize>,
    /// What the other machines and the monitors can run.
    pub included: BTreeSet<RoutineId>,
    /// What set-up machines can run.
    pub set_up: BTreeSet<RoutineId>,
    /// The machines that verified code creates.
    pub created: BTreeSet<usize>,
    /// Those among them whose actors may also be there from the start.
    pub native: BTreeSet<usize>,
    /// The events that a value can be.
    pub values: Events<'a>,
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
        let mut scopes = vec![function];
        function.body.iter().for_each(|body| {
            body.walk(&mut |stmt| {
                if let StmtKind::Receive(cases) = &stmt.kind {
                    scopes.extend(cases.iter().map(|(_, case)| case));
                }
            })
        });
        let locals = scopes.iter().flat_map(|scope| {
            scope.locals.iter().flat_map(|all| &all.names).chain(scope.parameters.iter().map(|binding| &binding.name))
        });
        let locals: BTreeSet<&str> = locals.map(|name| &*name.text).collect();
        let is_field = |name| routine.owner.is_some_and(|owner| program.machines[owner].variables.has(name));
        let named = |expr: &'a Expr| match &expr.kind {
            ExprKind::Name(name) if program.events.has(name) && !locals.contains(&**name) && !is_field(name) => {
                Some(name.as_str())
            }
            _ => None,
        };
        let mut effects = Effects { takes_part: !function.contract.requires.is_empty(), ..Effects::default() };
        // The names of events that no value comes from.
        let (mut expressions, mut inert): (Vec<&Expr>, BTreeSet<Span>) = Default::default();
        function.body.iter().for_each(|body| {
            body.walk(&mut |stmt| {
                expressions.extend(stmt.expressions());
                let (events, kind, Message { event, .. }) = match &stmt.kind {
                    StmtKind::Send(_, message) | StmtKind::Broadcast(_, message) => (&mut effects.sends, 0, message),
                    StmtKind::Raise(message) => (&mut effects.raises, 1, message),
                    StmtKind::Announce(message) => (&mut effects.announces, 2, message),
                    StmtKind::Assert(..) | StmtKind::Receive(_) => return effects.takes_part = true,
                    _ => return,
                };
                inert.insert(event.span);
                match named(event) {
                    Some(event) => drop(events.entry(event).or_insert(stmt.span)),
                    None => effects.unnamed[kind] = true,
                }
            });
        });
        for expr in expressions {
            expr.walk(&mut |expr| match &expr.kind {
                ExprKind::Call(name, _) => effects.calls.extend(program.function(routine.owner, &name.text)),
                ExprKind::New(name, _) => drop(effects.creates.entry(&name.text).or_insert(expr.span)),
                ExprKind::Chain(first, rest) if matches!(rest[0].0, Operator::Equal | Operator::Unequal) => {
                    inert.extend([first.span, rest[0].1.span])
                }
                _ => effects.values.extend(named(expr).filter(|_| !inert.contains(&expr.span)).zip(Some(expr.span))),
            });
        }
        effects
    }
}

impl<'a> Survey<'a> {
    pub fn new(program: &Program<'a>, dialect: Dialect) -> Result<Self, Fault> {
        let mut effects: Vec<Effects> = program.routine_ids().map(|id| Effects::of(program, id)).collect();
        let (mut survey, mut reached, mut work) = (Survey::default(), Vec::new(), 0);
        for (position, machine) in program.machines.iter().enumerate() {
            let routines = closure(machine.roots(), |id: RoutineId| effects[id.0].calls.iter().copied());
            let all = || routines.iter().map(|id: &RoutineId| &effects[id.0]);
            work += all().map(|it: &Effects| 1 + it.calls.len() + it.raises.len()).sum::<usize>();
            if work > limits::WORK {
                return Err(limits::exhausted("the model", limits::WORK, machine.source.name.span));
            }
            // Leaving code out is sound only if nothing that it does could break a property unseen.
            let takes_part = machine.reactions().any(|(.., reaction)| reaction.handles())
                || all().any(|it: &Effects| it.takes_part || it.unnamed.contains(&true));
            match all().find_map(|it: &Effects| it.creates.values().next()) {
                Some(span) if machine.is_monitor() => {
                    return Err(span.wrong("a monitor only observes: it cannot create"));
                }
                Some(span) if takes_part && !dialect.is_current() => {
                    return Err(span.unsupported("in format 1, only set-up code uses `new`", "verify the model again"));
                }
                Some(_) if !takes_part => {
                    survey.omitted.insert(position);
                    survey.set_up.extend(&routines);
                }
                _ => survey.included.extend(&routines),
            }
            reached.push(routines);
        }
        for id in survey.included.iter().filter(|_| dialect.is_current()) {
            survey.values.extend(&effects[id.0].values);
        }
        for Effects { sends, raises, announces, unnamed, .. } in &mut effects {
            let kinds = [sends, raises, announces].into_iter().zip(*unnamed).filter(|(_, is_unnamed)| *is_unnamed);
            kinds.for_each(|(events, _)| events.extend(&survey.values));
        }
        for effects in survey.set_up.iter().map(|id: &RoutineId| &effects[id.0]) {
            can_be_left_out(program, effects)?;
            survey.sent_by_set_up.extend(&effects.sends);
        }
        for effects in survey.included.iter().map(|id: &RoutineId| &effects[id.0]) {
            survey.sent.extend(&effects.sends);
            survey.announced.extend(&effects.announces);
        }
        let mut children = vec![BTreeSet::new(); reached.len()];
        for (position, routines) in reached.iter().enumerate() {
            for effects in routines.iter().map(|id: &RoutineId| &effects[id.0]) {
                children[position].extend(effects.creates.keys().filter_map(|name: &&str| program.machine(name)));
                if !survey.omitted.contains(&position) {
                    effects
                        .raises
                        .keys()
                        .for_each(|event| _ = survey.raised.entry(event).or_default().insert(position));
                    survey
                        .emitted
                        .entry(position)
                        .or_default()
                        .extend(effects.sends.keys().chain(effects.announces.keys()));
                }
            }
        }
        survey.find_births(program, &children);
        Ok(survey)
    }

    /// A created machine is native too if P may start from it, if set-up code creates it, or if nothing that is there
    /// from the start leads to it.
    fn find_births(&mut self, program: &Program, children: &[BTreeSet<usize>]) {
        let of = |is_omitted: bool| {
            let parents = (0..children.len()).filter(|parent: &usize| self.omitted.contains(parent) == is_omitted);
            parents.flat_map(|parent: usize| &children[parent]).copied().collect::<BTreeSet<usize>>()
        };
        let (created, mut by_set_up) = (of(false), of(true));
        by_set_up.extend(program.mains.iter().chain(&["Main"]).filter_map(|name: &&str| program.machine(name)));
        let first = (0..children.len()).filter(|it: &usize| !created.contains(it) || by_set_up.contains(it));
        let founded = closure(first, |parent: usize| children[parent].iter().copied());
        self.created = &created - &self.omitted;
        self.native =
            self.created.iter().copied().filter(|it| by_set_up.contains(it) || !founded.contains(it)).collect();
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

fn closure<Item: Copy + Ord, Next: Iterator<Item = Item>>(
    start: impl IntoIterator<Item = Item>,
    next: impl Fn(Item) -> Next,
) -> BTreeSet<Item> {
    let mut found = BTreeSet::new();
    let mut pending: Vec<Item> = start.into_iter().collect();
    while let Some(id) = pending.pop() {
        if found.insert(id) {
            pending.extend(next(id));
        }
    }
    found
}

/// Any number of set-up machines would each show a monitor their own system.
fn can_be_left_out(program: &Program, effects: &Effects) -> Result<(), Fault> {
    match effects.sends.iter().chain(&effects.announces).find(|(event, _)| program.observers(event).next().is_some()) {
        Some((_, span)) => Err(span.unsupported(
            "set-up code that uses `new` cannot be left out, because it emits an event that a monitor observes",
            "move this to a machine that creates nothing",
        )),
        None => Ok(()),
    }
}
