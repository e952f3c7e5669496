//! Random closed programs with finitely many states, as source for [the second interpreter](crate::runtime).
//!
//! Every number is below 3. A machine creates only later machines, and spends fuel on each send, `new` and jump. Each
//! probe prints a number that says where it is and what it sees there.

use fastrand::Rng;
use itertools::Itertools;
use std::collections::BTreeSet;

/// Which command a program is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Test,
    /// Without the forms marked `T`. Every state reacts to every event.
    Verify,
    /// Also without those marked `O`, and with one actor, so that `verify` on a fifo network allows just what P does.
    Exact,
}

pub struct Closed {
    /// With `PROBE` for the test of the assertion that each probe makes of its number `n`.
    text: String,
    /// The forms that it uses.
    pub forms: BTreeSet<&'static str>,
}

/// A probe's number is below this.
pub const PROBES: i64 = 24;

/// The sort, the weight, the marks, and the text, in which `<X>` is a part of sort X, `#` the depth of nesting, `@` the
/// least number of a new probe, and `[[…]]` a statement that needs fuel.
///
/// The marks: `T` for `hindsight test` only, `O` where `verify` allows more than P, `N` nests, `J` jumps, `L` stands in a
/// loop, `C` creates.
const FORMS: &[(char, u32, &str, &str)] = &[
    ('K', 1, "", "0"),
    ('K', 1, "", "1"),
    ('K', 1, "", "2"),
    ('I', 40, "", "<K>"),
    ('I', 40, "", "v"),
    ('I', 30, "", "k"),
    ('I', 8, "N", "((<I> + <I>) % 3)"),
    ('I', 5, "N", "((k * <I>) % 3)"),
    ('I', 3, "N", "(<I> / (k + 1))"),
    ('I', 3, "N", "((<I> - 5) % (v + 1) * -1)"),
    ('I', 8, "", "choose(2)"),
    ('I', 4, "", "(sizeof(s) % 3)"),
    ('I', 6, "", "(sizeof(q) % 3)"),
    ('I', 2, "", "(sizeof(values(d)) % 3)"),
    ('I', 3, "", "p.x"),
    ('I', 3, "", "u.0"),
    ('I', 3, "", "((c to int) - 1)"),
    ('I', 1, "", "q[0]"),
    ('I', 1, "", "d[v]"),
    ('I', 1, "", "(2 / k)"),
    ('I', 1, "", "(w as int)"),
    ('I', 1, "", "(a as int)"),
    ('I', 1, "T", "s[0]"),
    ('I', 4, "T", "(choose(9) / 3)"),
    ('I', 3, "T", "Sum(q, 0)"),
    ('I', 3, "T", "Bump()"),
    ('I', 3, "T", "(size % 3)"),
    ('I', 3, "T", "((f * 1.5) to int)"),
    ('B', 20, "", "<I> == <I>"),
    ('B', 10, "", "<I> < <I>"),
    ('B', 6, "", "$"),
    ('B', 4, "", "u.1"),
    ('B', 5, "N", "(!(<B>) && <B>)"),
    ('B', 5, "N", "(<B> || <B>)"),
    ('B', 4, "", "<I> in s"),
    ('B', 4, "", "<I> in q"),
    ('B', 3, "", "<I> in keys(d)"),
    ('B', 3, "", "<I> in values(d)"),
    ('B', 4, "", "q == p.y"),
    ('B', 3, "", "e == <E>"),
    ('B', 3, "", "w == <I>"),
    ('B', 2, "", "w == a"),
    ('B', 3, "", "child != parent"),
    ('B', 2, "", "t == \"1a\""),
    ('B', 2, "T", "t < \"1\""),
    ('B', 3, "", "a == <A>"),
    ('B', 3, "T", "u in h"),
    ('B', 2, "T", "Outside()"),
    ('B', 4, "T", "choose(12) < choose(10)"),
    ('A', 6, "", "<I>"),
    ('A', 1, "", "(<B>)"),
    ('A', 1, "", "q"),
    ('A', 1, "", "s"),
    ('A', 1, "", "(v, t)"),
    ('A', 1, "", "this"),
    ('A', 1, "", "<E>"),
    ('E', 1, "", "e0"),
    ('E', 1, "", "e1"),
    ('E', 1, "", "e2"),
    ('M', 2, "", "this"),
    ('M', 4, "", "parent"),
    ('M', 4, "", "child"),
    ('S', 60, "", "Probe(@ + <I>);"),
    ('S', 40, "", "[[send <M>, <E>, <I>;]]"),
    ('S', 12, "", "[[Tell(<M>, e, <I>);]]"),
    ('S', 6, "", "[[if ($) e = <E>; send <M>, e, <K>; announce e, <K>;]]"),
    ('S', 10, "T", "[[send <M>, eMany, (all = q, some = s, more = <A>);]]"),
    ('S', 3, "", "[[send <M>, halt;]]"),
    ('S', 10, "", "announce <E>, <I>;"),
    ('S', 14, "C", "if (sizeof(peers) < 2) [[child = new CHILD((this, <I>)); peers += (0, child);]]"),
    ('S', 6, "", "if (sizeof(peers) > 0) [[foreach (m in peers) send m, <E>, k;]]"),
    ('S', 4, "", "[[i# = 0; while (i# < sizeof(peers)) { send peers[i#], <E>, i#; i# = i# + 1; }]]"),
    ('S', 8, "J", "[[goto S0;]]"),
    ('S', 8, "J", "[[goto S1;]]"),
    ('S', 5, "J", "[[goto S2, <I>;]]"),
    ('S', 3, "J", "[[raise e, <I>;]]"),
    ('S', 2, "J", "raise halt;"),
    ('S', 3, "", "if (<B>) return;"),
    ('S', 4, "", "assert <I> != 2 || <B>;"),
    ('S', 20, "", "k = <I>;"),
    ('S', 8, "", "v = <I>;"),
    ('S', 2, "", "n = n + 1;"),
    ('S', 4, "", "e = <E>;"),
    ('S', 4, "", "w = <A>;"),
    ('S', 2, "", "w = a;"),
    ('S', 3, "", "a = <A>;"),
    ('S', 2, "", "c = BLUE;"),
    ('S', 2, "", "t = \"1a\";"),
    ('S', 3, "T", "t = format(\"{1}{0}\", \"\", <I>) + \"a\";"),
    ('S', 3, "T", "f = (<I> to float) / 2.0;"),
    ('S', 4, "", "u = (<I>, <B>);"),
    ('S', 3, "", "p = (x = <I>, y = q);"),
    ('S', 2, "", "q = p.y;"),
    ('S', 2, "", "if (sizeof(p.y) > 0) p.y[0] = <I>;"),
    ('S', 12, "", "s += (<I>);"),
    ('S', 4, "", "s -= <I>;"),
    ('S', 14, "", "if (sizeof(q) < 3) q += (sizeof(q), <I>);"),
    ('S', 6, "", "if (sizeof(q) < 3) q += (0, <I>);"),
    ('S', 4, "", "if (v < sizeof(q)) q -= v;"),
    ('S', 6, "", "if (v < sizeof(q)) Probe(@ + q[v]);"),
    ('S', 3, "", "if (sizeof(q) > 0) k = choose(q);"),
    ('S', 3, "", "if (sizeof(s) > 0) k = choose(s);"),
    ('S', 10, "", "d[<I>] = <I>;"),
    ('S', 1, "", "d += (<I>, <I>);"),
    ('S', 3, "", "d -= <I>;"),
    ('S', 3, "", "if (k in d) Probe(@ + d[k]);"),
    ('S', 3, "", "g[<I>] = q;"),
    ('S', 3, "", "if (k in g && sizeof(g[k]) < 3) { g[k] += (0, v); q = g[k]; }"),
    ('S', 3, "T", "h[u] = s;"),
    ('S', 3, "T", "if (u in h) { h[u] -= v; s = h[u]; }"),
    ('S', 3, "O", "q = keys(d);"),
    ('S', 2, "O", "q = values(d);"),
    ('S', 24, "N", "if (<B>) { <Q> } else { <Q> }"),
    ('S', 8, "N", "i# = 0; while (i# < k + 1) { i# = i# + 1; <R> }"),
    ('S', 6, "N", "foreach (v in q) { <R> }"),
    ('S', 5, "NO", "foreach (v in s) { <R> }"),
    ('S', 3, "NO", "foreach (v in values(d)) { <R> }"),
    ('S', 3, "O", "i# = 0; while (i# < sizeof(s)) { k = (k * 2 + s[i#]) % 3; i# = i# + 1; }"),
    ('S', 3, "", "i# = 0; while (i# < sizeof(q)) { assert q[i#] + i# < 4; i# = i# + 1; }"),
    ('S', 20, "L", "if (<B>) break;"),
    ('S', 14, "L", "if (<B>) continue;"),
    ('S', 5, "N", "receive { case <E>: (x#: int) { v = x#; <Q> } }"),
    ('S', 5, "N", "receive { case e0, e1: (x#: int) { k = x#; } case e2: (y#: int) { <Q> } }"),
    ('S', 4, "", "Help(<I>);"),
    ('Q', 1, "", "<S>"),
    ('Q', 1, "", "<S> <S>"),
    ('H', 2, "", "<S>"),
    ('H', 3, "", "Probe(@ + v); <S> <S> <P>"),
    ('H', 3, "", "<S> <S> <P> <S>"),
    ('H', 2, "", "<S> <S> <S> <P> [[send <M>, <E>, <I>;]]"),
    ('P', 3, "", "Probe(@ + k);"),
    ('P', 2, "", "Probe(@ + <I>);"),
    ('P', 2, "", "if (<B>) Probe(@);"),
    ('P', 2, "", "if (sizeof(q) > 0) Probe(@ + q[sizeof(q) - 1]);"),
];

