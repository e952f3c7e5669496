//! What `hindsight test` takes P to mean: small programs, each with the result that P's checker has for it.

use crate::support::Scratch;
use hindsight::{Monitor, Options, explore};
use hindsight_cli::Outcome;
use hindsight_frontend::system::Project;
use std::time::Duration;

/// `safe`, the last part of the name of the broken property, or `unknown` with its reason.
fn result(source: &str) -> String {
    let project = Project::in_memory(&[("model.p", source)]).unwrap_or_else(|errors| panic!("{}", errors[0]));
    let system = project.system(project.tests().next().unwrap(), &[]).unwrap();
    let options = Options { timeout: Duration::from_secs(60), ..Options::default() };
    let found = explore(&system, &options, &Monitor::default()).unwrap().checked.results().remove(0);
    match found.verdict {
        Outcome::Unsafe => found.name.rsplit('.').next().unwrap().to_owned(),
        other => format!("{other}{}", found.reason.unwrap_or_default()),
    }
}

const VARIABLES: &str = "var i, j: int; var a: any; var m: machine; var e: event; var t: string; var q, r: seq[int]; \
    var s, u: set[int]; var d: map[int, int]; var p: (x: int, y: seq[int]); var peers: set[machine];";

/// A program that only runs these statements.
fn straight(statements: &str) -> String {
    format!(
        "event eA; event eB: int; enum Colour {{ RED = 2, BLUE = 1 }}
         fun Factorial(n: int): int {{ if (n == 0) return 1; return n * Factorial(n - 1); }}
         machine Main {{ {VARIABLES} fun Bump(): int {{ i = i + 1; return 0; }}
           start state S {{ entry {{ {statements} }} ignore eA; on eB do (n: int) {{ }} }} }}"
    )
}

#[test]
fn values_behave_as_in_p() {
    for (statements, claim) in [
        ("", "Factorial(5) == 120 && -7 / 2 == -3 && -7 % 2 == -1 && default(Colour) == BLUE"),
        ("", "(1.5 * 2.0) to int == 3 && 1.05 < 1.5 && choose(0) == 0"),
        ("q += (0, 1); q += (0, 2); q += (2, 3); q -= 1;", "q[0] == 2 && q[1] == 3 && sizeof(q) == 2 && 3 in q"),
        ("q += (0, 1); r = q; p.y = q; r[0] = 2; p.y[0] = 3;", "q[0] == 1 && q != r"),
        ("s += (2); s += (1); u += (1); u += (2);", "s == u && s[0] == 2 && u[0] == 1"),
        ("s += (1); s += (2); s += (3); s -= 1; u = s; s += (4); u += (4);", "s[0] == 4 && u[2] == 4"),
        ("d[7] = 1; d += (3, 2); d[7] = 5;", "keys(d)[0] == 7 && values(d)[1] == 2 && d[7] == 5"),
        ("s += (1); s += (2); s += (4); foreach (j in s) { s -= 4; if (j == 2) continue; i = i + j; }", "i == 5"),
        ("while (true) { i = i + 1; if (i == 3000) break; }", "i == 3000"),
        ("a = 1; e = eA;", "a == 1 && a != true && a != e && (a as int) == 1 && m == null"),
        ("a = (x = 4, y = q);", "(a as (x: int, y: seq[int])).x == 4"),
        ("t = format(\"{1}{{{0}}}\", 1, true) + \"!\";", "t == format(\"True{{1}}!\") && \"ab\" < \"b\""),
        ("j = i + Bump();", "j == 1"),
        ("if (false && Bump() == 0 || true || Bump() == 0) { assert j == 0, format(\"{0}\", Bump()); }", "i == 0"),
    ] {
        assert_eq!(result(&straight(&format!("{statements} assert {claim};"))), "safe", "{claim}");
        let denied = result(&straight(&format!("{statements} assert !({claim});")));
        assert!(denied.starts_with("assert"), "{claim}: {denied}");
    }
}

#[test]
fn each_error_of_the_runtime_is_found() {
    for (statements, property) in [
        ("i = q[0];", "index_in_range"),
        ("q += (1, 0);", "index_in_range"),
        ("q -= 0;", "index_in_range"),
        ("i = d[0];", "key_exists"),
        ("d[0] = 1; d += (0, 1);", "key_is_new"),
        ("a = true; i = a as int;", "cast_succeeds"),
        ("e = eB; send this, e, true;", "cast_succeeds"),
        ("i = 1 / choose(3);", "divisor_is_not_zero"),
        ("i = choose(s);", "choice_exists"),
        ("i = 10001; i = choose(i);", "choice_exists"),
        ("send m, eA;", "target_exists"),
        ("send this, e;", "value_is_not_null"),
        ("peers += (m);", "value_is_not_null"),
        ("receive { case eA: { } }", "no_deadlock"),
        ("if (choose(100) == 57 && $) assert false;", "assert1"),
    ] {
        assert_eq!(result(&straight(statements)), property, "{statements}");
    }
}

