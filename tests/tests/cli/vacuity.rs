//! Witness runs, what they leave unreached, and `--strict`.

use crate::support::{SAFE, Scratch, contains, fault, mixed};
use hindsight_certificates::{
    AxiomId, Certificate, Condition, Evidence, FactId, Formula, MachineId, Rule, Step, Term, Witnessed,
};
use hindsight_tests::{example, swept_examples};

#[test]
fn the_examples_pass_with_no_warning() {
    for example in swept_examples().filter(|it| it.expected == hindsight_checker::Verdict::Safe) {
        let scratch = Scratch::with(&example.source());
        scratch.write("model.json", std::fs::read(example.certificate_path()).unwrap());
        let ran = scratch.check("--paired . --strict", 0);
        assert!(!ran.says("executed by the checker").stdout.contains("warning"), "{}", ran.stdout);
    }
}

#[test]
fn a_false_witness_is_rejected() {
    type Forgery = fn(&mut Witnessed);
    let forgeries: [(Forgery, &str); 4] = [
        (
            |file| file.witnesses[0].reaches.push(Formula::FALSE),
            "witness 0: what the run is said to reach does not hold",
        ),
        (|file| file.witnesses[0].reaches.push(Term::Bound(0).is_true()), "witness 0: "),
        (
            |file| file.witnesses[0].run.steps.insert(0, Step::Lose { message: 0 }),
            "witness 0, step 0: there is no message",
        ),
        (|file| file.witnesses[0].run.actors.push(MachineId(7)), "witness 0: there is no machine 7"),
    ];
    for (forge, complaint) in forgeries {
        let scratch = Scratch::verified(SAFE, 0);
        scratch.edit_all(forge);
        scratch.check("cert.json", 1).says("rejected").says(complaint);
    }
}

/// A false property, proved from an axiom that is in the source and that no population satisfies.
#[test]
fn strict_refuses_a_vacuous_certificate() {
    let source = format!("{}axiom sizeof(Clock) < 0;", mixed());
    let model = hindsight_frontend::lower("model.p", source.as_bytes(), Default::default()).unwrap();
    let scratch = Scratch::verified(SAFE, 0);
    scratch.write("model.p", &source);
    scratch.edit(|certificate: &mut Certificate| {
        let absurd = vec![
            Rule::Axiom { axiom: AxiomId(0) },
            Rule::Define { term: Term::population(MachineId(0)) },
            Rule::Refute { core: vec![(FactId(1), 1), (FactId(2), 1)] },
        ];
        (certificate.protocol, certificate.sources, certificate.nodes) = (model.protocol, model.sources, Vec::new());
        certificate.claims.iter_mut().for_each(|claim| claim.evidence = Evidence::Safe(absurd.clone()));
    });
    scratch.check("cert.json", 1).says("rejected: witness 0: an axiom does not hold");
    scratch.edit_all(|file: &mut Witnessed| file.witnesses.clear());
    scratch.check("cert.json --source model.p --require-all --deny-affine", 0).says("has no witness run");
    scratch.check("cert.json --source model.p --strict", 1).says("refused").says("it has no witness run");
}

#[test]
fn strict_refuses_a_hidden_axiom() {
    let scratch = Scratch::verified(SAFE, 0);
    let formula = Formula::Le(Term::population(MachineId(0)), Term::Int(9));
    scratch.edit(|certificate: &mut Certificate| certificate.protocol.axioms.push(Condition { formula, typing: true }));
    scratch.check("cert.json --require-all --deny-affine", 0).says("axiom: sizeof(Clock) <= 9");
    scratch.check("cert.json --strict", 1).says("refused").says("does not lower to its protocol (--strict)");
    scratch.check("cert.json --strict --source model.p", 1).says("stale");
}

#[test]
fn strict_refuses_swapped_source_text() {
    let scratch = Scratch::verified(SAFE, 0);
    scratch.check("cert.json --strict --source model.p", 0);
    scratch.edit(|certificate: &mut Certificate| certificate.sources.files[0].text = mixed());
    scratch.check("cert.json --source model.p", 0);
    for arguments in ["cert.json --strict", "cert.json --strict --source model.p"] {
        scratch.check(arguments, 1).says("refused").says("does not lower to its protocol (--strict)");
    }
}

/// Its lowering takes a handler as atomic, whatever witnesses are added.
#[test]
fn strict_refuses_format_1() {
    let scratch = Scratch::verified(SAFE, 0);
    scratch.edit(|certificate: &mut Certificate| certificate.format = 1);
    scratch.check("cert.json --source model.p", 0);
    scratch.check("cert.json --source model.p --strict", 1).says("it has format 1");
}

#[test]
fn strict_requires_every_property_and_denies_affinity() {
    let scratch = Scratch::with(SAFE);
    scratch.hindsight("verify model.p --assume-affine --property small --cert cert.json", 0);
    scratch.check("cert.json --strict", 1).says("it assumes affinity (--strict)").says("property positive (--strict)");
}

