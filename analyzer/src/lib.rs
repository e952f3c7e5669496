//! A protocol in; a certificate with a verdict for each property out. Trusted for nothing: the
//! checker replays the certificate before any verdict is reported.
//!
//! The stable interface is the `hindsight` command. This library serves it and the tests.
#![doc(hidden)]
#![forbid(unsafe_code)]

mod analysis;

pub use analysis::{Analysis, Error, Monitor, Options, Statistics};
