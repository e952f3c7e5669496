//! The `verify` command.

pub mod real;
mod save;
mod vacuity;
pub mod watch;

use crate::commands::induction;
use crate::commands::options::{Search, Semantics, search_failure};
use crate::{InductionFailure, Monitor, Options, unchecked_analysis};
use hindsight_certificates::{Certificate, Output, PropertyId, Protocol, Witnessed};
use hindsight_cli::{
    self as cli, Assumed, Checked, Failure, Lines, Lowered, Outcome, PropertyResult, SourceLine, Status, Tone, Warning,
    counted, list_assumptions,
};
use hindsight_explain::{Breach, Trace};
use hindsight_frontend::details::Details;
use hindsight_frontend::{Diagnostic, Model};
use serde::Serialize;
use std::path::PathBuf;
use std::sync::Arc;

const STATUSES: &str = "Exit status:
  0  every selected property is safe
  1  a property is unsafe
  2  the model, a file or the command line is at fault
  3  a property is unknown, and none is unsafe";

#[derive(clap::Args)]
#[command(after_help = STATUSES)]
pub struct Verify {
    /// The model: .p files, a folder or a .pproj
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// Write the certificate, for `hindsight-check`, `report` and `export-lean`
    #[arg(long, value_name = "FILE")]
    cert: Option<PathBuf>,
    /// Decide only this property (may be repeated)
    #[arg(long, value_name = "NAME")]
    property: Vec<String>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    /// Write the first counterexample as a Mermaid sequence diagram
    #[arg(long, value_name = "FILE")]
    mermaid: Option<PathBuf>,
    /// Only check that the stated invariants are inductive, and show each step that fails
    #[arg(long)]
    induction: bool,
    /// Start from the nodes of an earlier certificate, and prove each again
    #[arg(long, value_name = "CERT", conflicts_with = "induction")]
    reuse: Option<PathBuf>,
    /// Report each node that is added, proved, refuted or given up, on standard error
    #[arg(short, long)]
    verbose: bool,
    #[command(flatten)]
    semantics: Semantics,
    #[command(flatten)]
    search: Search,
}

/// All that the command has to say, and the form of its JSON.
#[derive(Serialize)]
pub struct Findings {
    pub verdict: Outcome,
    pub summary: String,
    pub properties: Vec<PropertyResult>,
    pub counterexamples: Vec<Trace>,
    induction_failures: Vec<Breach>,
    pub assumptions: Vec<Assumed>,
    network: &'static str,
    /// How many witness runs were executed.
    witnesses: usize,
    warnings: Vec<Warning>,
    notes: Vec<String>,
    /// The path, if the certificate was written.
    certificate: Option<String>,
}

/// The JSON of a run that has no verdict.
#[derive(Serialize)]
struct Refusal<'a> {
    error: Warning,
    #[serde(skip_serializing_if = "<[Warning]>::is_empty")]
    further_errors: &'a [Warning],
}

impl Verify {
    pub fn run(&self) -> Result<Status, Failure> {
        self.verify().inspect_err(|failure| refuse(self.json, failure))
    }

    fn verify(&self) -> Result<Status, Failure> {
        let monitor = Monitor::default();
        if self.verbose {
            watch::trace();
        }
        watch::catch_interrupt(&monitor);
        let (cert, mermaid) = self.outputs()?;
        let (model, details) = self.load()?;
        let (checked, failures) = self.decide(&model, &details, &monitor)?;
        let checked = checked.with_source(Some((model.clone(), details)));
        let unreached = vacuity::warnings(&model, &checked, &monitor);
        let mut findings = Findings::new(&checked, &failures)?;
        let saved =
            watch::unless_interrupted().map(|_writing| findings.save(&checked, cert.as_ref(), mermaid.as_ref()));
        match saved {
            Some(_) => findings.warnings.extend(unreached),
            None => findings.notes.push("interrupted; no file was written".to_owned()),
        }
        // A fault in writing does not hide the verdict from a reader, but JSON is one or the other.
        if !self.json {
            let lines = findings.lines(&checked, model.warnings.len());
            if cert.iter().chain(&mermaid).any(Output::is_stdout) { lines.eprint() } else { lines.print()? }
        }
        let interrupted = saved.transpose()?.is_none();
        if self.json {
            cli::print_json(&findings)?;
        }
        Ok(if interrupted { Status::Interrupted } else { findings.verdict.status() })
    }

    fn outputs(&self) -> Result<(Option<Output>, Option<Output>), Failure> {
        let open = |path: &Option<PathBuf>| path.as_ref().map(|path| cli::output(path, &self.paths)).transpose();
        let (cert, mermaid) = (open(&self.cert)?, open(&self.mermaid)?);
        if cert.iter().chain(&mermaid).filter(|output| output.is_stdout()).count() + usize::from(self.json) > 1 {
            return Err(Failure::bad_input("only one of --json, --cert and --mermaid can use standard output"));
        }
        let file = cert.as_ref().and_then(Output::file);
        if file.is_some() && file == mermaid.as_ref().and_then(Output::file) {
            return Err(Failure::bad_input("--cert and --mermaid name the same file"));
        }
        Ok((cert, mermaid))
    }

    fn load(&self) -> Result<Lowered, Failure> {
        let (model, details) = self.semantics.reading()?.load(&self.paths)?;
        if !self.json {
            let mut lines = Lines::default();
            model.warnings.iter().for_each(|warning| lines.diagnostic(warning));
            lines.eprint();
        }
        Ok((model, details))
    }

