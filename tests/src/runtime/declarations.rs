//! What stands at the top of a file.

use super::parse::Parser;
use super::syntax::{Action, Machine, Module, Reaction, Source, State, Test};
use std::collections::BTreeMap;

impl<'a> Source<'a> {
    /// From the text of each file.
    pub fn new(texts: impl IntoIterator<Item = &'a str>) -> Self {
        let mut source = Source::default();
        for mut parser in texts.into_iter().map(Parser::new) {
            while !parser.peek(0).is_empty() {
                source.declaration(&mut parser);
            }
        }
        let actors = source.machines.iter().filter(|(_, machine)| machine.observes.is_none());
        let module = Module::Bindings(actors.map(|(name, _)| (*name, *name)).collect());
        let default = Test { main: "Main", values: BTreeMap::new(), assumption: None, module };
        source.tests.entry("DefaultImpl").or_insert(default);
        source
    }

    fn declaration(&mut self, parser: &mut Parser<'a>) {
        match parser.word() {
            "type" => {
                let name = parser.word();
                self.aliases.extend(parser.before(";", |it| it.after("=", Parser::ty)).map(|ty| (name, ty)));
            }
            "enum" => {
                let name = parser.before("{", Parser::word);
                let members = parser.list("}", |it: &mut Parser<'a>| (it.word(), it.after("=", Parser::word)));
                for (position, (member, number)) in (0..).zip(members) {
                    let number = number.map_or(position, |it: &str| it.parse().expect("a number"));
                    self.members.insert(member, number);
                    self.enums.entry(name).or_default().push(number);
                }
            }
            "event" | "eventset" => while parser.word() != ";" {},
            "interface" => {
                let name = parser.before("(", Parser::word);
                parser.list(")", Parser::ty);
                let has_list = parser.eat("receives");
                self.receives.extend(
                    Some(parser.list(";", Parser::word))
                        .filter(|_| has_list)
                        .map(|it| (name, it.into_iter().collect())),
                );
            }
            "param" => self.parameters.extend(parser.variables()),
            "fun" => self.function("", parser),
            "module" => _ = self.modules.insert(parser.before("=", Parser::word), parser.before(";", module)),
            "test" | "implementation" => self.tests.extend(test(parser)),
            kind @ ("machine" | "spec" | "scenario") => self.machine(kind, parser),
            // PInfer's, which have no part in a run.
            "hint" => {
                while parser.word() != "{" {}
                let mut depth = 1;
                while depth > 0 {
                    depth +=
                        parser.word().chars().next().map_or(0, |it: char| i32::from(it == '{') - i32::from(it == '}'));
                }
            }
            other => panic!("no declaration begins with `{other}`"),
        }
    }

    fn function(&mut self, owner: &'a str, parser: &mut Parser<'a>) {
        self.named.insert((owner, parser.word()), self.functions.len());
        self.functions.push(parser.function());
    }

    fn machine(&mut self, kind: &str, parser: &mut Parser<'a>) {
        let (name, mut machine) = (parser.word(), Machine { is_scenario: kind == "scenario", ..Machine::default() });
        loop {
            match parser.word() {
                "{" => break,
                "receives" => self.receives.entry(name).or_default().extend(parser.list(";", Parser::word)),
                "sends" => machine.sends.get_or_insert_default().extend(parser.list(";", Parser::word)),
                "observes" | "," => _ = machine.observes.get_or_insert_default().insert(parser.word()),
                // A bound on the queue.
                _ => {}
            }
        }
        let mut is_start = false;
        loop {
            match parser.word() {
                "}" => break,
                "var" => machine.variables.extend(parser.variables()),
                "fun" => self.function(name, parser),
                "start" => is_start = true,
                "hot" | "cold" => {}
                _ => {
                    let state = parser.before("{", Parser::word);
                    machine.start = if std::mem::take(&mut is_start) { state } else { machine.start };
                    machine.states.insert(state, self.state(parser));
                }
            }
        }
        self.machines.insert(name, machine);
    }

    fn state(&mut self, parser: &mut Parser<'a>) -> State<'a> {
        let mut state = State::default();
        loop {
            let (events, reaction) = match parser.word() {
                "}" => return state,
                word @ ("entry" | "exit") => {
                    *(if word == "entry" { &mut state.entry } else { &mut state.exit }) = Some(self.action(parser));
                    continue;
                }
                "defer" => (parser.list(";", Parser::word), Reaction::Defer),
                "ignore" => (parser.list(";", Parser::word), Reaction::Ignore),
                _ => {
                    let events = separated(parser, Parser::word);
                    match parser.word() {
                        "do" => (events, Reaction::Do(self.action(parser))),
                        _ => {
                            let next = parser.word();
                            (events, Reaction::Goto(next, (parser.word() == "with").then(|| self.action(parser))))
                        }
                    }
                }
            };
            state.reactions.extend(events.into_iter().map(|event: &str| (event, reaction)));
        }
    }

    fn action(&mut self, parser: &mut Parser<'a>) -> Action<'a> {
        if !["(", "{"].contains(&parser.peek(0)) {
            return Action::Named(parser.before(";", Parser::word));
        }
        self.functions.push(parser.function());
        Action::Inline(self.functions.len() - 1)
    }
}

fn separated<'a, T>(parser: &mut Parser<'a>, item: fn(&mut Parser<'a>) -> T) -> Vec<T> {
    [item(parser)].into_iter().chain(std::iter::from_fn(|| parser.after(",", item))).collect()
}

fn module<'a>(parser: &mut Parser<'a>) -> Module<'a> {
    match parser.word() {
        "(" => parser.before(")", module),
        "{" => Module::Bindings(parser.list("}", |it: &mut Parser<'a>| {
            let machine = it.word();
            (machine, it.after("->", Parser::word).unwrap_or(machine))
        })),
        "union" | "compose" => Module::Union(separated(parser, module)),
        "assert" => Module::Assert(parser.list("in", Parser::word), module(parser).into()),
        "rename" => {
            Module::Rename(parser.before("to", Parser::word), parser.before("in", Parser::word), module(parser).into())
        }
        "hidee" | "hidei" => {
            parser.list("in", Parser::word);
            module(parser)
        }
        name => Module::Named(name),
    }
}

/// `None` without a main machine.
fn test<'a>(parser: &mut Parser<'a>) -> Option<(&'a str, Test<'a>)> {
    let mut values = BTreeMap::new();
    if parser.eat("param") {
        parser.expect("(");
        values.extend(parser.list(")", |it: &mut Parser<'a>| {
            let name = it.before("in", Parser::word);
            it.expect("[");
            (name, it.list("]", Parser::expr))
        }));
    }
    let assumption = parser.after("assume", Parser::expr);
    while !["[", ":"].contains(&parser.peek(1)) {
        parser.word();
    }
    let name = parser.word();
    let main = parser.after("[", |it: &mut Parser<'a>| it.before("]", |it| [it.word(), it.word(), it.word()][2]));
    parser.expect(":");
    let module = module(parser);
    while parser.word() != ";" {}
    Some((name, Test { main: main?, values, assumption, module }))
}
