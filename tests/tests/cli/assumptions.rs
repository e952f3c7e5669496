//! Every assumption, in every summary, and in the model's own words.

use crate::support::{SAFE, Scratch, contains, fault};
use hindsight_certificates::{Certificate, Condition, FieldId, Formula, MachineId, Symbol, Term};
use hindsight_tests::examples;

/// What each program prints or writes of `cert.json`: two terminals, two JSON forms, JUnit, HTML and Lean.
fn summaries(scratch: &Scratch, status: i32) -> Vec<String> {
    let by_hindsight = [("verify model.p", status), ("verify model.p --json", status), ("report cert.json -o -", 0)];
    let by_checker = [
        ("cert.json", status),
        ("cert.json --json", status),
        ("cert.json --junit -", status),
        ("export-lean cert.json -o -", 0),
    ];
    let texts = (by_hindsight.map(|(line, status)| scratch.hindsight(line, status)).into_iter())
        .chain(by_checker.map(|(line, status)| scratch.check(line, status)));
    texts.map(|ran| ran.stdout.replace("&gt;", ">").replace("&lt;", "<")).collect()
}

#[test]
fn each_summary_lists_each_assumption() {
    let scratch = Scratch::verified(
        "event eGo; event eView: set[Node]; event eStray;
        fun Positive() return (r: int);
          ensures r > 0;
        fun reset();
        machine Node {
          var view: set[Node]; var x: int; var peer: Node;
          on eInit do { x = Positive(); reset(); }
          on eGo do { assume x < 9; broadcast Node, eView, view; send peer, eStray; }
          on eView do (v: set[Node]) { view = v; view += (peer); raise halt; }
        }
        invariant p: forall (a: Node) :: a.x > 0;",
        0,
    );
    for text in summaries(&scratch, 0) {
        for (phrase, line) in [
            ("Positive ensures r > 0", 3),
            ("reset changes nothing and sends nothing", 4),
            ("eInit runs first, and once, in each Node, and invariants skip an actor until then", 7),
            ("assume x < 9", 8),
            ("unhandled messages (see --check-unhandled), which are errors in P and could occur here", 8),
            ("sends to null, which are errors in P and could occur here", 8),
            ("null members and null keys, which are errors in P and could occur here", 9),
        ] {
            let flat = text.split_whitespace().collect::<Vec<&str>>().join(" ");
            let as_json = format!("{phrase}\", \"location\": {{ \"file\": \"model.p\", \"line\": {line} }}");
            assert!(
                flat.contains(&format!("{phrase} (model.p:{line})")) || flat.contains(&as_json),
                "{phrase}:\n{text}"
            );
        }
        contains(&text, "the network may delay, reorder and lose messages");
        for wrong in ["$started", "$halted", "set[Node] is", "Positive returns any value"] {
            assert!(!text.contains(wrong), "{wrong}:\n{text}");
        }
    }
}

#[test]
fn a_counterexample_has_no_internal_name() {
    let scratch = Scratch::verified(
        "event eGo: int; event eStop;
        machine Node {
          var seen: map[int, int]; var done: bool;
          on eInit do {}
          on eGo do (k: int) { seen[k] = 1; assert sizeof(seen) < 3; }
          on eStop do { done = true; raise halt; }
        }
        invariant lives: forall (a: Node) :: started(a) && a.done ==> !halted(a);",
        1,
    );
    for text in summaries(&scratch, 1).into_iter().take(6).chain([scratch.hindsight("graph model.p", 0).stdout]) {
        let shown = text.split("<script").next().unwrap();
        for internal in ["$started", "$halted", ".failed", ".keys", ".sizeof"] {
            assert!(!shown.contains(internal), "{internal}:\n{text}");
        }
    }
}

