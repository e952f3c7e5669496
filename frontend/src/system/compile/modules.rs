//! Modules and tests: which machine stands for each interface, and which monitors watch it.

use super::Compiler;
use super::names::Names;
use crate::diagnostic::{Fault, Span};
use crate::limits;
use crate::syntax::ast::{Declaration, Expr, ExprKind, Name};
use crate::syntax::module::{self, Core, Form, Prefix};
use crate::system::types::Type;
use crate::system::value::Value;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Default)]
pub struct Module {
    /// For each interface, its machine.
    pub machines: BTreeMap<usize, usize>,
    /// What a `new` of an interface creates, in the machine that stands for another.
    pub links: BTreeMap<(usize, usize), (usize, Span)>,
    /// Each with the interfaces that it watches.
    pub monitors: BTreeMap<usize, BTreeSet<usize>>,
}

pub struct Test {
    pub name: String,
    pub span: Span,
    /// An interface.
    pub main: usize,
    pub module: Module,
    /// The values that it lists for parameters.
    pub values: BTreeMap<usize, Vec<Value>>,
    /// A function.
    pub assumption: Option<usize>,
}

#[derive(Default)]
struct Named<'a> {
    forms: Names<&'a Form>,
    built: BTreeMap<&'a str, Module>,
    building: Vec<&'a str>,
}

impl<'a> Compiler<'a> {
    pub fn tests(&mut self, declarations: &'a [Declaration]) -> Vec<Test> {
        let (mut named, mut names, mut tests) = (Named::default(), Names::default(), Vec::new());
        for declaration in declarations {
            match declaration {
                Declaration::Module(name, module) => self.note(named.forms.declare(name, &module.form)),
                Declaration::Test(test) => self.note(names.declare(&test.name, ())),
                _ => None,
            };
        }
        for declaration in declarations {
            let result = match declaration {
                Declaration::Module(name, _) => self.named_module(name, &mut named).map(|_| None),
                Declaration::Test(test) => self.test(test, &mut named),
                _ => Ok(None),
            };
            tests.extend(self.note(result).flatten());
        }
        if !declarations.iter().any(|it: &Declaration| matches!(it, Declaration::Test(_))) {
            let default = self.default_test();
            tests.extend(self.note(default).flatten());
        }
        tests
    }

    /// All machines and no monitor, under the name that P gives it.
    fn default_test(&self) -> Result<Option<Test>, Fault> {
        let all = self.program.machines.iter().filter(|machine| machine.observes.is_none());
        let bindings: Vec<(Name, Option<Name>)> =
            all.map(|it| (Name { text: it.name.clone(), span: it.span }, None)).collect();
        let Some((main, _)) = bindings.iter().find(|(name, _)| name.text == "Main") else { return Ok(None) };
        self.closed("DefaultImpl", main, self.bind(&bindings)?).map(Some)
    }

    fn test(&mut self, source: &'a module::Test, named: &mut Named<'a>) -> Result<Option<Test>, Fault> {
        let module = self.form(&source.module.form, &mut Vec::new(), named)?;
        let Some(main) = &source.main else { return Ok(None) };
        let mut test = Test { span: source.name.span, ..self.closed(&source.name.text, main, module)? };
        if self.program.interfaces[test.main].payload != Type::Null {
            return Err(main.span.wrong("the main machine's first entry cannot take a parameter"));
        }
        let strength =
            |span: Span| self.source(span).trim_matches(|it: char| !it.is_ascii_digit()).parse().unwrap_or(0);
        if let Some(span) = source.wise.filter(|span: &Span| !(1..=source.ranges.len()).contains(&strength(*span))) {
            return Err(span.wrong("this number must be from 1 to that of the test's parameters"));
        }
        for (name, constants) in &source.ranges {
            let parameter = self.parameters.require(name, "`param`")?;
            let values: Vec<Value> =
                constants.iter().map(|it: &Expr| self.constant(parameter, it)).collect::<Result<_, Fault>>()?;
            if BTreeSet::from_iter(&values).len() < values.len() {
                return Err(name.span.wrong(format!("the test lists a value of `{}` twice", name.text)));
            }
            if test.values.insert(parameter, values).is_some() {
                return Err(name.span.wrong(format!("the test lists `{}` twice", name.text)));
            }
        }
        test.assumption =
            source.assumption.as_ref().map(|it: &Expr| self.condition(test.name.clone(), it)).transpose()?;
        Ok(Some(test))
    }

