//! The analyzer against exhaustive search. It may give up, so no outcome here depends on its speed;
//! a wrong verdict, an internal error or a panic is a failure.

use crate::campaign::{Tally, each_seed, lowered, requested};
use fastrand::Rng;
use hindsight::{Error, Monitor, Options, analyze};
use hindsight_certificates::{Certificate, Evidence};
use hindsight_checker::{Verdict, check};
use hindsight_frontend::Model;
use hindsight_tests::explore::explore_small;
use hindsight_tests::mutants::mutants;
use hindsight_tests::{build_dir, examples};
use std::fs;
use std::time::Duration;

/// How many states the search visits by breadth, in each population.
const STATES: usize = 150;

fn options_of(seed: u64) -> hindsight_frontend::Options {
    hindsight_frontend::Options { affine: seed % 8 == 6, unhandled: seed % 8 == 7 }
}

#[test]
fn random_protocols() {
    let tally = each_seed(100, |seed, tally| {
        let Some((_, model)) = lowered(seed, options_of(seed), tally) else { return };
        contest(&format!("random-{seed}"), &model, tally);
    });
    tally.expect("properties safe", 1);
    tally.expect("properties unsafe", 1);
}

/// Each needs one ability: doing without a quorum (387, 3394); a population of at most one (563); a failed node again, for
/// one type of target (1575); a node about a key such as `n % 3` (2027); dropping a lemma that has only infinite states
/// (2177); deciding who is in a set (2230, 3076); a bound by way of a second number (2484); a node for all that is no
/// member of an enum (3873); no quorum that names no member (4983); and a negative constant (5272).
#[test]
fn programs_at_the_edge_of_the_solver_are_decided() {
    for seed in [387, 563, 1575, 2027, 2177, 2230, 2484, 3076, 3394, 3873, 4983, 5272] {
        let (_, model) = lowered(seed, options_of(seed), &mut Tally::default()).unwrap();
        let analysis = analyze(&model, &Options::default(), &Monitor::default()).unwrap();
        assert_eq!(analysis.statistics.obligations_stuck, 0, "seed {seed}");
        let verdicts = check(&analysis.certificate).unwrap();
        assert!(verdicts.iter().all(|(_, verdict)| *verdict != Verdict::Unknown), "seed {seed}");
    }
}

#[test]
fn mutants_of_the_examples() {
    let safe = examples().iter().filter(|example| example.expected == Verdict::Safe);
    let mut all: Vec<_> =
        safe.flat_map(|example| mutants(&example.source()).into_iter().map(move |it| (example, it))).collect();
    Rng::with_seed(0).shuffle(&mut all);
    let tally = each_seed(40, |seed, tally| {
        let Some((example, mutant)) = all.get(seed as usize) else { return };
        let name = format!("mutant-{seed}-{}-line-{}", example.name.replace('/', "-"), mutant.line);
        match hindsight_frontend::lower("mutant.p", mutant.source.as_bytes(), Default::default()) {
            Ok(model) => contest(&name, &model, tally),
            Err(_) => tally.add("mutants refused by the front end", 1),
        }
    });
    tally.expect("protocols", 25);
}

/// A protocol that fails, has a stuck obligation or is left undecided stays in `campaign/` in the build folder.
fn contest(name: &str, model: &Model, tally: &mut Tally) {
    let kept = build_dir().join("campaign").join(name).with_extension("p");
    fs::create_dir_all(kept.parent().unwrap()).unwrap();
    fs::write(&kept, &model.sources.files[0].text).unwrap();
    let search = || explore_small(&model.protocol, STATES, &mut Rng::with_seed(0));
    let timeout = Duration::from_secs(if requested().is_some() { 2 } else { 1 });
    tally.add("protocols", 1);
    let is_stuck;
    let certificate = match analyze(model, &Options { timeout, jobs: 1, ..Options::default() }, &Monitor::default()) {
        Ok(analysis) => {
            is_stuck = analysis.statistics.obligations_stuck > 0;
            if is_stuck {
                println!("{name} has a stuck obligation");
                tally.add("protocols with a stuck obligation", 1);
            }
            Certificate::from_bytes(&analysis.certificate.to_bytes()).unwrap()
        }
        Err(Error::NoInitialState) => {
            assert_eq!(search().states, 0, "{} has an initial state", kept.display());
            tally.add("protocols without an initial state", 1);
            return fs::remove_file(kept).unwrap();
        }
        Err(error) => panic!("{}: {error}", kept.display()),
    };
    assert!(certificate.protocol == model.protocol, "{}: the certificate is of another protocol", kept.display());
    let verdicts = check(&certificate).unwrap_or_else(|rejection| panic!("{}: {rejection}", kept.display()));
    assert_eq!(verdicts.len(), model.protocol.properties.len());
    // The checker has executed the run behind each unsafe verdict, so a search could add nothing.
    let exploration = verdicts.iter().any(|(_, verdict)| *verdict != Verdict::Unsafe).then(search);
    tally.add("states searched", exploration.as_ref().map_or(0, |it| it.states));
    for claim in &certificate.claims {
        let violation = exploration.as_ref().and_then(|it| it.violations[claim.property.index()].as_ref());
        let property = format!("{}: {}", kept.display(), model.protocol.properties[claim.property.index()].name);
        match (&claim.evidence, violation) {
            (Evidence::Safe(_), Some(run)) => panic!("{property} is called safe, and this run breaks it: {run:?}"),
            (Evidence::Safe(_), None) => tally.add("properties safe", 1),
            (Evidence::Unsafe(_), _) => tally.add("properties unsafe", 1),
            (Evidence::Unknown(reason), violation) => {
                let kind = if violation.is_some() { "unknown, and false" } else { "unknown" };
                println!("{property} is {kind}: {reason}");
                tally.add(&format!("properties {kind}"), 1);
            }
        }
    }
    if !is_stuck && verdicts.iter().all(|(_, verdict)| *verdict != Verdict::Unknown) {
        fs::remove_file(kept).unwrap();
    }
}