const VARIABLES: &str = "var k, n, fuel: int; var c: Colour; var t: string; var e: event; var parent, child: machine; \
    var s, seen: set[int]; var q: seq[int]; var d: map[int, int]; var g: map[int, seq[int]]; \
    var p: (x: int, y: seq[int]); var u: (int, bool); var peers: seq[machine];";
const LOCALS: &str = "var i0, i1, i2: int; var w: any; var m: machine;";

const SHARED: &str = "\
event e0: int; event e1: int; event e2: int;
enum Colour { RED = 1, BLUE = 3 }
fun Tell(whom: machine, what: event, payload: any) { send whom, what, payload; }
";
const FOR_TESTS: &str = "\
event eMany: (all: seq[int], some: set[int], more: any);
param size: int;
interface Role((machine, int)) receives e0, e1, e2, eMany, halt;
fun Outside(): bool;
fun Sum(all: seq[int], from: int): int { if (from == sizeof(all)) return 0; return (all[from] + Sum(all, from + 1)) % 3; }
";

/// Where a part stands.
#[derive(Clone, Copy)]
struct Place {
    depth: usize,
    may_jump: bool,
    is_in_loop: bool,
}

struct Generator {
    random: Rng,
    dialect: Dialect,
    /// The machine that `new` creates here.
    child: Option<&'static str>,
    is_in_helper: bool,
    probes: i64,
    forms: BTreeSet<&'static str>,
}

