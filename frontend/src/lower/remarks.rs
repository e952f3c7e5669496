//! Says which parts of the source play no part in the verdict.

use crate::build::Builder;
use crate::program::{HALT, NULL};
use crate::syntax::ast::{Declaration, MachineItem, StmtKind};

pub fn warn(builder: &mut Builder) {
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

pub fn notes(builder: &Builder, declarations: &[Declaration]) -> Vec<String> {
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
    for (count, what) in [(invariants, "loop invariant"), (proofs, "Proof block")] {
        match count {
            0 => {}
            1 => notes.push(format!("1 {what} went unused: none is needed.")),
            _ => notes.push(format!("{count} {what}s went unused: none is needed.")),
        }
    }
    if declarations.iter().any(|declaration| matches!(declaration, Declaration::Module)) {
        notes.push("Test and module declarations went unused: all machines are verified against all monitors.".into());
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
    let annotated = program.machines.iter().filter(|machine| machine.source.annotated);
    list(annotated.map(|machine| machine.name).collect(), "The `receives` and `sends` lists are not checked for");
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
