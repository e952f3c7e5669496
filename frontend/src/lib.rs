//! P source in; a [`Protocol`] out, or an error that shows the line and says what to do.
//! Trusted for "this protocol is this source": what it cannot lower faithfully, it refuses.
#![forbid(unsafe_code)]

mod build;
#[doc(hidden)]
pub mod details;
mod diagnostic;
mod dialect;
mod execute;
mod limits;
mod logic;
mod lower;
mod program;
mod source;
mod syntax;
#[doc(hidden)]
pub mod system;
mod types;
mod value;

pub use diagnostic::{Diagnostic, Error, Kind};

use details::Details;
use hindsight_certificates::{Certificate, FORMAT, Formula, Network, PropertyId, Protocol, Sources};
use source::File;
use std::cell::Cell;
use std::path::PathBuf;

/// Choices that change the protocol. Both are recorded in it, so that it can be lowered again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Options {
    /// Assume that an actor never handles a second message of one event from one sender.
    pub affine: bool,
    /// Add the property `no_unhandled_events`.
    pub unhandled: bool,
}

/// A lowered model.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Model {
    pub protocol: Protocol,
    pub sources: Sources,
    /// For each invariant `forall xs :: A ==> B`, the closed formula `exists xs :: A`.
    pub premises: Vec<(PropertyId, Formula)>,
    pub warnings: Vec<Diagnostic>,
    /// Sentences for the report, on the parts of the source that play no part in the verdict.
    pub notes: Vec<String>,
}

/// Lowers `.p` files, folders and `.pproj` projects as one model. Their order does not matter.
pub fn load(paths: &[PathBuf], options: Options) -> Result<Model, Error> {
    first_error(Reading::current(options).load(paths)).map(|(model, _)| model)
}

/// Lowers one file that is already in memory.
pub fn lower(name: &str, bytes: &[u8], options: Options) -> Result<Model, Error> {
    let reading = Reading::current(options);
    let lowered = with_large_stack(|| reading.lower_files(&[File::decode(name.into(), name.into(), bytes)?]));
    first_error(lowered).map(|(model, _)| model)
}

/// Lowers paths with their texts, in the order given, as for a certificate of this format. It opens no file.
#[doc(hidden)]
pub fn lower_as(format: u32, texts: &[(&str, &str)], options: Options) -> Result<Model, Error> {
    lower_detailed(format, texts, options).map(|(model, _)| model)
}

/// The same, with what a report needs besides.
#[doc(hidden)]
pub fn lower_detailed(format: u32, texts: &[(&str, &str)], options: Options) -> Result<(Model, Details), Error> {
    first_error(Reading { format, ..Reading::current(options) }.lower(texts))
}

fn first_error<T>(result: Result<T, Vec<Error>>) -> Result<T, Error> {
    result.map_err(|mut errors: Vec<Error>| errors.swap_remove(0))
}

impl From<Error> for Vec<Error> {
    fn from(error: Error) -> Self {
        vec![error]
    }
}

/// All that decides which protocol a source lowers to. Its functions give every fault that they find, and at least one.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reading {
    /// That of the certificate, which later changes to the lowering then do not make stale.
    pub format: u32,
    pub options: Options,
    pub network: Network,
}

impl Reading {
    pub fn current(options: Options) -> Self {
        Reading { format: FORMAT, options, network: Network::Lossy }
    }

    /// The one that the certificate says it was made with.
    pub fn of(Certificate { format, protocol, .. }: &Certificate) -> Self {
        let options = Options { affine: protocol.affine, unhandled: protocol.unhandled };
        Reading { format: *format, options, network: protocol.network() }
    }

    pub fn load(self, paths: &[PathBuf]) -> Result<(Model, Details), Vec<Error>> {
        with_large_stack(|| {
            let mut warnings = Vec::new();
            let (mut model, details) = self.lower_files(&source::gather(paths, &mut warnings)?)?;
            model.warnings.splice(..0, warnings);
            model.warnings.truncate(limits::WARNINGS);
            Ok((model, details))
        })
    }

    /// From paths with their texts, in the order given. It opens no file.
    pub fn lower(self, texts: &[(&str, &str)]) -> Result<(Model, Details), Vec<Error>> {
        with_large_stack(|| self.lower_files(&source::in_memory(texts)?))
    }

    fn lower_files(self, files: &[File]) -> Result<(Model, Details), Vec<Error>> {
        let (mut declarations, mut errors) = (Vec::new(), Vec::new());
        for (index, file) in files.iter().enumerate() {
            match syntax::parse(index, &file.text) {
                Ok(found) => declarations.extend(found),
                Err(fault) => errors.extend((errors.len() < limits::WARNINGS).then(|| fault.into_error(files))),
            }
        }
        if errors.is_empty() { lower::model(&declarations, files, self) } else { Err(errors) }
    }
}

/// The limits on nesting then hold whatever stack the caller has. A call within `work` shares the
/// stack, so a program that starts with this one reserves address space only once.
#[doc(hidden)]
pub fn with_large_stack<T: Send, E: Send + From<Error>>(work: impl FnOnce() -> Result<T, E> + Send) -> Result<T, E> {
    thread_local!(static IS_LARGE: Cell<bool> = const { Cell::new(false) });
    if IS_LARGE.get() {
        return work();
    }
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(limits::STACK_BYTES).spawn_scoped(scope, || {
            IS_LARGE.set(true);
            work()
        });
        let thread =
            thread.map_err(|error| Error::about("", Kind::Io, format!("cannot start a thread: {error}"), None))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
