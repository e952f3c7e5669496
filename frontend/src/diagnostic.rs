//! Errors and warnings: raised with a span, and handed out with the source line they point at.

use crate::source::File;
use codespan_reporting::diagnostic::{self as report, Label, Severity};
use codespan_reporting::files::{self, Files};
use codespan_reporting::term::{self, termcolor::Buffer};
use std::fmt;
use std::ops::Range;

/// Characters shown on each side of the place, so that a very long line stays readable.
const CONTEXT: usize = 120;
/// Characters of a message, which may quote a name of any length.
const MESSAGE: usize = 600;

/// What a diagnostic is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    /// The text is not P.
    Syntax,
    /// A name, a type or a declaration is wrong.
    Type,
    /// Valid P that Hindsight does not verify.
    Unsupported,
    /// Too large or too deep.
    Limit,
    /// A file, folder or project could not be read.
    Io,
}

/// Bytes of one decoded file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub file: usize,
    pub start: usize,
    pub end: usize,
}

/// A diagnostic that has not met its source text yet.
#[derive(Clone, Debug)]
pub struct Fault {
    pub kind: Kind,
    pub span: Span,
    message: String,
    help: Option<String>,
}

/// An error or a warning.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub kind: Kind,
    pub message: String,
    /// What to do about it.
    pub help: Option<String>,
    /// As the user would open it.
    pub path: String,
    /// From 1, or 0 where the file as a whole is meant.
    pub line: u32,
    /// In characters from 1, or 0 where the file as a whole is meant.
    pub column: u32,
    severity: Severity,
    excerpt: String,
    marked: Range<usize>,
}

/// Why a model could not be lowered. Dereferences to its [`Diagnostic`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Diagnostic>);

impl Span {
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }

    pub fn fault(self, kind: Kind, message: impl Into<String>) -> Fault {
        Fault { kind, span: self, message: message.into(), help: None }
    }

    pub fn syntax(self, message: impl Into<String>) -> Fault {
        self.fault(Kind::Syntax, message)
    }

    pub fn wrong(self, message: impl Into<String>) -> Fault {
        self.fault(Kind::Type, message)
    }

    pub fn unsupported(self, message: impl Into<String>, help: impl Into<String>) -> Fault {
        self.fault(Kind::Unsupported, message).help(help)
    }

    pub fn limit(self, message: impl Into<String>, help: impl Into<String>) -> Fault {
        self.fault(Kind::Limit, message).help(help)
    }
}

impl Fault {
    pub fn help(self, help: impl Into<String>) -> Fault {
        Fault { help: Some(help.into()), ..self }
    }

    pub fn message(&self) -> &str {
        &self.message
    }

    /// Adds the advice if there is none yet.
    pub fn or_help(self, help: &str) -> Fault {
        if self.help.is_some() { self } else { self.help(help) }
    }

    pub fn more_help(self, more: &str) -> Fault {
        let help = self.help.as_ref().map_or_else(|| more.to_owned(), |help: &String| format!("{help}; or {more}"));
        self.help(help)
    }

    pub fn into_error(self, files: &[File]) -> Error {
        Error(Box::new(self.locate(files, Severity::Error)))
    }

    pub fn into_warning(self, files: &[File]) -> Diagnostic {
        self.locate(files, Severity::Warning)
    }

    fn locate(self, files: &[File], severity: Severity) -> Diagnostic {
        let file = &files[self.span.file];
        let (line, line_start) = file.line_of(self.span.start);
        let before = &file.text[line_start..self.span.start];
        let column = before.chars().count();
        let after = file.text[self.span.start..].split('\n').next().unwrap_or_default();
        let mut excerpt = shown(before.chars().skip(column.saturating_sub(CONTEXT)));
        let start = excerpt.len();
        let length = file.text[self.span.start..self.span.end].chars().take(CONTEXT).count();
        excerpt += &shown(after.chars().take(length));
        let marked = start..excerpt.len();
        excerpt += &shown(after.chars().skip(length).take(CONTEXT));
        Diagnostic {
            kind: self.kind,
            message: shown(self.message.chars().take(MESSAGE)),
            help: self.help.map(|help| shown(help.chars().take(MESSAGE))),
            path: file.shown.clone(),
            line,
            column: column as u32 + 1,
            severity,
            excerpt,
            marked,
        }
    }
}

/// Tabs are kept, so that the excerpt is laid out as the file is.
fn shown(text: impl Iterator<Item = char>) -> String {
    text.collect::<String>().split('\t').map(hindsight_certificates::printable).collect::<Vec<_>>().join("\t")
}

impl Error {
    pub(crate) fn of_warning(warning: Diagnostic) -> Error {
        Error(Box::new(Diagnostic { severity: Severity::Error, ..warning }))
    }

    /// An error about a file or folder as a whole.
    pub(crate) fn about(path: &str, kind: Kind, message: impl fmt::Display, help: Option<&str>) -> Error {
        Error(Box::new(Diagnostic {
            kind,
            message: shown(message.to_string().chars()),
            help: help.map(str::to_owned),
            path: path.to_owned(),
            line: 0,
            column: 0,
            severity: Severity::Error,
            excerpt: String::new(),
            marked: 0..0,
        }))
    }
}

impl Diagnostic {
    /// The message, the source line and the advice, with ANSI colours if asked, and no final newline.
    pub fn render(&self, colour: bool) -> String {
        let mut report = report::Diagnostic::new(self.severity);
        if self.line > 0 {
            report.labels.push(Label::primary((), self.marked.clone()));
        }
        report.message = match self.line {
            0 if !self.path.is_empty() => format!("{}: {}", shown(self.path.chars()), self.message),
            _ => self.message.clone(),
        };
        report.notes.extend(self.help.iter().map(|help| format!("help: {help}")));
        let mut buffer = if colour { Buffer::ansi() } else { Buffer::no_color() };
        match term::emit(&mut buffer, &term::Config::default(), &Excerpt(self), &report) {
            Ok(()) => String::from_utf8_lossy(buffer.as_slice()).trim_end().to_owned(),
            Err(_) => format!("{}:{}:{}: {}", self.path, self.line, self.column, self.message),
        }
    }
}

/// A file of one line, numbered as it is in the real file.
struct Excerpt<'a>(&'a Diagnostic);

impl<'a> Files<'a> for Excerpt<'a> {
    type FileId = ();
    type Name = String;
    type Source = &'a str;

    fn name(&'a self, (): ()) -> Result<String, files::Error> {
        Ok(shown(self.0.path.chars()))
    }

    fn source(&'a self, (): ()) -> Result<&'a str, files::Error> {
        Ok(&self.0.excerpt)
    }

    fn line_index(&'a self, (): (), _: usize) -> Result<usize, files::Error> {
        Ok(0)
    }

    fn line_number(&'a self, (): (), _: usize) -> Result<usize, files::Error> {
        Ok(self.0.line as usize)
    }

    fn column_number(&'a self, (): (), _: usize, _: usize) -> Result<usize, files::Error> {
        Ok(self.0.column as usize)
    }

    fn line_range(&'a self, (): (), _: usize) -> Result<Range<usize>, files::Error> {
        Ok(0..self.0.excerpt.len())
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Kind::Syntax => "syntax",
            Kind::Type => "type",
            Kind::Unsupported => "unsupported",
            Kind::Limit => "limit",
            Kind::Io => "io",
        })
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::ops::Deref for Error {
    type Target = Diagnostic;

    fn deref(&self) -> &Diagnostic {
        &self.0
    }
}

impl std::error::Error for Error {}
