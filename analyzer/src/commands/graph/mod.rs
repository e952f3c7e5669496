//! The `graph` command.

mod affinity;

use crate::commands::options::seconds;
use hindsight_cli::{self as cli, Failure, Lines, Status};
use hindsight_explain::graph::{self, Graph};
use std::path::PathBuf;
use std::time::Duration;

#[derive(clap::Args)]
pub struct Draw {
    /// The model: .p files, a folder or a .pproj
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// The language of the drawing
    #[arg(long, value_enum, default_value = "dot")]
    format: Format,
    /// The file to write (`-` for standard output)
    #[arg(short, long, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    /// The time for deciding which events are affine
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value_t = 10.0)]
    timeout: f64,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Dot,
    Mermaid,
}

impl Draw {
    pub fn run(&self) -> Result<Status, Failure> {
        let output = cli::output(&self.output, &self.paths)?;
        let model = hindsight_frontend::load(&self.paths, hindsight_frontend::Options::default())?;
        let summarized = crate::summarized_fields(&model.protocol);
        let graph = Graph::new(&model.protocol, &summarized);
        let mut facts = graph.facts();
        facts.extend(affinity::facts(&model, Duration::from_secs_f64(self.timeout))?);
        let drawing = match self.format {
            Format::Dot => graph::dot(&graph, &facts),
            Format::Mermaid => graph::mermaid(&graph, &facts),
        };
        output.write(drawing.as_bytes())?;
        if !output.is_stdout() {
            let mut lines = Lines::default();
            facts.iter().for_each(|fact| lines.line(fact));
            lines.print()?;
        }
        Ok(Status::Success)
    }
}