impl Dialect {
    /// All the forms that its programs may use.
    pub fn forms(self) -> impl Iterator<Item = &'static str> {
        FORMS.iter().filter(move |(_, _, marks, _)| self.allows(marks)).map(|(.., text)| *text)
    }

    fn allows(self, marks: &str) -> bool {
        !marks.contains([&[][..], &['T'], &['T', 'O', 'C']][self as usize])
    }
}

impl Generator {
    fn part(&mut self, sort: char, place: Place) -> String {
        if sort == 'R' {
            return self.part('Q', Place { is_in_loop: true, ..place });
        }
        let barred =
            [('N', place.depth == 0), ('J', !place.may_jump), ('L', !place.is_in_loop), ('C', self.child.is_none())];
        let fits = |(own, _, marks, text): &&(char, u32, &str, &str)| {
            *own == sort
                && self.dialect.allows(marks)
                && !barred.iter().any(|(mark, is_barred)| *is_barred && marks.contains(*mark))
                && !(self.is_in_helper && text.starts_with("Help"))
        };
        let forms = FORMS.iter().filter(fits).collect_vec();
        let (_, _, marks, text) =
            self.random.choice(forms.iter().flat_map(|it| vec![**it; it.1 as usize]).collect_vec()).expect("a form");
        self.forms.insert(text);
        let depth = place.depth - usize::from(marks.contains('N'));
        self.fill(&text.replace('#', &place.depth.to_string()), Place { depth, ..place })
    }

