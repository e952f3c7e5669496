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
use dialect::Dialect;
use hindsight_certificates::{FORMAT, Formula, PropertyId, Protocol, Sources};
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
    load_as(FORMAT, paths, options)
}

/// The same, lowered as for a certificate of this format, which later changes then do not make stale.
#[doc(hidden)]
pub fn load_as(format: u32, paths: &[PathBuf], options: Options) -> Result<Model, Error> {
    load_detailed(format, paths, options).map(|(model, _)| model)
}

/// The same, with what a report needs besides.
#[doc(hidden)]
pub fn load_detailed(format: u32, paths: &[PathBuf], options: Options) -> Result<(Model, Details), Error> {
    with_large_stack(|| {
        let mut warnings = Vec::new();
        let (mut model, details) = lower_files(format, &source::gather(paths, &mut warnings)?, options)?;
        model.warnings.splice(..0, warnings);
        model.warnings.truncate(limits::WARNINGS);
        Ok((model, details))
    })
}

/// Lowers one file that is already in memory.
pub fn lower(name: &str, bytes: &[u8], options: Options) -> Result<Model, Error> {
    with_large_stack(|| lower_files(FORMAT, &[File::decode(name.into(), name.into(), bytes)?], options))
        .map(|(model, _)| model)
}

/// Lowers paths with their texts, in the order given, as for a certificate of this format. It opens no file.
#[doc(hidden)]
pub fn lower_as(format: u32, texts: &[(&str, &str)], options: Options) -> Result<Model, Error> {
    lower_detailed(format, texts, options).map(|(model, _)| model)
}

/// The same, with what a report needs besides.
#[doc(hidden)]
pub fn lower_detailed(format: u32, texts: &[(&str, &str)], options: Options) -> Result<(Model, Details), Error> {
    with_large_stack(|| lower_files(format, &source::in_memory(texts)?, options))
}

fn lower_files(format: u32, files: &[File], options: Options) -> Result<(Model, Details), Error> {
    let mut declarations = Vec::new();
    for (index, file) in files.iter().enumerate() {
        declarations.extend(syntax::parse(index, &file.text).map_err(|fault| fault.into_error(files))?);
    }
    lower::model(&declarations, files, Dialect::of(format), options)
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
