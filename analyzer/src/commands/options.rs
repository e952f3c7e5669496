//! The options that several commands share.

use crate::{Error, Options};
use hindsight_certificates::Network;
use hindsight_cli::{Failure, Status, network_parser};
use hindsight_frontend::Reading;
use std::time::Duration;

/// About thirty years: adding it to the present overflows no clock.
const MAX_SECONDS: f64 = 1e9;
const MAX_JOBS: i64 = 1024;

/// What a model is taken to mean. A certificate records all of it.
#[derive(clap::Args)]
#[command(next_help_heading = "Semantics")]
pub struct Semantics {
    /// Assume that no actor handles a second message of one event from one sender
    #[arg(long)]
    assume_affine: bool,
    /// Add the property that no event arrives unhandled
    #[arg(long)]
    check_unhandled: bool,
    /// lossy may reorder and lose messages, fifo is reliable and in order for each pair of actors, and duplicating is
    /// lossy and may deliver a message again
    #[arg(long, value_name = "NETWORK", value_parser = network_parser(), default_value = "lossy")]
    network: Network,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Search")]
pub struct Resources {
    /// Give up after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    #[arg(default_value_t = Options::default().timeout.as_secs_f64())]
    timeout: f64,
    /// Give up at this much resident memory
    #[arg(long, value_name = "MIB", value_parser = clap::value_parser!(u32).range(1..))]
    #[arg(default_value_t = (Options::default().memory >> 20) as u32)]
    memory: u32,
    /// Threads; the certificate does not depend on this [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MAX_JOBS))]
    jobs: Option<u16>,
}

#[derive(clap::Args)]
pub struct Search {
    #[command(flatten)]
    resources: Resources,
    /// Step back over every handler, causally relevant or not
    #[arg(long, help_heading = "Ablation")]
    no_causal_reduction: bool,
    /// Do not summarize counters and sets as message segments
    #[arg(long, help_heading = "Ablation")]
    no_segments: bool,
    /// Do not drop nodes that earlier ones entail
    #[arg(long, help_heading = "Ablation")]
    no_entailment: bool,
    /// Do not weaken nodes against sampled runs
    #[arg(long, help_heading = "Ablation")]
    no_generalization: bool,
}

impl Semantics {
    pub fn reading(&self) -> Result<Reading, Failure> {
        if self.assume_affine && self.network == Network::Duplicating {
            return Err(Failure::bad_input("--assume-affine rules out all that --network duplicating adds; give one"));
        }
        let options = hindsight_frontend::Options { affine: self.assume_affine, unhandled: self.check_unhandled };
        Ok(Reading { network: self.network, ..Reading::current(options) })
    }

    /// The same options, for the command line of a child process.
    pub fn arguments(&self) -> Vec<String> {
        let given = switches(&[("--assume-affine", self.assume_affine), ("--check-unhandled", self.check_unhandled)]);
        given.into_iter().chain([format!("--network={}", self.network.name())]).collect()
    }
}

impl Resources {
    pub fn options(&self) -> Options {
        let defaults = Options::default();
        Options {
            timeout: Duration::from_secs_f64(self.timeout),
            memory: usize::try_from(u64::from(self.memory) << 20).unwrap_or(usize::MAX),
            jobs: self.jobs.map_or(defaults.jobs, usize::from),
            ..defaults
        }
    }
}

impl Search {
    pub fn options(&self) -> Options {
        Options {
            causal_reduction: !self.no_causal_reduction,
            segments: !self.no_segments,
            entailment: !self.no_entailment,
            generalization: !self.no_generalization,
            ..self.resources.options()
        }
    }

    /// The same options, for the command line of a child process.
    pub fn arguments(&self) -> Vec<String> {
        let mut arguments = switches(&[
            ("--no-causal-reduction", self.no_causal_reduction),
            ("--no-segments", self.no_segments),
            ("--no-entailment", self.no_entailment),
            ("--no-generalization", self.no_generalization),
        ]);
        let Resources { timeout, memory, jobs } = self.resources;
        arguments.extend([format!("--timeout={timeout}"), format!("--memory={memory}")]);
        arguments.extend(jobs.map(|jobs| format!("--jobs={jobs}")));
        arguments
    }
}

fn switches(all: &[(&str, bool)]) -> Vec<String> {
    all.iter().filter(|(_, given)| *given).map(|(name, _)| (*name).to_owned()).collect()
}

pub fn seconds(text: &str) -> Result<f64, &'static str> {
    let seconds = text.parse::<f64>().ok().filter(|seconds| *seconds > 0.0);
    seconds.map(|seconds| seconds.min(MAX_SECONDS)).ok_or("expected a positive number of seconds, such as 60 or 0.5")
}

/// A fault of the model is bad input. A fault of the search leaves the verdict unknown.
pub fn search_failure(error: Error) -> Failure {
    let status = if matches!(error, Error::NoInitialState) { Status::BadInput } else { Status::Unknown };
    Failure::new(status, error)
}