    fn constant(&self, parameter: usize, constant: &Expr) -> Result<Value, Fault> {
        let (value, ty) = match constant.kind {
            ExprKind::Int(number) => (Value::Int(number), Type::Int),
            ExprKind::Bool(truth) => (Value::Bool(truth), Type::Bool),
            _ => (Value::Null, Type::Null),
        };
        self.require_type(&self.program.parameters[parameter].ty, &ty, constant.span).map(|()| value)
    }

    fn closed(&self, name: &str, main: &Name, mut module: Module) -> Result<Test, Fault> {
        if let Some((created, span)) = module.links.values().find(|(created, _)| !module.machines.contains_key(created))
        {
            let created = &self.program.interfaces[*created].name;
            let fault = span.wrong(format!("`{name}` has no machine for the `{created}` that is created here"));
            return Err(fault.help("add one to the test's module"));
        }
        let interface = self.interface(main)?;
        if module.machines.get(&interface) != Some(&self.machines.require(main, "machine")?) {
            return Err(main.span.wrong(format!("`{}` is not in the test's module, under its own name", main.text)));
        }
        for (id, _) in self.program.machines.iter().enumerate().filter(|(_, machine)| machine.is_scenario) {
            module.monitors.entry(id).or_insert_with(|| module.machines.keys().copied().collect());
        }
        Ok(Test {
            name: name.to_owned(),
            span: main.span,
            main: interface,
            module,
            values: BTreeMap::new(),
            assumption: None,
        })
    }

    fn named_module(&self, name: &'a Name, named: &mut Named<'a>) -> Result<Module, Fault> {
        if let Some(module) = named.built.get(name.text.as_str()) {
            return Ok(module.clone());
        }
        if named.building.contains(&name.text.as_str()) {
            return Err(name.span.wrong(format!("the module `{}` contains itself", name.text)));
        }
        if named.building.len() == limits::CALL_DEPTH {
            let message = format!("modules are nested more than {} deep", limits::CALL_DEPTH);
            return Err(name.span.limit(message, "list their machines in one"));
        }
        let form = named.forms.require(name, "module")?;
        named.building.push(&name.text);
        let module = self.form(form, &mut Vec::new(), named);
        named.building.pop();
        module.inspect(|module: &Module| _ = named.built.insert(&name.text, module.clone()))
    }

    /// `rest` has the later terms of the enclosing list, each with a place in it.
    fn form(&self, form: &'a Form, rest: &mut Vec<(Module, Span)>, named: &mut Named<'a>) -> Result<Module, Fault> {
        let mut module = match &form.core {
            Core::Named(name) => self.named_module(name, named)?,
            Core::Bindings(bindings) => self.bind(bindings)?,
            Core::List(terms) => {
                let mut later = Vec::new();
                for term in terms.iter().rev() {
                    let module = self.form(term, &mut later, named)?;
                    later.extend(first_name(term).map(|span: Span| (module, span)));
                }
                self.unite(Module::default(), &mut later, false)?
            }
        };
        for prefix in &form.prefixes {
            match prefix {
                Prefix::Union => module = self.unite(module, rest, false)?,
                Prefix::Compose => module = self.unite(module, rest, true)?,
                Prefix::Assert(monitors) => monitors.iter().try_for_each(|it: &Name| self.watch(&mut module, it))?,
                Prefix::HideEvents(events) => drop(self.event_list(events)?),
                Prefix::HideInterfaces(names) => names.iter().try_for_each(|it: &Name| self.interface(it).map(drop))?,
                Prefix::Rename(old, new) => module = self.rename(&module, old, new)?,
                Prefix::Main(name) => {
                    return Err(name.span.unsupported("P does not run `main … in`", "write `[main = …]` in the test"));
                }
            }
        }
        Ok(module)
    }