#[test]
fn an_impossible_assumption_does_not_get_the_buggy_election_through() {
    let buggy = example("core/election_bug").source();
    for source in [
        buggy.replace("leader = id;", "assume forMe < 0; leader = id;"),
        buggy.replace("leader = id;", "assume false; leader = id;"),
        buggy.replace("id = c.id;", "assume sizeof(Node) < 0; id = c.id;"),
        buggy.replace("ChooseLeader(): Node;", "ChooseLeader() return (n: Node); ensures sizeof(Node) == 0;"),
    ] {
        let scratch = Scratch::with(&source);
        scratch.hindsight("verify model.p --cert model.json", 0).says("may be impossible");
        scratch.check("--paired . --strict", 1).says("refused").says("no explored run gets past this assumption");
    }
    let scratch = Scratch::verified(&SAFE.replace("n = n + 1", "assume n < 2; n = n + 1"), 0);
    scratch.check("cert.json --strict", 0).says("assume n < 2 (model.p:4)");
}

/// So many branches that they are merged, or the right side of `&&`, which always is.
#[test]
fn an_assumption_in_a_merged_branch_is_passed_only_where_the_branch_is_taken() {
    let model = |statement: &str| {
        let flags: String = (0..8).map(|at: u32| format!("var b{at}: bool; ")).collect();
        let branches: String = (0..8).map(|at: u32| format!("if ($) {{ b{at} = true; }} ")).collect();
        format!(
            "event eGo: int;
            fun Pick(k: int) return (r: int); ensures r > k && r < 2;
            machine M {{ {flags} var n: int; on eGo do (k: int) {{ {} }} }}
            invariant small: forall (a: M) :: a.n < 5;",
            statement.replace("BRANCHES", &branches)
        )
    };
    for (statement, is_possible) in [
        ("BRANCHES if (k > 0) { assume k < 0; n = 7; }", false),
        ("BRANCHES if (k > 0) { assume false; n = 7; }", false),
        ("BRANCHES if (k > 0) { n = Pick(k) + 7; }", false),
        ("b0 = true; if (k > 0 && Pick(k) > 0) { n = 7; }", false),
        ("if (k > 0 && Pick(k) > 0) { n = 7; }", false),
        ("BRANCHES if (k > 0 && b3 && !b4) { assume k < 3; n = k; }", true),
        ("if (k < 1 && Pick(k) > 0) { n = 1; }", true),
    ] {
        let scratch = Scratch::verified(&model(statement), 0);
        let ran = scratch.check("cert.json --strict", i32::from(!is_possible));
        assert_eq!(ran.stdout.contains("no explored run gets past this assumption"), !is_possible, "{statement}");
    }
}

#[test]
fn the_checker_names_what_verify_warns_of() {
    let scratch = Scratch::verified(
        &format!("{}invariant never: forall (a: Runner) :: a.won ==> false;", fault("verdict/dead_branch")),
        0,
    );
    let warnings = &scratch.hindsight("verify model.p --json", 0).json()["warnings"];
    assert_eq!(warnings.as_array().unwrap().len(), 3);
    assert_eq!(&scratch.check("cert.json --strict --json", 0).json()["certificates"][0]["warnings"], warnings);
    for text in [
        scratch.check("cert.json", 0).stdout,
        scratch.check("cert.json --junit -", 0).stdout,
        scratch.hindsight("report cert.json -o -", 0).stdout,
        scratch.check("export-lean cert.json -o -", 0).stdout,
    ] {
        contains(&text, "never may hold vacuously");
        contains(&text, "no explored run takes this branch (model.p:8)");
    }
}

#[test]
fn an_assertion_that_says_no_run_gets_here_is_no_dead_code() {
    let scratch = Scratch::with(&SAFE.replace("if (n < 3)", "if (n < 0) { assert false; } if (n < 3)"));
    assert!(!scratch.hindsight("verify model.p", 0).stdout.contains("warning"));
}

#[test]
fn a_model_without_actors_is_refused_and_one_coordinator_is_not_remarked_on() {
    let scratch = Scratch::with(&format!("{}axiom sizeof(Clock) == 0;", mixed()));
    scratch.hindsight("verify model.p --cert cert.json", 0).says("no population with an actor exists");
    scratch.check("cert.json --strict", 1).says("no population with an actor was found");
    let scratch = Scratch::with(&format!("{SAFE}machine Other {{}} axiom sizeof(Clock) == 1;"));
    assert!(!scratch.hindsight("verify model.p", 0).stdout.contains("warning"));
}

#[test]
fn running_out_of_time_draws_no_warning() {
    let ran = Scratch::with(&fault("verdict/vacuity_after_timeout")).hindsight("verify model.p --timeout 2", 3);
    assert!(!ran.stdout.contains("warning"), "{}", ran.stdout);
}
