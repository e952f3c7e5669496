//! In P, `assert Monitor in Part` shows the monitor only what the machines of that part emit. Here it
//! sees everything, so a test that hides some of its events gets a warning.

use crate::build::Builder;
use crate::diagnostic::Span;
use crate::syntax::ast::{Declaration, Name};
use crate::syntax::module::Module;
use std::collections::{BTreeMap, BTreeSet};

/// The names that are looked at in all. A warning is not worth more time than that.
const WORK: usize = 5_000_000;

struct Modules<'a> {
    named: BTreeMap<&'a str, &'a Module>,
    work: usize,
}

pub fn warn(builder: &mut Builder, declarations: &[Declaration]) {
    let named = declarations.iter().filter_map(|declaration: &Declaration| match declaration {
        Declaration::Module(name, module) => Some((name.text.as_str(), module)),
        _ => None,
    });
    let mut modules = Modules { named: named.collect(), work: 0 };
    for declaration in declarations {
        if let Declaration::Test(test) = declaration {
            warn_of_test(builder, &mut modules, &test.name, &test.module);
        }
    }
}

fn warn_of_test<'a>(builder: &mut Builder, modules: &mut Modules<'a>, name: &Name, test: &'a Module) {
    let (program, survey) = (builder.program, builder.survey);
    let (machines, parts) = modules.contents(test, None);
    let mut watched: BTreeMap<&str, (Span, BTreeSet<&str>)> = BTreeMap::new();
    for part in parts {
        for (monitor, scope) in &part.monitors {
            let (_, seen) = watched.entry(&monitor.text).or_insert((monitor.span, BTreeSet::new()));
            seen.extend(modules.contents(part, Some(*scope)).0);
        }
    }
    for (monitor, (span, seen)) in watched {
        let Some(observes) = program.machine(monitor).map(|monitor: usize| &program.machines[monitor].observes) else {
            continue;
        };
        let emits = |machine: &str| survey.emitted.get(&program.machine(machine)?)?.intersection(observes).next();
        modules.work += machines.len() * observes.len();
        if modules.work > WORK {
            return;
        }
        if let Some((machine, event)) = machines.difference(&seen).find_map(|machine| Some((machine, emits(machine)?)))
        {
            let message = format!(
                "`{}` hides from `{monitor}` the `{event}` that `{machine}` emits, but it is verified as seeing all",
                name.text
            );
            builder.warn(
                span.wrong(message).help(format!("P may give another verdict: assert `{monitor}` in the whole test")),
            );
        }
    }
}

impl<'a> Modules<'a> {
    /// The machines of a module, or of the part of its text within `scope`, and the modules that they come from.
    fn contents(&mut self, module: &'a Module, scope: Option<Span>) -> (BTreeSet<&'a str>, Vec<&'a Module>) {
        let (mut machines, mut parts, mut seen) = (BTreeSet::new(), Vec::new(), BTreeSet::new());
        let mut pending = vec![(module, scope)];
        while let Some((module, scope)) = pending.pop().filter(|_| self.work <= WORK) {
            self.work += 1 + module.machines.len() + module.modules.len();
            let is_within =
                |name: &&Name| scope.is_none_or(|scope: Span| (scope.start..scope.end).contains(&name.span.start));
            machines.extend(module.machines.iter().filter(is_within).map(|name: &Name| name.text.as_str()));
            for name in module.modules.iter().filter(is_within).filter(|name| seen.insert(&name.text)) {
                pending.extend(self.named.get(name.text.as_str()).map(|module| (*module, None)));
            }
            parts.push(module);
        }
        (machines, parts)
    }
}
