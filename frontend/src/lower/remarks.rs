//! Says which parts of the source play no part in the verdict.

use crate::build::Builder;
use crate::program::{HALT, INIT, NULL};
use crate::syntax::ast::{Declaration, MachineItem, StmtKind};
use std::collections::BTreeSet;

pub fn warn(builder: &mut Builder, declarations: &[Declaration]) {
    hot_states(builder);
    unobserved_handlers(builder);
    declared_start(builder, declarations);
    super::scopes::warn(builder, declarations);
}

fn unobserved_handlers(builder: &mut Builder) {
    for (position, monitor) in builder.program.machines.iter().enumerate().filter(|(_, machine)| machine.is_monitor()) {
        for (_, event, reaction) in monitor.reactions().filter(|(.., reaction)| reaction.handles()) {
            let is_raised = builder.survey.raised.get(event).is_some_and(|machines| machines.contains(&position));
            if !monitor.observes.contains(event) && !is_raised {
                let message = format!("`{}` does not observe `{event}`, so this handler never runs", monitor.name);
                builder.warn(reaction.span.wrong(message).help("add the event after `observes`"));
            }
        }
    }
}

/// Plain P declares its events, so one that is declared may have been meant to be sent.
fn declared_start(builder: &mut Builder, declarations: &[Declaration]) {
    for declaration in declarations {
        if let Declaration::Event { name, .. } = declaration
            && name.text == INIT
            && !builder.waiting.is_empty()
        {
            let message =
                "nothing sends `eInit`, so its handler is taken to be each actor's first step, which P would never run";
            builder.warn(
                name.span
                    .wrong(message)
                    .help("send it or rename it; if it is meant to run first, remove this declaration"),
            );
        }
    }
}

fn hot_states(builder: &mut Builder) {
    for machine in &builder.program.machines {
        for item in &machine.source.items {
            if let MachineItem::State(state) = item
                && state.hot
            {
                let message = format!("`{}` is a hot state, but liveness is not verified", state.name.text);
                builder.warn(state.name.span.unsupported(message, "the verdict covers assertions and invariants only"));
            }
        }
    }
}

pub fn notes(builder: &Builder, declarations: &[Declaration], pausing: &BTreeSet<String>) -> Vec<String> {
    let (program, survey) = (builder.program, builder.survey);
    let mut notes = Vec::new();
    let mut invariants = 0;
    for body in survey.included.iter().filter_map(|id| program.routine(*id).function.body.as_ref()) {
        body.walk(&mut |stmt| {
            if let StmtKind::Foreach { invariants: count, .. } = stmt.kind {
                invariants += count;
            }
        });
    }
    let proofs = declarations.iter().filter(|declaration| matches!(declaration, Declaration::Proof)).count();
    let hints = declarations.iter().filter(|declaration| matches!(declaration, Declaration::Hint)).count();
    for (count, what) in [(invariants, "loop invariant"), (proofs, "Proof block"), (hints, "hint")] {
        match count {
            0 => {}
            1 => notes.push(format!("1 {what} went unused: none is needed.")),
            _ => notes.push(format!("{count} {what}s went unused: none is needed.")),
        }
    }
    if declarations.iter().any(|declaration| matches!(declaration, Declaration::Module(..) | Declaration::Test(..))) {
        notes.push("Test and module declarations went unused: all machines are verified against all monitors. `hindsight test` verifies each test as P runs it.".into());
    }
    let mut list = |names: Vec<&str>, what: &str| {
        if !names.is_empty() {
            notes.push(format!("{what}: {}.", names.join(", ")));
        }
    };
    let refinements = declarations.iter().filter_map(|declaration| match declaration {
        Declaration::Refinement(name) => Some(name.text.as_str()),
        _ => None,
    });
    list(refinements.collect(), "Refinement tests are not verified");
    let annotated = program.machines.iter().filter(|machine| !machine.source.lists.is_empty());
    list(annotated.map(|machine| machine.name).collect(), "The `receives` and `sends` lists are not checked for");
    list(
        pausing.iter().map(String::as_str).collect(),
        "These take several steps, for a loop, or as a monitor can tell that other actors run at a `send` or a `new`",
    );
    let bounded = declarations.iter().filter_map(|declaration: &Declaration| match declaration {
        Declaration::Event { name, bound, .. } => bound.map(|_| name.text.as_str()),
        Declaration::Machine(machine) => machine.bound.map(|_| machine.name.text.as_str()),
        _ => None,
    });
    list(bounded.collect(), "The bound on the queue is neither assumed nor checked for");
    let parameters = program.parameters.names().filter(|name| builder.functions.contains_key(name));
    list(parameters.collect(), "These parameters take every value of their types, whatever the tests give");
    list(survey.sent_by_set_up.keys().copied().collect(), "Set-up code sends these, so they may arrive at any time");
    let is_sent = |event: &str| survey.sent.contains_key(event) || survey.sent_by_set_up.contains_key(event);
    let raised = survey.raised.keys().copied().filter(|event| !is_sent(event) && *event != HALT);
    list(raised.collect(), "The environment does not send these events to a machine that raises them");
    let waiting = program.machines.iter().filter(|machine| machine.handles(NULL));
    list(waiting.map(|machine| machine.name).collect(), "An `on null` handler may run at any time in");
    let unused = program.routine_ids().filter(|id| !survey.included.contains(id) && !survey.set_up.contains(id));
    let unused = unused.map(|id| program.routine(id)).filter(|routine| routine.function.body.is_some());
    list(unused.map(|routine| routine.label.as_str()).collect(), "These functions are never called");
    notes
}