    fn bind(&self, bindings: &[(Name, Option<Name>)]) -> Result<Module, Fault> {
        let (program, mut module) = (&self.program, Module::default());
        for (name, role) in bindings {
            let (machine, own) = (self.machines.require(name, "machine")?, &program.interfaces[self.interface(name)?]);
            let interface = self.interface(role.as_ref().unwrap_or(name))?;
            let wanted = &program.interfaces[interface];
            if !program.event_sets[wanted.receives].is_subset(&program.event_sets[own.receives]) {
                return Err(name
                    .span
                    .wrong(format!("`{}` does not receive all that `{}` does", own.name, wanted.name)));
            }
            self.require_type(&own.payload, &wanted.payload, name.span)?;
            if module.machines.insert(interface, machine).is_some() {
                return Err(name.span.wrong(format!("this module has two machines for `{}`", wanted.name)));
            }
            module.links.extend(self.created_by(machine).into_iter().map(|(it, span)| ((interface, it), (it, span))));
        }
        Ok(module)
    }

    fn sent_by(&self, module: &Module) -> BTreeSet<usize> {
        let sets: BTreeSet<usize> =
            module.machines.values().map(|it: &usize| self.program.machines[*it].sends).collect();
        sets.into_iter().flat_map(|set: usize| &self.program.event_sets[set]).copied().collect()
    }

    fn unite(&self, mut all: Module, rest: &mut Vec<(Module, Span)>, is_composed: bool) -> Result<Module, Fault> {
        while let Some((next, span)) = rest.pop() {
            let twice = |name: &str| Err(span.wrong(format!("`{name}` is in two of the modules that are joined here")));
            if let Some(interface) = next.machines.keys().find(|it: &&usize| all.machines.contains_key(it)) {
                return twice(&self.program.interfaces[*interface].name);
            }
            if let Some(monitor) = next.monitors.keys().find(|it: &&usize| all.monitors.contains_key(it)) {
                return twice(&self.program.machines[*monitor].name);
            }
            if is_composed && !self.sent_by(&all).is_disjoint(&self.sent_by(&next)) {
                return Err(span.wrong("two composed modules may send the same event").help("use `union`"));
            }
            all.machines.extend(next.machines);
            all.links.extend(next.links);
            all.monitors.extend(next.monitors);
        }
        Ok(all)
    }

    fn watch(&self, module: &mut Module, name: &Name) -> Result<(), Fault> {
        let monitor = self.machines.require(name, "monitor")?;
        let observes = self.program.machines[monitor].observes.as_ref();
        let observes = observes.ok_or_else(|| name.span.wrong(format!("`{}` is not a monitor", name.text)))?;
        if let Some(event) = observes.difference(&self.sent_by(module)).next() {
            return Err(name
                .span
                .wrong(format!("no machine of this module sends `{}`", self.program.events[*event].name)));
        }
        match module.monitors.insert(monitor, module.machines.keys().copied().collect()) {
            Some(_) => Err(name.span.wrong(format!("`{}` is asserted twice", name.text))),
            None => Ok(()),
        }
    }

    fn rename(&self, module: &Module, old: &Name, new: &Name) -> Result<Module, Fault> {
        let (from, to) = (self.interface(old)?, self.interface(new)?);
        let has = |it: usize| module.machines.contains_key(&it) || module.links.values().any(|link| link.0 == it);
        if !has(from) || has(to) || self.program.interfaces[from].receives != self.program.interfaces[to].receives {
            let message =
                format!("the module must have `{}` and not `{}`, and both must receive the same", old.text, new.text);
            return Err(old.span.wrong(message));
        }
        let renamed = |it: &usize| if *it == from { to } else { *it };
        Ok(Module {
            machines: module.machines.iter().map(|(interface, machine)| (renamed(interface), *machine)).collect(),
            links: module
                .links
                .iter()
                .map(|((by, of), (it, span))| ((renamed(by), *of), (renamed(it), *span)))
                .collect(),
            monitors: module.monitors.iter().map(|(it, seen)| (*it, seen.iter().map(renamed).collect())).collect(),
        })
    }
}

fn first_name(form: &Form) -> Option<Span> {
    match &form.core {
        Core::Named(name) => Some(name.span),
        Core::Bindings(bindings) => bindings.first().map(|(name, _)| name.span),
        Core::List(terms) => terms.first().and_then(first_name),
    }
}
