//! `hindsight test`, and the other commands on its certificates.

use crate::support::{Scratch, contains};
use hindsight_certificates::{Evidence, Lowering, Run, Step, TransitionId, Witnessed};
use hindsight_tests::{root, sweep};
use serde_json::json;

/// `tcFew` holds, and `tcMany` fails with three clients.
const COUNTER: &str = "\
event eAdd: int;
param clients: int;
machine Client { start state S { entry (server: Main) { send server, eAdd, 1; } } }
machine Main {
  var total: int;
  start state Serving {
    entry { var i: int; while (i < clients) { new Client(this); i = i + 1; } }
    on eAdd do (n: int) { total = total + n; assert total < 3, format(\"the total is {0}\", total); }
  }
}
test param (clients in [1, 2, 3]) assume (clients != 3) tcFew [main = Main]: { Main, Client };
test param (clients in [2, 3]) tcMany [main = Main]: { Main, Client };
";

fn certified() -> Scratch {
    let scratch = Scratch::with(COUNTER);
    scratch.hindsight("test model.p --cert proofs", 1);
    scratch
}

fn edit(scratch: &Scratch, name: &str, change: impl FnOnce(&mut Witnessed)) {
    let mut file = Witnessed::read(&scratch.path(&format!("proofs/{name}.json"))).unwrap();
    change(&mut file);
    file.certificate.protocol_sha256 = file.certificate.protocol.digest();
    scratch.write("cert.json", file.certificate.to_bytes_of(file.test.as_ref(), &file.witnesses));
}

#[test]
fn each_test_gets_a_verdict_that_says_which_sizes_it_covers() {
    let ran = Scratch::with(COUNTER).hindsight("test model.p", 1);
    ran.says("safe: no run of tcFew has an error, for clients in [1, 2, 3] and (clients != 3)");
    ran.says("has clients = 3").says("creates Client(3) with Main(1)").says("total: 2 → 3");
    ran.says("message: the total is 3").says("Main.Serving.eAdd.assert1 (model.p:8)").says("unsafe   tcMany");
}

#[test]
fn a_statement_of_early_p_is_refused_with_the_other_faults() {
    let source = "event eA; machine Main { start state S { entry { pop; } exit { raise eA; } } } invariant i: true;";
    let scratch = Scratch::with(source);
    scratch.hindsight("test model.p", 2).complains("P has no `pop` any more").complains("an `exit` or a `with`");
    scratch.hindsight("verify model.p", 2).complains("P has no `pop` any more");
}

#[test]
fn a_folder_with_a_project_file_is_that_project() {
    let scratch = Scratch::with(COUNTER);
    std::fs::create_dir(scratch.path("app")).unwrap();
    scratch.write("app/draft.p", "not P");
    scratch.write("app/App.pproj", "<Project><InputFiles><PFile>../model.p</PFile></InputFiles></Project>");
    scratch.hindsight("test app --test tcFew --cert proofs", 0);
    scratch.check("proofs/tcFew.json --source app", 0);
}

#[test]
fn tests_are_listed_and_selected_and_their_parameters_replaced() {
    let scratch = Scratch::with(COUNTER);
    assert_eq!(scratch.hindsight("test model.p --list", 0).stdout, "tcFew\ntcMany\n");
    let listed = scratch.hindsight("test model.p --list --json --test tcMany", 0).json();
    assert_eq!(
        listed,
        json!({"tests": [{"name": "tcMany", "main": "Main", "monitors": [], "sizes": ["clients in [2, 3]"]}]})
    );
    scratch.hindsight("test model.p --test tcMany --param clients=0..2", 0).says("for 0 <= clients <= 2");
    scratch.hindsight("test model.p --test tcFew --param clients=1..", 1);
    scratch.hindsight("test model.p --test tcFew --param clients=3", 2).complains("no values of the parameters meet");
    scratch.hindsight("test model.p --test tcNone", 2).complains("it has tcFew, tcMany");
    scratch.hindsight("test model.p --param nodes=1..", 2).complains("no `param nodes: int`");
    scratch.hindsight("test model.p --param clients=2..1", 2).complains("is empty");
    scratch.hindsight("test model.p --param clients", 2).complains("expected a name and a range");
    scratch.hindsight("test model.p --cert other.p", 2).complains("a name for P source");
    Scratch::with("event eA;").hindsight("test model.p", 2).complains("no test and no machine Main");
}

#[test]
fn the_results_come_as_json_and_as_junit() {
    let scratch = Scratch::with(COUNTER);
    let results = scratch.hindsight("test model.p --json --junit results.xml", 1).json();
    let (few, many) = (&results["tests"][0], &results["tests"][1]);
    assert_eq!([&results["verdict"], &few["verdict"], &many["verdict"]], ["unsafe", "safe", "unsafe"]);
    assert_eq!(many["counterexamples"][0]["formula"], "total < 3");
    contains(&scratch.read("results.xml"), "<testcase classname=\"tcFew\" name=\"tcFew\"/>");
    contains(&scratch.read("results.xml"), "<failure message=\"unsafe: a run of tcMany has an error\">");
}

#[test]
fn the_other_commands_take_the_certificate_of_a_test() {
    let scratch = certified();
    scratch.check("proofs/tcFew.json --strict --source model.p", 0).says("no run of tcFew").says("has one queue");
    scratch.check("proofs/tcMany.json --source model.p", 1).says("unsafe: a run of tcMany");
    for name in ["tcFew", "tcMany"] {
        scratch.hindsight(&format!("report proofs/{name}.json -o page.html"), 0);
        contains(&scratch.read("page.html"), &format!("run of {name}"));
        scratch.check(&format!("export-lean proofs/{name}.json -o Proof.lean"), 0);
        contains(&scratch.read("Proof.lean"), "theorem");
    }
}

#[test]
fn a_change_to_what_the_test_does_makes_its_certificate_stale() {
    let scratch = certified();
    scratch.write("model.p", format!("// A comment.\n{COUNTER}"));
    scratch.check("proofs/tcFew.json --source model.p", 0);
    for (old, new) in [("total < 3", "total < 2"), ("eAdd, 1", "eAdd, 2"), ("!= 3", "!= 4"), ("tcFew", "tcSome")] {
        scratch.write("model.p", COUNTER.replace(old, new));
        scratch.check("proofs/tcFew.json --source model.p", 1).says("stale");
    }
    scratch.write("model.p", COUNTER.replace("total < 3", "total < 4"));
    scratch.check("proofs/tcMany.json --source model.p", 1).says("stale");
}

#[test]
fn a_table_that_lacks_a_case_proves_nothing_and_refutes_nothing() {
    let scratch = certified();
    edit(&scratch, "tcFew", |file: &mut Witnessed| {
        let Some(Lowering::Table(cases)) = file.test.as_mut().map(|test| &mut test.lowering) else { panic!() };
        cases.situations.pop();
    });
    scratch.check("cert.json --source model.p", 1).says("stale");
    // Where no case applies, the transition may set the error.
    edit(&scratch, "tcFew", |file: &mut Witnessed| {
        let (protocol, transition) = (&mut file.certificate.protocol, TransitionId(0));
        protocol.transitions[0].guard = hindsight_certificates::Formula::TRUE;
        let arguments = vec![1; protocol.transitions[0].parameters.len()];
        let steps = vec![Step::Act { transition, actor: 1, arguments, message: None }];
        file.certificate.claims[0].evidence = Evidence::Unsafe(Run { steps, ..file.witnesses.remove(0).run });
        file.certificate.nodes.clear();
    });
    scratch.check("cert.json", 1).says("rejected").says("need not be a run of the test");
}

#[test]
fn a_table_cannot_pass_an_actor_with_two_senders_off_as_private() {
    let scratch = certified();
    edit(&scratch, "tcFew", |file: &mut Witnessed| {
        let Some(Lowering::Table(cases)) = file.test.as_mut().map(|test| &mut test.lowering) else { panic!() };
        assert_eq!(cases.private, ["Client"]);
        cases.private.push("Main".to_owned());
    });
    scratch.check("cert.json --source model.p", 1).says("stale");
}

#[test]
fn verify_names_test_for_a_model_that_declares_one() {
    Scratch::with(&COUNTER.replace("total: int", "total: int; var share: float"))
        .hindsight("verify model.p", 2)
        .complains("run the model's tests with `hindsight test`");
}

#[test]
fn a_monitor_that_the_test_does_not_assert_is_named() {
    let scratch = Scratch::with(&format!("{COUNTER} spec Never observes eAdd {{ start state S {{ }} }}"));
    scratch.hindsight("test model.p --test tcFew", 0).says("does not assert these monitors: Never.");
}

#[test]
fn a_hint_is_skipped_with_a_note() {
    let hint = "hint exact H (e0: eAdd) { @prop(refl) fun f(): bool { print \"}\"; /* } */ } }";
    Scratch::with(&format!("{COUNTER}{hint} event hint;"))
        .hindsight("test model.p --test tcFew", 0)
        .says("hints are skipped");
    Scratch::with("hint H () {").hindsight("test model.p", 2).complains("this `hint` is never closed");
}

#[test]
fn a_free_parameter_gets_a_proof_for_every_size() {
    let scratch = Scratch::with(&std::fs::read_to_string(root().join("examples/systems/turnstile.p")).unwrap());
    scratch.hindsight("test model.p", 0).says("for visitors in [1, 2, 3]").says("Proof: 1 node");
    scratch.hindsight("test model.p --param visitors=1.. --cert proofs", 0).says("for visitors >= 1");
    scratch.check("proofs/tcAlone.json --strict --source model.p", 0).says("overflow of integers");
}

/// Three choices among 10,000 numbers each, which are then only compared.
fn drawing(check: &str) -> Scratch {
    Scratch::with(&format!(
        "event eDrawn: (int, int, int); fun Clock(): int;
         machine Main {{ start state S {{
           entry {{ var a: int; a = choose(10000); send this, eDrawn, (a, choose(a + 1), choose(10000)); }}
           on eDrawn do (it: (int, int, int)) {{ var seen: map[string, int]; var now: int; {check} }} }} }}"
    ))
}

#[test]
fn wide_choices_stay_open_in_a_proof_and_are_made_in_a_counterexample() {
    for (check, lowering) in [
        ("assert it.0 - it.0 + it.2 >= 0; now = Clock(); assert now <= now;", "unrelated"),
        ("assert it.1 <= it.0; if (it.2 < it.1) assert it.2 + 1 <= it.0;", "related"),
        ("seen[format(\"{0}\", it.0)] = 1; assert format(\"{0}\", it.2) in seen == (it.0 == it.2);", "unrelated"),
    ] {
        let scratch = drawing(check);
        scratch.hindsight("test model.p --cert proofs", 0);
        scratch.check("proofs/DefaultImpl.json --strict --source model.p", 0);
        contains(&scratch.read("proofs/DefaultImpl.json"), &format!("\"{lowering}\":"));
    }
    drawing("assert it.1 < it.0;").hindsight("test model.p", 1).says("chooses");
}

#[test]
fn the_example_systems_get_their_verdicts() {
    let folder = root().join("examples/systems");
    for row in std::fs::read_to_string(folder.join("expected.tsv")).unwrap().lines().skip(1) {
        let [file, verdict, options] = row.split('\t').collect::<Vec<&str>>()[..] else { panic!("bad row: {row}") };
        // The listed sizes have the proof of every size, after a wait for the table.
        if file.starts_with("peer_quorum") && options.is_empty() && sweep(true, false) {
            continue;
        }
        let (scratch, status) =
            (Scratch::with(&std::fs::read_to_string(folder.join(file)).unwrap()), i32::from(verdict == "unsafe"));
        let results = scratch.hindsight(&format!("test model.p --json --cert proofs {options}"), status).json();
        let certificate = results["tests"][0]["certificate"].as_str().unwrap();
        scratch.check(&format!("{certificate} --source model.p"), status).says(&format!(": {verdict}: "));
    }
}
