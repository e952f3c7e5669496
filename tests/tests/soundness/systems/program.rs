//! Random closed programs with finitely many states, and their source.
//!
//! Every event carries a number below 3. A machine creates only later machines, and spends fuel on each send, `new`
//! and jump.

use fastrand::Rng;
use itertools::Itertools;

pub const EVENTS: usize = 3;
pub const FUEL: i64 = 3;
const MACHINES: usize = 3;
const STATES: usize = 2;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Expr {
    Constant(i64),
    /// The machine's number.
    Kept,
    /// The handler's.
    Local,
    Sum(Box<Expr>, Box<Expr>),
    Choice,
    /// Of the set, modulo 3.
    Size,
    First,
    Listed,
    Mapped(Box<Expr>),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Target {
    This,
    Parent,
    Child,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Stmt {
    Keep(Expr),
    Add(Expr),
    Remove(Expr),
    /// At the front of the list, if it has fewer than two members.
    Prepend(Expr),
    Map(Expr, Expr),
    If(Expr, Expr, Vec<Stmt>, Vec<Stmt>),
    Foreach(Vec<Stmt>),
    AssertUnequal(Expr, Expr),
    Announce(usize, Expr),
    /// Through a function that takes any event and payload.
    Send(Target, usize, Expr),
    New(usize),
    Goto(usize),
    Raise(usize, Expr),
    Halt,
    SendHalt(Target),
    Receive(usize, Vec<Stmt>),
}

pub enum Reaction {
    None,
    Defer,
    Ignore,
    Do(Vec<Stmt>),
    Goto(usize),
}

pub struct State {
    pub entry: Vec<Stmt>,
    pub exit: Vec<Stmt>,
    pub reactions: Vec<Reaction>,
    pub on_null: Option<(usize, Vec<Stmt>)>,
}

pub struct Program {
    /// Each begins by noting its parent, and goes to its first state.
    pub machines: Vec<Vec<State>>,
    /// The machines that the monitor sees. It keeps a number.
    pub watched: Vec<bool>,
    /// It fails on the second of these events and payloads, if the last that it saw was the first.
    pub forbidden: [(usize, i64); 2],
}

struct Generator {
    random: Rng,
    machine: usize,
}

impl Generator {
    fn expr(&mut self) -> Expr {
        match self.random.u8(..40) {
            0..14 => Expr::Constant(self.random.i64(0..3)),
            14..22 => Expr::Kept,
            22..30 => Expr::Local,
            30..33 => Expr::Sum(Box::new(self.expr()), Box::new(Expr::Constant(1))),
            33..36 => Expr::Choice,
            36..39 => Expr::Size,
            _ => [Expr::First, Expr::Listed, Expr::Mapped(Box::new(Expr::Local))][self.random.usize(..3)].clone(),
        }
    }

    fn block(&mut self, depth: usize, may_jump: bool) -> Vec<Stmt> {
        (0..self.random.usize(..=depth + 1)).map(|_| self.stmt(depth, may_jump)).collect()
    }

    fn stmt(&mut self, depth: usize, may_jump: bool) -> Stmt {
        let event = self.random.usize(..EVENTS);
        let target =
            [Target::This, Target::Parent, Target::Parent, Target::Child, Target::Child][self.random.usize(..5)];
        match self.random.u8(..44) {
            0..12 => Stmt::Send(target, event, self.expr()),
            12..16 => Stmt::Announce(event, self.expr()),
            16..19 if self.machine + 1 < MACHINES => Stmt::New(self.random.usize(self.machine + 1..MACHINES)),
            19..23 if depth > 0 => {
                Stmt::If(self.expr(), self.expr(), self.block(depth - 1, may_jump), self.block(depth - 1, may_jump))
            }
            23 if depth > 0 => Stmt::Foreach(self.block(depth - 1, may_jump)),
            24 | 38 | 39 if depth > 0 => Stmt::Receive(event, self.block(depth - 1, may_jump)),
            25..27 if may_jump => Stmt::Goto(self.random.usize(..STATES)),
            27 if may_jump => Stmt::Raise(event, self.expr()),
            28 if may_jump => Stmt::Halt,
            29 => Stmt::SendHalt(target),
            30..32 => Stmt::AssertUnequal(self.expr(), Expr::Constant(2)),
            32..35 => Stmt::Add(self.expr()),
            35 => Stmt::Remove(self.expr()),
            36 => Stmt::Prepend(self.expr()),
            37 => Stmt::Map(self.expr(), self.expr()),
            _ => Stmt::Keep(self.expr()),
        }
    }

    fn state(&mut self, position: usize) -> State {
        let mut reaction = |_| match self.random.u8(..24) {
            0 => Reaction::None,
            1..4 => Reaction::Defer,
            4..8 => Reaction::Ignore,
            8..11 => Reaction::Goto(self.random.usize(..STATES)),
            _ => Reaction::Do(self.block(1, true)),
        };
        let reactions = (0..EVENTS).map(&mut reaction).collect();
        let mut entry = self.block(2, true);
        if (self.machine, position) == (0, 0) {
            entry.insert(0, Stmt::New(self.random.usize(1..MACHINES)));
        }
        let exit = if self.random.u8(..4) == 0 { self.block(1, false) } else { Vec::new() };
        let on_null = (self.random.u8(..8) == 0).then(|| (self.random.usize(..STATES), self.block(0, false)));
        State { entry, exit, reactions, on_null }
    }
}

impl Program {
    pub fn random(seed: u64) -> Program {
        let mut it = Generator { random: Rng::with_seed(seed), machine: 0 };
        let mut machine = |machine: usize| {
            it.machine = machine;
            (0..STATES).map(|position: usize| it.state(position)).collect()
        };
        let machines = (0..MACHINES).map(&mut machine).collect();
        let watched = (0..MACHINES).map(|_| it.random.u8(..3) > 0).collect();
        Program { machines, watched, forbidden: [(); 2].map(|()| (it.random.usize(..EVENTS), it.random.i64(0..2))) }
    }

    pub fn source(&self) -> String {
        let mut source: String = (0..EVENTS).map(|event: usize| format!("event e{event}: int;\n")).collect();
        source += "fun Tell(whom: machine, what: event, payload: any) { send whom, what, payload; }\n";
        for (id, states) in self.machines.iter().enumerate() {
            let begin = if id == 0 { "{ parent = this;" } else { "(creator: machine) { parent = creator;" };
            source += &format!(
                "machine M{id} {{\n  var kept, fuel: int; var parent, child: machine; var s: set[int]; var q: seq[int]; \
                 var d: map[int, int];\n  start state Begin {{ entry {begin} child = parent; goto S0; }} }}\n{}}}\n",
                states.iter().enumerate().map(|(position, it)| state(position, it)).join("")
            );
        }
        let code = |(event, payload): (usize, i64)| 1 + 3 * event as i64 + payload;
        let [first, second] = self.forbidden.map(code);
        let handler = |event: usize| {
            let now = format!("{} + v", code((event, 0)));
            format!("on e{event} do (v: int) {{ assert last != {first} || {now} != {second}; last = {now}; }} ")
        };
        let events = (0..EVENTS).map(|event: usize| format!("e{event}")).join(", ");
        source += &format!(
            "spec Watch observes {events} {{ var last: int; start state S {{ {} }} }}\n",
            (0..EVENTS).map(handler).join("")
        );
        let part = |is_watched: bool| {
            (0..MACHINES).filter(|id: &usize| self.watched[*id] == is_watched).map(|id| format!("M{id}")).join(", ")
        };
        let parts =
            [(true, "(assert Watch in { # })"), (false, "{ # }")].into_iter().filter(|(it, _)| !part(*it).is_empty());
        source + &format!("test tc [main = M0]: {};\n", parts.map(|(it, form)| form.replace('#', &part(it))).join(", "))
    }
}

fn state(position: usize, State { entry, exit, reactions, on_null }: &State) -> String {
    let body = |all: &[Stmt]| format!("{{ var v: int; {} }}", block(all));
    let reaction = |(event, reaction): (usize, &Reaction)| match reaction {
        Reaction::None => String::new(),
        Reaction::Defer => format!("    defer e{event};\n"),
        Reaction::Ignore => format!("    ignore e{event};\n"),
        Reaction::Do(all) => format!("    on e{event} do (v: int) {{ {} }}\n", block(all)),
        Reaction::Goto(state) => format!("    on e{event} goto S{state};\n"),
    };
    let on_null =
        on_null.iter().map(|(state, with)| format!("    on null goto S{state} with {}\n", body(with))).join("");
    let reactions = reactions.iter().enumerate().map(reaction).join("");
    format!("  state S{position} {{\n    entry {}\n    exit {}\n{reactions}{on_null}  }}\n", body(entry), body(exit))
}

fn block(all: &[Stmt]) -> String {
    all.iter().map(stmt).join(" ")
}

fn stmt(stmt: &Stmt) -> String {
    let fuelled = |text: String| format!("if (fuel < {FUEL}) {{ fuel = fuel + 1; {text} }}");
    let name = |target: &Target| ["this", "parent", "child"][*target as usize];
    match stmt {
        Stmt::Keep(it) => format!("kept = {};", expr(it)),
        Stmt::Add(it) => format!("s += ({});", expr(it)),
        Stmt::Remove(it) => format!("s -= {};", expr(it)),
        Stmt::Prepend(it) => format!("if (sizeof(q) < 2) {{ q += (0, {}); }}", expr(it)),
        Stmt::Map(key, value) => format!("d[{}] = {};", expr(key), expr(value)),
        Stmt::If(left, right, then, otherwise) => {
            format!("if ({} == {}) {{ {} }} else {{ {} }}", expr(left), expr(right), block(then), block(otherwise))
        }
        Stmt::Foreach(body) => format!("foreach (v in s) {{ {} }}", block(body)),
        Stmt::AssertUnequal(left, right) => format!("assert {} != {};", expr(left), expr(right)),
        Stmt::Announce(event, payload) => format!("announce e{event}, {};", expr(payload)),
        Stmt::Send(target, event, payload) => fuelled(format!("Tell({}, e{event}, {});", name(target), expr(payload))),
        Stmt::SendHalt(target) => fuelled(format!("send {}, halt;", name(target))),
        Stmt::New(machine) => fuelled(format!("child = new M{machine}(this);")),
        Stmt::Goto(state) => fuelled(format!("goto S{state};")),
        Stmt::Raise(event, payload) => fuelled(format!("raise e{event}, {};", expr(payload))),
        Stmt::Halt => "raise halt;".to_owned(),
        Stmt::Receive(event, body) => format!("receive {{ case e{event}: (w: int) {{ v = w; {} }} }}", block(body)),
    }
}

fn expr(it: &Expr) -> String {
    match it {
        Expr::Constant(number) => number.to_string(),
        Expr::Kept => "kept".to_owned(),
        Expr::Local => "v".to_owned(),
        Expr::Sum(left, right) => format!("({} + {}) % 3", expr(left), expr(right)),
        Expr::Choice => "choose(2)".to_owned(),
        Expr::Size => "sizeof(s) % 3".to_owned(),
        Expr::First => "s[0]".to_owned(),
        Expr::Listed => "q[0]".to_owned(),
        Expr::Mapped(key) => format!("d[{}]", expr(key)),
    }
}