    fn decide(
        &self,
        model: &Model,
        details: &Details,
        monitor: &Monitor,
    ) -> Result<(Checked, Vec<InductionFailure>), Failure> {
        let options = Options {
            properties: self.selection(&model.protocol)?,
            induction: self.induction,
            assumptions: vacuity::conditional_assumptions(details),
            reuse: self.earlier()?,
            ..self.search.options()
        };
        let mut analysis = watch::with_progress(monitor, "nodes", || unchecked_analysis(model, &options, monitor))
            .map_err(search_failure)?;
        real::doubt_stand_ins(&mut analysis.certificate, &details.stand_ins);
        // The verdicts that are printed come from the checker, and never from the search.
        Checked::new(Witnessed { certificate: analysis.certificate, witnesses: analysis.witnesses, test: None })
            .map(|checked: Checked| (checked, analysis.induction_failures))
            .map_err(|rejection| Failure::new(Status::Unknown, format_args!("internal error: {rejection}")))
    }

    /// Status 1 would say that the model is unsafe, so a rejected certificate is bad input here.
    fn earlier(&self) -> Result<Option<Arc<Certificate>>, Failure> {
        let Some(path) = &self.reuse else { return Ok(None) };
        let checked = Checked::require(path).map_err(|failure: Failure| Failure::bad_input(failure.message()))?;
        Ok(Some(Arc::new(checked.certificate)))
    }

    fn selection(&self, protocol: &Protocol) -> Result<Option<Vec<PropertyId>>, Failure> {
        let names: Vec<&str> = protocol.properties.iter().map(|property| property.name.as_str()).collect();
        if let Some(missing) = self.property.iter().find(|name| !names.contains(&name.as_str())) {
            return Err(Failure::bad_input(format!(
                "the model has no property {missing}; it has {}",
                names.join(", ")
            )));
        }
        let selected = (0..names.len()).filter(|index| self.property.iter().any(|name| name == names[*index]));
        Ok((!self.property.is_empty()).then(|| selected.map(PropertyId::new).collect()))
    }
}

/// A script that reads the JSON gets some even when there is no verdict.
pub fn refuse(json: bool, failure: &Failure) {
    if json {
        let error = Warning::new(failure.message(), failure.location().cloned());
        // The first failure is the one to report.
        let _ = cli::print_json(&Refusal { error, further_errors: failure.further() });
    }
}

impl Findings {
    pub fn new(checked: &Checked, failures: &[InductionFailure]) -> Result<Self, Failure> {
        let model = checked.lowered.iter().map(|(model, _)| model);
        let warning = |found: &Diagnostic| Warning::new(&found.message, SourceLine::of(found));
        Ok(Findings {
            verdict: checked.outcome(),
            summary: checked.conclusion(),
            properties: checked.results(),
            counterexamples: Trace::all(checked)?,
            induction_failures: induction::breaches(checked, failures),
            assumptions: checked.assumptions(),
            network: checked.network(),
            witnesses: checked.witnesses.len(),
            warnings: model.clone().flat_map(|it: &Model| &it.warnings).map(warning).collect(),
            notes: model.flat_map(|it: &Model| it.notes.clone()).collect(),
            certificate: None,
        })
    }

    pub fn save(&mut self, checked: &Checked, cert: Option<&Output>, mermaid: Option<&Output>) -> Result<(), Failure> {
        if let Some(output) = cert {
            let path = output.path().display();
            if save::would_lose_a_result(output, checked) {
                self.notes.push(format!("{path} is left as it was, so that an unknown verdict replaces no result"));
            } else {
                output.write(&checked.certificate.to_bytes_of(checked.test.as_ref(), &checked.witnesses))?;
                self.certificate = Some(path.to_string());
            }
        }
        match (mermaid, self.counterexamples.first()) {
            (Some(output), Some(trace)) => output.write(trace.mermaid().as_bytes())?,
            (Some(output), None) => {
                self.notes.push(format!("there is no counterexample, so {} is not written", output.path().display()));
            }
            (None, _) => {}
        }
        Ok(())
    }

    /// The verdict comes last, where a long counterexample cannot scroll it away. The first
    /// `shown` warnings have been printed already.
    pub fn lines(&self, checked: &Checked, shown: usize) -> Lines {
        let mut lines = Lines::default();
        for trace in &self.counterexamples {
            trace.list(&mut lines);
            lines.gap();
        }
        // A counterexample says all that there is to say of its property.
        let is_open = |breach: &&Breach| self.counterexamples.iter().all(|it: &Trace| it.property != breach.property);
        self.induction_failures.iter().filter(is_open).for_each(|breach: &Breach| breach.list(&mut lines));
        self.warnings[shown..].iter().for_each(|warning: &Warning| warning.list(0, &mut lines));
        self.notes.iter().for_each(|note| lines.tagged(Tone::Strong, "note:", note));
        lines.gap();
        lines.tagged(self.verdict.tone(), format_args!("{}:", self.verdict), &self.summary);
        PropertyResult::list(&self.properties, &mut lines);
        list_assumptions(&self.assumptions, self.network, &mut lines);
        if checked.has_proof() {
            let nodes = counted(checked.certificate.nodes.len(), "node");
            lines.line(format_args!("  Proof: {nodes}, accepted by the checker"));
            lines.line(format_args!("  Witnesses: {}, executed by the checker", counted(self.witnesses, "run")));
        }
        if let Some(path) = &self.certificate {
            lines.line(format_args!("  Certificate: {path}"));
        }
        lines
    }
}
