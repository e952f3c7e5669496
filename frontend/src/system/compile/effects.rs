//! What functions do, through their calls too, and where P forbids that.

use super::Compiler;
use crate::diagnostic::Span;
use crate::system::program::{Reaction, State};
use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
pub struct Effects {
    pub calls: BTreeSet<usize>,
    /// A `goto` or a `raise`.
    pub jump: Option<Span>,
    /// Something that only a machine may do, and its keyword.
    pub act: Option<(Span, &'static str)>,
    pub creates: BTreeMap<usize, Span>,
}

impl Compiler<'_> {
    /// Those of these functions and of all that they call.
    fn reached(&self, roots: impl Iterator<Item = usize>) -> impl Iterator<Item = &Effects> {
        let mut pending: Vec<usize> = roots.collect();
        let mut seen: BTreeSet<usize> = pending.iter().copied().collect();
        while let Some(function) = pending.pop() {
            pending.extend(self.effects[function].calls.iter().filter(|callee: &&usize| seen.insert(**callee)));
        }
        seen.into_iter().map(|function: usize| &self.effects[function])
    }

    fn effects_of(&self, machine: usize) -> impl Iterator<Item = &Effects> {
        self.reached(
            (0..self.effects.len()).filter(move |id: &usize| self.program.functions[*id].owner == Some(machine)),
        )
    }

    /// The interfaces that a machine creates, and a place where it does.
    pub fn created_by(&self, machine: usize) -> BTreeMap<usize, Span> {
        self.effects_of(machine).flat_map(|effects: &Effects| effects.creates.clone()).collect()
    }

    pub fn check_effects(&mut self) {
        let mut faults = Vec::new();
        for (id, machine) in self.program.machines.iter().enumerate() {
            if machine.observes.is_some() {
                let acts = self.effects_of(id).filter_map(|effects: &Effects| effects.act);
                faults.extend(
                    acts.map(|(span, word)| span.wrong(format!("the monitor `{}` cannot use `{word}`", machine.name))),
                );
            }
            let withs = machine.states.iter().flat_map(|state: &State| state.reactions.values());
            let withs =
                withs.filter_map(|(reaction, _)| if let Reaction::Goto(_, with) = reaction { *with } else { None });
            let leaving = machine.states.iter().filter_map(|state: &State| state.exit).chain(withs);
            let jumps = self.reached(leaving).filter_map(|effects: &Effects| effects.jump);
            faults.extend(
                jumps.map(|span: Span| {
                    span.wrong("an `exit` or a `with` reaches this, and cannot use `goto` or `raise`")
                }),
            );
        }
        self.faults.extend(faults);
    }
}
