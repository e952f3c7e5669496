//! Guesses from random runs at how many actors each interface has. A wrong one costs a symbolic proof, and no more.

use hindsight_frontend::system::Execution;
use std::collections::BTreeMap;

/// The runs that it takes note of.
const RUNS: usize = 1_000;

#[derive(Default)]
pub struct Census {
    runs: Vec<Counts>,
}

struct Counts {
    actors: BTreeMap<String, i64>,
    parameters: BTreeMap<String, i64>,
}

impl Counts {
    fn of(&self, interface: &str) -> i64 {
        self.actors.get(interface).copied().unwrap_or(0)
    }
}

impl Census {
    pub fn note(&mut self, execution: &Execution<'_>) {
        if self.runs.len() < RUNS {
            let mut actors = BTreeMap::new();
            execution.interfaces().for_each(|name: &str| *actors.entry(name.to_owned()).or_default() += 1);
            let parameters = execution.parameters().into_iter().map(|(name, value)| (name.to_owned(), value));
            self.runs.push(Counts { actors, parameters: parameters.collect() });
        }
    }

    pub fn is_single(&self, interface: &str) -> bool {
        self.runs.iter().all(|run: &Counts| run.of(interface) <= 1)
    }

    /// A parameter or a numeral that no run has exceeded, and that most have met.
    pub fn bound(&self, interface: &str) -> Option<String> {
        let fits = |bound: &dyn Fn(&Counts) -> Option<i64>| {
            let spare = || self.runs.iter().filter_map(|run: &Counts| Some(bound(run)? - run.of(interface)));
            spare().all(|it: i64| it >= 0) && 2 * spare().filter(|it: &i64| *it == 0).count() > spare().count()
        };
        let mut names = self.runs.first()?.parameters.keys();
        let parameter = names.find(|name: &&String| fits(&|run: &Counts| run.parameters.get(*name).copied()));
        let most = self.runs.iter().map(|run: &Counts| run.of(interface)).max()?;
        parameter.cloned().or_else(|| fits(&|_| Some(most)).then(|| most.to_string()))
    }
}
