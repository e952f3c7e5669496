//! The `report` command.

use super::induction;
use hindsight_cli::{self as cli, Checked, Failure, Status};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Report {
    /// The certificate, which is checked first
    #[arg(value_name = "CERT")]
    certificate: PathBuf,
    /// The HTML file to write (`-` for standard output)
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
}

impl Report {
    pub fn run(&self) -> Result<Status, Failure> {
        let output = cli::output(&self.output, std::slice::from_ref(&self.certificate))?;
        let checked = Checked::require(&self.certificate)?;
        output.write(hindsight_explain::report(&checked, &induction::of_unknown_claims(&checked))?.as_bytes())?;
        Ok(Status::Success)
    }
}