    fn fill(&mut self, text: &str, place: Place) -> String {
        let text = text.replace("[[", "if (fuel < 3) { fuel = fuel + 1; ").replace("]]", " }");
        let text = text.replace("CHILD", self.child.unwrap_or_default());
        let (mut filled, mut rest) = (String::new(), &*text);
        while let Some(first) = rest.chars().next() {
            let (length, part) = match rest.as_bytes() {
                [b'<', sort @ b'A'..=b'Z', b'>', ..] => (3, self.part(char::from(*sort), place)),
                [b'@', ..] => {
                    self.probes += 3;
                    (1, (self.probes % PROBES).to_string())
                }
                _ => (1, first.to_string()),
            };
            (filled, rest) = (filled + &part, &rest[length..]);
        }
        filled
    }

    /// `head` declares `v` if it is the parameter.
    fn function(&mut self, head: &str, depth: usize, may_jump: bool) -> String {
        let body = self.part(if depth == 0 { 'Q' } else { 'H' }, Place { depth, may_jump, is_in_loop: false });
        format!("{head} {{ {} {LOCALS} w = 0; {body} }}\n", if head.contains("v: int") { "" } else { "var v: int;" })
    }

    fn state(&mut self, position: usize) -> String {
        let depth = if self.dialect == Dialect::Verify { 1 } else { 2 };
        let mut text = self.function(if position == 2 { "entry (v: int)" } else { "entry" }, depth, true);
        if self.random.u8(..5) == 0 {
            text += &self.function("exit", 1, false);
        }
        for event in 0..3 {
            text += &match self.random.u8(..40) {
                0 if self.dialect == Dialect::Test => String::new(),
                0..5 => format!("defer e{event};\n"),
                5..13 => format!("ignore e{event};\n"),
                13..16 if position < 2 => format!("on e{event} goto S2;\n"),
                16..19 if position < 2 => {
                    self.function(&format!("on e{event} goto S{} with (v: int)", position + 1), 0, false)
                }
                _ => self.function(&format!("on e{event} do (v: int)"), 1, true),
            };
        }
        if self.dialect == Dialect::Test {
            text += "on eMany do (it: (all: seq[int], some: set[int], more: any)) { q = it.all; s = it.some; a = it.more; }\n";
        }
        if self.dialect != Dialect::Exact && position == 0 && self.random.u8(..6) == 0 {
            text += &self.function("on null goto S1 with", 0, false);
        }
        if self.dialect != Dialect::Exact && self.random.u8(..12) == 0 {
            text += "on halt do { Probe(k); }\n";
        }
        format!("state S{position} {{\n{text}}}\n")
    }

