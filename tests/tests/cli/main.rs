//! The two programs as a user meets them: arguments, output, files and exit statuses.

mod assumptions;
mod bench;
mod browser;
mod check;
mod counterexample;
mod export;
mod files;
mod graph;
mod induction;
mod language;
mod names;
mod networks;
mod paired;
mod report;
mod semantics;
mod shown;
mod support;
mod test;
mod vacuity;
mod verify;