#[test]
fn a_failed_assertion_shows_its_message_and_its_operands() {
    let scratch = Scratch::verified(
        "machine M {
          var n: int; var s: set[int]; var m: map[int, int];
          start state S { entry {
            var limit: int; limit = 3; n = 4; s += (7); m[2] = 0;
            assert n + 1 <= limit || n in s || n in m, \"too many\"; } }
        }",
        1,
    );
    let lines =
        ["n + 1 <= limit || n in s || n in m", "message: too many", "n + 1 = 5", "limit = 3", "n = 4", "s = {7}"];
    scratch.hindsight("verify model.p", 1).says(&lines.join("\n    ")).says("m = {2 → 0}");
    scratch.hindsight("report cert.json -o -", 0).says("Message: too many").says("<li>n + 1 = 5</li>");
    let trace = &scratch.hindsight("verify model.p --json", 1).json()["counterexamples"][0];
    assert_eq!((trace["message"].as_str(), trace["last"][1]["value"].as_str()), (Some("too many"), Some("3")));
}

#[test]
fn a_condition_that_is_only_marked_as_typing_is_listed() {
    let all =
        |formula: Formula| Formula::forall(Formula::Or(vec![Term::Bound(0).is_a(MachineId(0)).negated(), formula]));
    let few = Formula::Le(Term::population(MachineId(0)), Term::Int(9));
    let natural = all(Formula::Le(Term::Int(0), Symbol::Field(FieldId(0)).of(Term::Bound(0))));
    let scratch = Scratch::verified(SAFE, 0);
    scratch.edit(|certificate: &mut Certificate| {
        certificate.protocol.axioms.push(Condition { formula: few, typing: true });
        certificate.protocol.initial.push(Condition { formula: natural, typing: true });
        certificate.nodes.clear();
        certificate
            .claims
            .iter_mut()
            .for_each(|it| it.evidence = hindsight_certificates::Evidence::Unknown(String::new()));
    });
    let ran = scratch.check("cert.json", 1);
    ran.says("- axiom: sizeof(Clock) <= 9\n    - initially: forall (x: Clock) :: x.n >= 0\n");
    assert_eq!(ran.stdout.matches("axiom:").count(), 1);
}

#[test]
fn the_front_ends_typing_conditions_are_known_by_their_form() {
    let own = "enum E { A, B } event e; pure f(a: M, k: int): (who: M, kind: E); pure g(): set[M]; pure h(): machine;
        machine M { var peer: M; var kind: E; var m: map[M, (k: E, s: set[bool])]; }
        init-condition forall (a: M) :: a.peer != a && a.kind != A && !(a in a.m); invariant i: true;";
    let own = hindsight_frontend::lower("model.p", own.as_bytes(), Default::default()).unwrap();
    for model in examples().iter().map(|example| example.model()).chain([own]) {
        let protocol = &model.protocol;
        for Condition { formula, .. } in protocol.axioms.iter().chain(&protocol.initial).filter(|it| it.typing) {
            assert!(protocol.is_typing(formula), "{}: {formula:?}", model.sources.files[0].path);
        }
    }
}

/// The status, and what `verify` must say.
#[test]
fn each_model_with_a_misleading_verdict_says_why() {
    let cases: [(&str, i32, &[&str]); 15] = [
        ("lowering/assert_literal_message", 1, &["n == 0", "n = 1"]),
        ("verdict/at_most_one_actor", 0, &["warning: no population with two actors of M exists"]),
        ("verdict/dead_branch", 0, &["takes this branch (model.p:8)", "reaches this assertion (model.p:8)"]),
        ("lowering/declared_einit_never_sent", 0, &["- eInit runs first", "nothing sends `eInit`"]),
        ("lowering/exists_tuple_null", 1, &["unsafe  someone_idle"]),
        ("lowering/foreach_second_check", 1, &["unsafe  Main.S.entry.assert1", " safe    Main.S.entry.key_exists"]),
        ("verdict/foreign_void", 0, &["- Main.reset changes nothing and sends nothing (model.p:2)"]),
        ("verdict/internal_names", 0, &["- Positive ensures r > 0 (model.p:5)"]),
        ("lowering/is_state_of_other_machine", 0, &["`Node` has no state `Leader`"]),
        ("lowering/monitor_mutex_without_lock", 1, &["unsafe  Mutex.S.eEnter.assert1"]),
        ("lowering/monitor_scoped_to_module", 0, &["hides from `Asked`"]),
        ("lowering/raise_deferred_halt", 1, &["unsafe  Main.S.eNext.assert1"]),
        ("verdict/send_to_null", 0, &["warning: a run sends to null in Main.S.entry, which P treats as an error"]),
        ("verdict/unhandled_event", 0, &["- not checked: unhandled messages"]),
        ("lowering/unobserved_handler", 0, &["does not observe `eShut`"]),
    ];
    for (name, status, phrases) in cases {
        let ran = Scratch::with(&fault(name)).hindsight("verify model.p", status);
        let text = ran.stdout + &ran.stderr;
        phrases.iter().for_each(|phrase: &&str| contains(&text, phrase));
        assert!(["$started", ".failed", "set[Node] is"].iter().all(|internal| !text.contains(internal)), "{text}");
    }
}
