//! Type errors in code that no path reaches. Each statement is run once, alone, on default values.

use super::{Path, Run, Scope, Stop};
use crate::build::Builder;
use crate::diagnostic::{Fault, Kind};
use crate::program::Routine;
use crate::syntax::ast::{Binding, Stmt, StmtKind, TypeKind};
use crate::value::Value;

/// Leaves the builder with fields and symbols that the protocol should not have.
pub fn check_types(builder: &mut Builder) -> Result<(), Fault> {
    let (program, survey) = (builder.program, builder.survey);
    for id in program.routine_ids() {
        let routine = program.routine(id);
        let is_set_up =
            survey.set_up.contains(&id) || routine.owner.is_some_and(|owner| survey.omitted.contains(&owner));
        if survey.included.contains(&id) || !is_set_up {
            let outcome = Path::specification(builder, Scope::Types).check_routine(routine);
            only_type_errors(builder, outcome)?;
        }
    }
    for (_, pure) in program.pures.iter().filter(|(_, pure)| pure.body.is_some()) {
        let is_message = |it: &Binding| match &it.ty.kind {
            TypeKind::Named(name) => program.events.has(name),
            kind => matches!(kind, TypeKind::Event),
        };
        if !pure.parameters.iter().any(is_message) {
            let mut path = Path::specification(builder, Scope::Types);
            let result =
                path.defaults(&pure.parameters).and_then(|arguments| path.pure(pure, arguments, pure.name.span));
            only_type_errors(builder, result.map(drop))?;
        }
    }
    Ok(())
}

/// Anything else is reported if a path gets there, and has no effect otherwise.
fn only_type_errors(builder: &mut Builder, outcome: Run<()>) -> Result<(), Fault> {
    match outcome {
        Err(Stop::Fault(fault)) if fault.kind == Kind::Type => builder.tolerate(*fault),
        _ => Ok(()),
    }
}

impl<'a> Path<'_, 'a> {
    fn defaults(&self, parameters: &[Binding]) -> Run<Vec<Value>> {
        parameters
            .iter()
            .map(|parameter| Ok(Value::default_of(self.builder.types.resolve_local(&parameter.ty)?)))
            .collect()
    }

    fn check_routine(&mut self, routine: &'a Routine<'a>) -> Run<()> {
        self.control.running = routine.owner;
        self.stack.frame = self.frame_of(routine, self.defaults(&routine.function.parameters)?)?;
        Ok(routine.function.body.iter().try_for_each(|body: &Stmt| self.check_all(body))?)
    }

    fn check_all(&mut self, stmt: &'a Stmt) -> Result<(), Fault> {
        let outcome = self.check_statement(stmt);
        only_type_errors(self.builder, outcome)?;
        let StmtKind::Receive(cases) = &stmt.kind else {
            return stmt.children().into_iter().try_for_each(|inner: &Stmt| self.check_all(inner));
        };
        for (_, case) in cases.iter().filter(|_| self.builder.dialect.is_current()).collect::<Vec<_>>() {
            match self.open_case(case, None) {
                Ok(hidden) => {
                    case.body.iter().try_for_each(|body: &Stmt| self.check_all(body))?;
                    self.close_case(hidden);
                }
                Err(stop) => only_type_errors(self.builder, Err(stop))?,
            }
        }
        Ok(())
    }

    fn check_statement(&mut self, stmt: &'a Stmt) -> Run<()> {
        self.stack.frame.begin_statement();
        match &stmt.kind {
            StmtKind::Block(_) => Ok(()),
            StmtKind::If(test, ..) | StmtKind::While(test, _) => self.formula(test).map(drop),
            StmtKind::Foreach { item, collection, .. } => self.loop_header(item, collection).map(drop),
            _ => self.execute(stmt).map(drop),
        }
    }
}
