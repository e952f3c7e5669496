//! Input that is too large or too deep is refused, and input just short of that is not.

use crate::support::{error, model};
use hindsight_frontend::Kind;
use std::fmt::Display;

fn handler(statements: &str) -> String {
    format!(
        "event e; invariant i: true; pure f(n: int): int; machine M {{ var x: int; var b: bool; var s: set[int]; \
         on e do {{ var k: int; {statements} }} }}"
    )
}

fn each<T: Display>(count: usize, part: impl Fn(usize) -> T) -> String {
    (0..count).map(|at| part(at).to_string()).collect()
}

#[test]
fn input_past_a_limit_is_refused() {
    let many = 100_000;
    let cases = [
        (" ".repeat(5 << 20), "larger than 4 MiB"),
        (format!("event {};", "e".repeat(many)), "longer than 200"),
        (handler(&format!("x = {}1{};", "(".repeat(many), ")".repeat(many))), "nested more than 256"),
        (handler(&format!("b = {}b;", "!".repeat(many))), "nested more than 256"),
        (handler(&format!("x = x{};", ".a".repeat(many))), "nested more than 256"),
        (handler(&format!("x{} = 1;", "[1]".repeat(many))), "nested more than 256"),
        (handler(&format!("x = x{};", " to int + 1".repeat(many))), "nested more than 256"),
        (handler(&format!("{};", "if (b) x = 1; else ".repeat(many))), "nested more than 256"),
        (format!("axiom {}true;", "forall (k: int) :: ".repeat(many)), "nested more than 256"),
        (format!("axiom forall ({}k: int) :: true;", each(many, |at| format!("k{at}: int, "))), "more than 1024 deep"),
        (each(many, |at| format!("type T{at} = T{};", at + 1)) + "pure p(): T0;", "more than 256 others"),
        (each(64, |at| format!("type T{at} = (T{0}, T{0});", at + 1)) + "type T64 = int; pure p(): T0;", "256 parts"),
        (each(40, |at| format!("type T{at} = map[int, T{}];", at + 1)) + "type T40 = int; pure p(): T0;", "32 deep"),
        (each(1001, |at| format!("machine M{at} {{}}")), "more than 1000 machines"),
        (handler("x = 9223372036854775808;"), "64 bits"),
        (handler("x = 9223372036854775807 + 1;"), "64 bits"),
        (handler("x = (0 - 9223372036854775807 - 1) / -1;"), "64 bits"),
        (handler("while (k < 100) { x = 2 * x; k = k + 1; }"), "64 bits"),
        (
            "event e; spec W observes e { on e do { while (true) {} } } machine M { on eInit do { announce e; } }"
                .into(),
            "1000 times",
        ),
        (handler(&"x = f(x);".repeat(200)), "more than 100 deep"),
        (handler(&"x = f(x) + f(x + 1);".repeat(60)), "more than 50000 terms"),
        (handler(&format!("b = b{};", each(60, |at| format!(" <==> x == {at}")))), "more than 50000 terms"),
        (handler("g();") + "fun g() { g(); }", "calls are nested"),
        ("pure p(): bool = p(); axiom p();".into(), "calls are nested"),
        ("event e; machine M { on eInit do { raise e; } on e do { raise e; } }".into(), "`goto` and `raise`"),
        (handler(&"g();".repeat(20)) + "fun g() { if ($) return; }", "more than 4096 paths"),
        (
            handler("g0();") + &each(30, |at| format!("fun g{at}() {{ g{0}(); g{0}(); }}", at + 1)) + "fun g30() {}",
            "million steps",
        ),
    ];
    for (source, phrase) in cases {
        let error = error(&source);
        assert!(error.kind == Kind::Limit && error.message.contains(phrase), "{phrase}: {error}");
        assert!(error.to_string().len() < 2_000, "{phrase}: the message is too long to read");
    }
}

#[test]
fn long_and_wide_input_is_lowered() {
    let transitions = |statements: &str| model(&handler(statements)).protocol.transitions.len();
    assert_eq!(transitions(&format!("x = x{};", " + 1".repeat(100_000))), 1);
    assert_eq!(transitions(&format!("x = x{};", each(5_000, |at| format!(" + f({at})")))), 1);
    assert_eq!(transitions(&format!("b = b{};", each(5_000, |at| format!(" || x == {at}")))), 1);
    assert_eq!(transitions(&format!("x = {}1{};", "(".repeat(250), ")".repeat(250))), 1);
    assert_eq!(transitions(&each(200, |at| format!("if (f({at}) > 0) x = x + 1;"))), 1);
    assert_eq!(transitions(&(each(200, |at| format!("if (k + f(0) == {at}) x = {at}; else ")) + ";")), 200);
    assert_eq!(transitions("while (k < 300) { s += (k); k = k + 1; }"), 1);
}
