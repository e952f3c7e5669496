//! Declarations to a [`Program`], with the checks of P's compiler. It goes on after a fault, to report them all.

mod code;
mod effects;
mod expression;
mod machines;
mod modules;
mod names;
mod statement;
mod text;

pub use modules::Test;

use super::needs::Futures;
use super::program::{EVERY_EVENT, Enum, Interface, Program, Variable};
use super::types::Type;
use crate::diagnostic::{Fault, Span};
use crate::source::File;
use crate::syntax::ast::{self, Declaration, Name};
use effects::Effects;
use names::{Names, TypeName};
use std::collections::BTreeSet;

struct Compiler<'a> {
    files: &'a [File],
    program: Program,
    /// The source of each function, but for a test's `assume`.
    sources: Vec<&'a ast::Function>,
    /// One for each function that has been compiled.
    effects: Vec<Effects>,
    types: Names<TypeName<'a>>,
    /// The aliases that are being resolved.
    resolving: Vec<&'a str>,
    events: Names<usize>,
    event_sets: Names<()>,
    /// Each with its enum and its number.
    members: Names<(usize, i64)>,
    machines: Names<usize>,
    parameters: Names<usize>,
    functions: Names<usize>,
    /// One for each machine.
    scopes: Vec<Scope>,
    faults: Vec<Fault>,
}

#[derive(Default)]
struct Scope {
    variables: Names<usize>,
    functions: Names<usize>,
    states: Names<usize>,
}

pub fn compile(declarations: &[Declaration], files: &[File]) -> Result<(Program, Vec<Test>), Vec<Fault>> {
    let mut compiler = Compiler {
        files,
        program: Program::default(),
        sources: Vec::new(),
        effects: Vec::new(),
        types: Names::default(),
        resolving: Vec::new(),
        events: Names::default(),
        event_sets: Names::default(),
        members: Names::default(),
        machines: Names::default(),
        parameters: Names::default(),
        functions: Names::default(),
        scopes: Vec::new(),
        faults: Vec::new(),
    };
    for (position, name) in ["null", "halt"].into_iter().enumerate() {
        compiler.program.events.push(Variable { name: name.to_owned(), ty: Type::Null });
        compiler.events.predefine(name, position);
    }
    compiler.each(declarations, Compiler::name);
    compiler.program.event_sets.push((1..compiler.program.events.len()).collect());
    compiler.each(declarations, Compiler::define);
    // Code that is compiled against a faulty declaration would only repeat its fault.
    compiler.stop_at_faults()?;
    compiler.check_handlers();
    (0..compiler.sources.len()).for_each(|function: usize| compiler.body(function));
    compiler.check_effects();
    compiler.stop_at_faults()?;
    let tests = compiler.tests(declarations);
    compiler.stop_at_faults()?;
    compiler.program.futures = Futures::of(&compiler.program);
    Ok((compiler.program, tests))
}

impl<'a> Compiler<'a> {
    fn each(&mut self, all: &'a [Declaration], pass: fn(&mut Self, &'a Declaration) -> Result<(), Fault>) {
        for declaration in all {
            let result = pass(self, declaration);
            self.note(result);
        }
    }

    fn note<T>(&mut self, result: Result<T, Fault>) -> Option<T> {
        result.map_err(|fault: Fault| self.faults.push(fault)).ok()
    }

    fn stop_at_faults(&mut self) -> Result<(), Vec<Fault>> {
        self.faults.sort_by_key(|fault: &Fault| fault.span);
        self.faults.dedup_by_key(|fault: &mut Fault| fault.span);
        if self.faults.is_empty() { Ok(()) } else { Err(std::mem::take(&mut self.faults)) }
    }

    fn source(&self, span: Span) -> &'a str {
        &self.files[span.file].text[span.start..span.end]
    }

    /// Declares the names that types and other declarations may use.
    fn name(&mut self, declaration: &'a Declaration) -> Result<(), Fault> {
        match declaration {
            Declaration::Type(name, Some(definition)) => self.types.declare(name, TypeName::Alias(definition)),
            Declaration::Type(name, None) => {
                self.types.declare(name, TypeName::Known(Type::Foreign(name.text.as_str().into())))
            }
            Declaration::Enum(name, members) => self.enumeration(name, members),
            Declaration::Event { name, .. } => {
                self.members.forbid(name)?;
                self.events.declare(name, self.program.events.len())?;
                self.program.events.push(Variable { name: name.text.clone(), ty: Type::Null });
                Ok(())
            }
            Declaration::EventSet(name, _) => self.event_sets.declare(name, ()),
            Declaration::Interface { name, .. } => self.name_interface(name),
            Declaration::Machine(machine) => self.name_machine(machine),
            _ => Ok(()),
        }
    }

    fn name_interface(&mut self, name: &Name) -> Result<(), Fault> {
        self.types.declare(name, TypeName::Known(Type::Interface(self.program.interfaces.len())))?;
        self.program.interfaces.push(Interface { name: name.text.clone(), receives: EVERY_EVENT, payload: Type::Null });
        Ok(())
    }

    fn enumeration(&mut self, name: &Name, members: &[(Name, Option<i64>)]) -> Result<(), Fault> {
        let id = self.program.enums.len();
        self.types.declare(name, TypeName::Known(Type::Enum(id)))?;
        self.program.enums.push(Enum { name: name.text.clone(), members: Vec::new() });
        for (position, (member, number)) in (0..).zip(members) {
            self.events.forbid(member)?;
            self.members.declare(member, (id, number.unwrap_or(position)))?;
            self.program.enums[id].members.push((member.text.clone(), number.unwrap_or(position)));
        }
        Ok(())
    }

    /// Gives each name its types.
    fn define(&mut self, declaration: &'a Declaration) -> Result<(), Fault> {
        match declaration {
            Declaration::Type(_, Some(definition)) => drop(self.resolve(definition)?),
            Declaration::Event { name, payload: Some(payload), .. } => {
                let (event, ty) = (self.event(name)?, self.resolve(payload)?);
                self.program.events[event].ty = ty;
            }
            Declaration::EventSet(_, events) => drop(self.event_list(events)?),
            Declaration::Interface { name, payload, receives } => {
                let id = self.interface(name)?;
                self.program.interfaces[id].payload = self.resolve_or_null(payload.as_ref())?;
                if let Some(events) = receives {
                    self.program.interfaces[id].receives = self.event_set(events)?;
                }
            }
            Declaration::Parameters(variables) => {
                let ty = self.resolve(&variables.ty)?;
                for name in &variables.names {
                    self.parameters.declare(name, self.program.parameters.len())?;
                    self.program.parameters.push(Variable { name: name.text.clone(), ty: ty.clone() });
                }
            }
            Declaration::Function(function) => {
                let id = self.signature(function, function.name.text.clone(), None)?;
                self.functions.declare(&function.name, id)?;
            }
            Declaration::Machine(machine) => self.define_machine(machine)?,
            _ => {}
        }
        Ok(())
    }

    fn event_list(&self, events: &[Name]) -> Result<BTreeSet<usize>, Fault> {
        events.iter().map(|name: &Name| self.event(name)).collect()
    }

    fn event_set(&mut self, events: &[Name]) -> Result<usize, Fault> {
        let events = self.event_list(events)?;
        Ok(super::program::intern(&mut self.program.event_sets, events))
    }
}
