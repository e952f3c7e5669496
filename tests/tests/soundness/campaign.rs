//! Seeded cases: a few on every run, five times as many in the long sweep, and as many
//! as `HINDSIGHT_SEEDS=FROM..TO` asks in a campaign.

use hindsight_frontend::{Kind, Model, Options};
use hindsight_tests::random::Program;
use hindsight_tests::sweep;
use itertools::Itertools;
use std::collections::BTreeMap;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// How often each thing happened. A test asserts on it, so that it cannot pass by doing nothing.
#[derive(Default)]
pub struct Tally(BTreeMap<String, usize>);

impl Tally {
    pub fn add(&mut self, what: &str, count: usize) {
        *self.0.entry(what.to_owned()).or_default() += count;
    }

    pub fn of(&self, what: &str) -> usize {
        self.0.get(what).copied().unwrap_or(0)
    }

    /// A campaign over a single seed need not meet everything.
    #[track_caller]
    pub fn expect(&self, what: &str, at_least: usize) {
        assert!(self.of(what) >= at_least || requested().is_some(), "only {} × {what}", self.of(what));
    }
}

pub fn requested() -> Option<Range<u64>> {
    let text = std::env::var("HINDSIGHT_SEEDS").ok()?;
    let range = text.split_once("..").and_then(|(from, to)| Some(from.parse().ok()?..to.parse().ok()?));
    Some(range.expect("HINDSIGHT_SEEDS is FROM..TO"))
}

/// Runs every seed, even after one has failed, and prints the tally.
pub fn each_seed(usual: u64, mut case: impl FnMut(u64, &mut Tally)) -> Tally {
    let mut tally = Tally::default();
    let fails = |seed: &u64| {
        let failed = catch_unwind(AssertUnwindSafe(|| case(*seed, &mut tally))).is_err();
        if failed {
            println!("seed {seed} fails");
        }
        failed
    };
    let failed: Vec<u64> = requested().unwrap_or(0..usual * sweep(1, 5)).filter(fails).collect();
    println!("{}", tally.0.iter().map(|(what, count)| format!("{count:>10} {what}")).join("\n"));
    assert!(failed.is_empty(), "these seeds fail: {failed:?}");
    tally
}

/// The random program of this seed, lowered. It is valid P, so a refusal is a fault, but for the two limits that the
/// manual states. Those are counted, and no usual seed may meet them.
pub fn lowered(seed: u64, options: Options, tally: &mut Tally) -> Option<(Program, Model)> {
    let program = Program::random(seed);
    // What set-up code sends cannot be checked for a handler.
    let options = Options { unhandled: options.unhandled && !program.has_set_up(), ..options };
    match hindsight_frontend::lower("random.p", program.to_string().as_bytes(), options) {
        Ok(model) => return Some((program, model)),
        Err(error) if requested().is_none() => panic!("{program}\n{error}"),
        Err(error) if error.kind == Kind::Limit => tally.add("programs beyond a limit", 1),
        Err(error) if error.to_string().contains("the size of this collection is not known") => {
            tally.add("programs refused for an unknown size", 1)
        }
        Err(error) => panic!("{program}\n{error}"),
    }
    None
}