#[test]
fn queues_and_states_behave_as_in_p() {
    let sends = "entry { send this, eA; send this, eB; send this, eC; }";
    for (states, expected) in [
        (format!("start state S {{ {sends} ignore eA, eB; }}"), "handles_its_events"),
        (
            format!(
                "start state S {{ {sends} defer eA; on eB goto T; }} state T {{ on eA goto U; }} state U {{ ignore eC; }}"
            ),
            "safe",
        ),
        (format!("start state S {{ {sends} ignore eA; on eB goto T; }} state T {{ ignore eC; }}"), "safe"),
        (
            format!("start state S {{ {sends} ignore eB; on eA goto T; }} state T {{ ignore eC; }}"),
            "handles_its_events",
        ),
        (format!("start state S {{ {sends} on eA do {{ receive {{ case eC: {{ }} }} }} ignore eB; }}"), "safe"),
        (format!("start state S {{ {sends} on eA do {{ raise halt; }} }}"), "safe"),
        (format!("start state S {{ {sends} on eA do {{ receive {{ case eA: {{ }} }} }} }}"), "no_deadlock"),
        (format!("start state S {{ {sends} on eA do {{ raise halt; }} exit {{ assert false; }} }}"), "assert1"),
        (
            format!(
                "start state S {{ {sends} on eA goto T; on null do {{ assert false; }} }} state T {{ defer eB, eC; }}"
            ),
            "safe",
        ),
        (format!("start state S {{ {sends} defer eA, eB, eC; on null do {{ assert false; }} }}"), "assert1"),
        ("start state S { entry { send this, halt; receive { case eA: { } } assert false; } }".to_owned(), "safe"),
        ("start state S { entry { raise eA; } defer eA; }".to_owned(), "safe"),
    ] {
        assert_eq!(result(&format!("event eA; event eB; event eC; machine Main {{ {states} }}")), expected, "{states}");
    }
}

#[test]
fn machines_switch_exactly_where_p_lets_them() {
    let program = |between: &str, module: &str| {
        format!(
            "event eEnter; event eLeave; event eWork;
             machine Sink {{ start state S {{ ignore eWork; }} }}
             machine Worker {{ start state S {{ entry (sink: Sink) {{ announce eEnter; {between} announce eLeave; }} ignore eWork; }} }}
             machine Main {{ start state S {{ entry {{ var sink: Sink; sink = new Sink(); new Worker(sink); new Worker(sink); }} }} }}
             spec Alone observes eEnter, eLeave {{ start state Free {{ on eEnter goto Held; }} state Held {{ on eLeave goto Free; }} }}
             test tc [main = Main]: {module};"
        )
    };
    let whole = "assert Alone in { Main, Worker, Sink }";
    assert_eq!(result(&program("", whole)), "safe");
    assert_eq!(result(&program("send sink, eWork;", whole)), "handles_its_events");
    assert_eq!(result(&program("new Sink();", whole)), "handles_its_events");
    assert_eq!(result(&program("new Sink();", "union { Worker }, (assert Alone in { Main, Sink })")), "safe");
    assert_eq!(
        result(&program("new Sink();", "assert Alone in union { Main, Sink }, { Worker }")),
        "handles_its_events"
    );
}

/// Each program has an error in one order only, which a table must not lose by what it forgets or joins.
#[test]
fn smaller_tables_lose_no_run() {
    let program = |sink: &str, first: &str, second: &str| {
        format!(
            "event eA; event eB; event eC;
             machine Sink {{ var n: int; var s: set[int]; var q: seq[int]; {sink} }}
             machine First {{ start state S {{ entry (to_: Sink) {{ {first} }} }} }}
             machine Second {{ start state S {{ entry (to_: Sink) {{ {second} }} }} }}
             machine Main {{ start state S {{ entry {{ var it: Sink; it = new Sink(); new First(it); new Second(it); }} }} }}"
        )
    };
    let (a, b, both) = ("send to_, eA;", "send to_, eB;", "send to_, eA; send to_, eB;");
    for (sink, first, second, expected) in [
        // A second sender, and one sender to an actor that can find its queue empty.
        ("start state S { on eA goto T; } state T { ignore eB; }", a, b, "handles_its_events"),
        (
            "start state S { on eA goto T; } state T { on null goto U; on eB goto V; } state U { } state V { }",
            both,
            "",
            "handles_its_events",
        ),
        // An event that is ignored or deferred now, and taken later.
        ("start state S { ignore eB; on eA goto T; } state T { }", a, b, "handles_its_events"),
        ("start state S { ignore eB; on eA do { receive { case eB: { assert false; } } } }", both, "", "assert1"),
        ("start state S { defer eB; on eA do { raise eC; } on eC goto T; } state T { }", a, b, "handles_its_events"),
        ("start state S { defer eB; on eA goto T; } state T { ignore eB; }", a, b, "safe"),
        // A variable that only an `exit`, a later state or a change reads.
        (
            "start state S { on eA do { n = n + 1; } on eB goto T; exit { assert n == 0; } } state T { ignore eA; }",
            a,
            b,
            "assert1",
        ),
        (
            "start state S { on eA do { s += (1); } on eB do { goto T; } } state T { entry { assert !(1 in s); } ignore eA; }",
            a,
            b,
            "assert1",
        ),
        ("start state S { on eA do { q += (0, 1); } on eB do { q -= 0; } }", both, "", "safe"),
        (
            "start state S { on eA do { var it: any; s = it as set[int]; } on eB do { s += (1); } }",
            both,
            "",
            "value_is_not_null",
        ),
    ] {
        assert_eq!(result(&program(sink, first, second)), expected, "{sink}");
    }
}

