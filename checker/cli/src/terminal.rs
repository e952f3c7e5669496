//! Text for a terminal or a log. Names come from models and certificates, so none of their
//! characters may start a line or an escape sequence.

use super::Failure;
use anstyle::{AnsiColor, Style};
use hindsight_certificates::printable;
use hindsight_frontend::Diagnostic;
use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tone {
    Good,
    Bad,
    Doubtful,
    Strong,
}

/// Colours are dropped on printing if the stream is no terminal, or if `NO_COLOR` is set.
#[derive(Clone, Debug, Default)]
pub struct Lines(String);

impl Lines {
    pub fn line(&mut self, text: impl Display) {
        self.0 += &printable(&text.to_string());
        self.0.push('\n');
    }

    /// A line that begins with a coloured word.
    pub fn tagged(&mut self, tone: Tone, tag: impl Display, text: impl Display) {
        let colour = match tone {
            Tone::Good => Some(AnsiColor::Green),
            Tone::Bad => Some(AnsiColor::Red),
            Tone::Doubtful => Some(AnsiColor::Yellow),
            Tone::Strong => None,
        };
        let style = Style::new().bold().fg_color(colour.map(Into::into));
        self.0 += &format!("{style}{}{style:#}", printable(&tag.to_string()));
        self.line(format!(" {text}").trim_end());
    }

    /// Someone else's text of any number of lines, behind a bar so that none passes for one of ours.
    pub fn quoted(&mut self, indent: usize, text: &str) {
        text.lines().for_each(|line: &str| self.line(format!("{:indent$}| {}", "", one_line(line)).trim_end()));
    }

    /// An entry of a list.
    pub fn item(&mut self, indent: usize, text: impl Display) {
        self.line(format_args!("{:indent$}- {}", "", one_line(&text.to_string())));
    }

    /// Ends a paragraph, if one has begun.
    pub fn gap(&mut self) {
        if !self.0.is_empty() && !self.0.ends_with("\n\n") {
            self.0.push('\n');
        }
    }

    pub fn diagnostic(&mut self, diagnostic: &Diagnostic) {
        self.0 += &diagnostic.render(true);
        self.0.push('\n');
    }

    pub fn print(&self) -> Result<(), Failure> {
        deliver(anstream::stdout(), self.0.as_bytes())
    }

    pub fn eprint(&self) {
        // There is nowhere left to report a fault of the error stream.
        let _ = anstream::stderr().write_all(self.0.as_bytes());
    }
}

/// The text with single blanks. A long run of them would push what follows to the start of a
/// terminal's next row.
pub fn one_line(text: &str) -> String {
    printable(text).split_whitespace().collect::<Vec<&str>>().join(" ")
}

pub fn print_json(value: &impl serde::Serialize) -> Result<(), Failure> {
    let mut text = serde_json::to_vec_pretty(value).map_err(Failure::bad_input)?;
    text.push(b'\n');
    print_bytes(&text)
}

pub(super) fn print_bytes(bytes: &[u8]) -> Result<(), Failure> {
    deliver(io::stdout(), bytes)
}

/// A reader that has left does not change the verdict, and so not the exit status either.
fn deliver(mut stream: impl Write, bytes: &[u8]) -> Result<(), Failure> {
    match stream.write_all(bytes).and_then(|()| stream.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::bad_input(format_args!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}
