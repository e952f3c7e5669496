//! Real certificates, damaged or attached to the wrong protocol.

use fastrand::Rng;
use hindsight_certificates::{Certificate, Rule};
use hindsight_checker::{Fault, Verdict, check};
use hindsight_tests::damage::{Damage, with_protocol};
use hindsight_tests::explore::explore_small;
use hindsight_tests::mutants::mutants;
use hindsight_tests::{Example, example, examples, hindsight_check};
use std::collections::BTreeMap;

fn safe_examples() -> impl Iterator<Item = &'static Example> {
    examples().iter().filter(|example| example.expected == Verdict::Safe)
}

/// Each check takes time in proportion to the certificate, so a large one gets fewer.
fn ration(certificate: &Certificate, bytes: usize) -> usize {
    (bytes / certificate.to_bytes().len()).max(2)
}

#[test]
fn damage_is_rejected() {
    let mut kinds: BTreeMap<String, (usize, usize)> = BTreeMap::new();
    for example in examples() {
        let certificate = example.certificate();
        for damage in Damage::sample(&certificate, 0, ration(&certificate, 2_000_000)) {
            let rejected = check(&damage.apply(&certificate)).is_err();
            assert!(rejected || !damage.is_fatal(), "{}: {damage:?} is accepted", example.name);
            let name: String = format!("{damage:?}").chars().take_while(char::is_ascii_alphabetic).collect();
            let kind = kinds.entry(name).or_default();
            *kind = (kind.0 + usize::from(rejected), kind.1 + 1);
        }
    }
    println!("rejected, of those tried: {kinds:?}");
    // Proofs are trimmed and runs are shrunk, so little damage can fall on a part that is not needed.
    assert!(kinds.values().all(|(rejected, tried)| 10 * rejected >= 8 * tried), "{kinds:?}");
    assert_eq!(kinds.len(), 10);
}

#[test]
fn a_negated_multiplier_is_rejected_where_it_stands() {
    let mut certificate = example("core/election").certificate();
    let mut tried = 0;
    for damage in Damage::sample(&certificate, 0, 200) {
        let Damage::Multiplier { site, rule, .. } = damage else { continue };
        if matches!(site.derivation(&mut certificate)[rule], Rule::Refute { .. }) {
            let rejection = check(&damage.apply(&certificate)).expect_err("a wrong multiplier is accepted");
            assert_eq!(rejection.step, Some(rule));
            assert!(matches!(rejection.fault, Fault::Multiplier(_) | Fault::Uncancelled(_) | Fault::Consistent(_)));
            tried += 1;
        }
    }
    assert!(tried > 10);
}

#[test]
fn evidence_does_not_carry_over_between_a_protocol_and_its_buggy_twin() {
    for safe in safe_examples() {
        let buggy = example(&format!("{}_bug", safe.name));
        for (evidence, protocol) in [(safe, buggy), (buggy, safe)] {
            let swapped = with_protocol(&evidence.certificate(), protocol.model().protocol);
            let rejection = check(&swapped).expect_err(&evidence.name);
            assert!(!matches!(rejection.fault, Fault::Digest(_)), "{}: {rejection}", evidence.name);
        }
        hindsight_check().arg(safe.certificate_path()).arg("--source").arg(&buggy.path).assert().code(1);
    }
}

/// A proof survives a change that it does not rest on, and the changed protocol must then be safe.
#[test]
fn a_proof_that_fits_a_mutant_is_true_of_it() {
    let (mut accepted, mut rejected) = (0, 0);
    let rng = &mut Rng::with_seed(0);
    for example in safe_examples() {
        let certificate = example.certificate();
        for mutant in rng.choose_multiple(mutants(&example.source()), ration(&certificate, 20_000_000).min(1000)) {
            let Ok(model) = hindsight_frontend::lower("mutant.p", mutant.source.as_bytes(), Default::default()) else {
                continue;
            };
            let Ok(verdicts) = check(&with_protocol(&certificate, model.protocol.clone())) else {
                rejected += 1;
                continue;
            };
            let violations = explore_small(&model.protocol, 100, rng).violations;
            let refuted = verdicts.iter().find_map(|(property, _)| violations[property.index()].as_ref());
            assert_eq!(refuted, None, "{}, with line {} as `{}`", example.name, mutant.line, mutant.replacement);
            accepted += 1;
        }
    }
    println!("{accepted} mutants accepted, {rejected} rejected");
    assert!(accepted > 10 && rejected > 100);
}