#[test]
fn what_nothing_will_read_or_take_adds_no_state() {
    let scratch = Scratch::with(
        "event eTick; event eNoise;
         machine Main { var ticks: int;
           start state Early { entry { goto Late; } on eNoise do { assert false; } }
           state Late { entry { send this, eTick; } defer eNoise;
             on eTick do { ticks = ticks + 1; send this, eNoise; send this, eTick; } } }",
    );
    scratch.hindsight("test model.p --cert proofs", 0).says("Proof: 1 node");
    scratch.check("proofs/DefaultImpl.json --strict --source model.p", 0);
}

#[test]
fn modules_say_which_machine_a_new_creates() {
    let program = |module: &str| {
        format!(
            "event eA; event eB;
             machine Good receives eA; {{ start state S {{ ignore eA; }} }}
             machine Bad receives eA; {{ start state S {{ }} }}
             machine Main {{ start state S {{ entry {{ send new Good(), eA; }} }} }}
             module Driver = {{ Main }};
             test tc [main = Main]: {module};"
        )
    };
    assert_eq!(result(&program("union Driver, { Good }")), "safe");
    assert_eq!(result(&program("union Driver, { Bad -> Good }")), "handles_its_events");
    assert_eq!(result(&program("union (rename Good to Bad in Driver), { Good, Bad }")), "handles_its_events");
    assert_eq!(result(&program("{ Main, Good }").replace("Good(), eA", "Good(), eB")), "event_is_permitted");
}

#[test]
fn what_cannot_be_told_is_unknown_and_says_where() {
    for (statements, reason) in [
        ("assert format(\"{0}\", q) != \"x\";", "spells or sorts a string (model.p:4)"),
        ("i = 2; while (true) { i = i * i; }", "does not fit in 64 bits (model.p:4)"),
        ("while (true) { a = (a, a); }", "a value has more than"),
    ] {
        Scratch::with(&straight(statements)).hindsight("test model.p --timeout 0.5", 3).says(reason);
    }
}

#[test]
fn what_the_compiler_of_p_rejects_is_refused_all_at_once() {
    let faults = [
        ("i = true;", "expected `int`, found `bool`"),
        ("i = a;", "expected `int`, found `any`"),
        ("send this, eB;", "needs a payload"),
        ("raise null;", "`null` cannot be sent"),
        ("s[0] = 1;", "a member of a set cannot be changed"),
        ("break;", "in no loop"),
        ("goto T;", "there is no state `T`"),
        ("print format(\"{1}\", i);", "takes 2 values"),
        ("new Main(1);", "expected `null`, found `int`"),
        ("assume true;", "does not run this kind of statement"),
    ];
    let statements: Vec<&str> = faults.iter().map(|(statement, _)| *statement).collect();
    let scratch = Scratch::with(&straight(&statements.join("\n")));
    let ran = scratch.hindsight("test model.p --json", 2);
    faults.iter().for_each(|(_, message)| _ = ran.complains(message));
    assert_eq!(ran.json()["further_errors"].as_array().unwrap().len(), faults.len() - 1);
    let main = "event eA; machine Main { start state S { } }";
    for (source, message) in [
        ("fun f(): int { if ($) return 1; }", "can end without returning"),
        ("fun f() { raise eA; } machine M { start state S { exit { f(); } } }", "cannot use `goto` or `raise`"),
        ("fun f(): bool { return $; } spec M observes eA { start state S { entry { f(); } } }", "cannot use `$`"),
        ("machine M { start state S { on eA do (n: int) { } } }", "expected `int`, found `null`"),
        ("machine M { start state S { defer eA; ignore eA; } }", "already says what to do"),
        ("machine M { state S { } }", "has no start state"),
        ("machine M { start state S { entry { new Main(); } } } test t [main = M]: { M };", "has no machine for"),
        ("module A = B; module B = A;", "contains itself"),
        ("test t [main = Main]: union { Main }, { Main };", "is in two of the modules"),
        ("type T = seq[T];", "contains itself"),
    ] {
        let errors = Project::in_memory(&[("model.p", &format!("{main} {source}"))]).err().expect(source);
        assert!(errors[0].message.contains(message) && errors[0].line == 1, "{source}: {}", errors[0]);
    }
}
