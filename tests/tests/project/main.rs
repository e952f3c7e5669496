//! The project as a whole: its layout, what it has promised to keep, and its scripts.

mod layout;
mod released;
#[cfg(unix)]
mod scripts;