    fn machine(&mut self, name: &str, child: Option<&'static str>) -> String {
        (self.child, self.is_in_helper) = (child, true);
        let helper = self.function("fun Help(v: int)", 1, false);
        self.is_in_helper = false;
        let own = match self.dialect {
            Dialect::Test => {
                "var a: any; var f: float; var h: map[(int, bool), set[int]];
                fun Bump(): int { k = (k + 1) % 3; return k; } fun Probe(n: int) { print format(\"{0}\", n); assert PROBE; }"
            }
            _ => "var a: any; fun Probe(n: int) { print format(\"{0}\", n); seen += (n); }",
        };
        // An event that no code sends would come from the environment.
        let begin = match name {
            "Main" => "{ parent = this; if (k < 0) { send this, e0, 0; send this, e1, 0; send this, e2, 0; }",
            _ => "(given: (machine, int)) { parent = given.0; k = given.1;",
        };
        let first = child.map(|name: &str| format!("child = new {name}((this, 1)); peers += (0, child);"));
        let first =
            format!("if ({}) {{ {} }}", if name == "Main" { "k == 0" } else { "k < 0" }, first.unwrap_or_default());
        let place = Place { depth: 0, may_jump: false, is_in_loop: false };
        let filling = self.fill("q += (0, <K>); s += (<K>); s += (<K>); d[<K>] = <K>; e = <E>;", place);
        let opening = self.fill("send child, <E>, <K>;", place);
        format!(
            "machine {name} {{\n{VARIABLES} {own}\n{helper}start state Begin {{ entry {begin} child = parent; {filling} {first} \
             {opening} goto S0; }} }}\n{}}}\n",
            (0..3).map(|position: usize| self.state(position)).join("")
        )
    }

    /// It fails on one event and payload just after another.
    fn monitor(&mut self) -> String {
        let place = Place { depth: 0, may_jump: false, is_in_loop: false };
        let text = "spec Watch observes e0, e1, e2 { var last: int;
            start state Calm { on e0, e1 goto Wary with (v: int) { last = v; } ignore e2; }
            state Wary { on e0 goto Calm; on e1, e2 do (v: int) { assert last != <K> || v != <K>; last = 3; } } }\n";
        self.fill(text, place)
    }

    fn test(&mut self) -> String {
        let parts = ["{ Main }", "(rename Spare to Last in { Middle })", "{ Last }", "{ Last -> Role }"];
        let (watched, others): (Vec<&str>, Vec<&str>) = parts.into_iter().partition(|_| self.random.u8(..5) < 2);
        let union =
            |all: &[&str]| if let [one] = all { (*one).to_owned() } else { format!("(union {})", all.join(", ")) };
        let watched = (!watched.is_empty()).then(|| format!("(assert Watch in {})", union(&watched)));
        let module = union(&watched.as_deref().into_iter().chain(others).collect_vec());
        let values = ["1", "0, 2", "1, 2, 4"][self.random.usize(..3)];
        format!(
            "machine Spare {{ start state S {{ entry (given: (machine, int)) {{ assert false; }} }} }}
             test param (size in [{values}]) assume (size != 2) tc [main = Main]: {module};\n"
        )
    }
}

impl Closed {
    /// Its test is `tc`.
    pub fn random(seed: u64, dialect: Dialect) -> Closed {
        let random = Rng::with_seed(seed);
        let mut it = Generator { random, dialect, child: None, is_in_helper: false, probes: 0, forms: BTreeSet::new() };
        let test = "test tc [main = Main]: assert Watch in";
        let parts = match dialect {
            Dialect::Test => {
                let child = it.random.choice(["Middle", "Last", "Role"]);
                let machines = [("Main", child), ("Middle", Some("Spare")), ("Last", None)]
                    .map(|(name, child)| it.machine(name, child));
                [FOR_TESTS.to_owned(), machines.concat(), it.test()]
            }
            Dialect::Verify => {
                [it.machine("Main", Some("Last")), it.machine("Last", None), format!("{test} {{ Main, Last }};")]
            }
            Dialect::Exact => [it.machine("Main", None), String::new(), format!("{test} {{ Main }};")],
        };
        Closed { text: format!("{SHARED}{}{}", it.monitor(), parts.concat()), forms: it.forms }
    }

    /// In which a probe fails unless its number `n` passes this test.
    pub fn source(&self, probe: &str) -> String {
        self.text.replace("PROBE", probe)
    }
}
