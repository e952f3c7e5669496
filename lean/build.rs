//! Lists the files of the Lean library, which the exporter embeds.

use std::io::Result;
use std::path::{Path, PathBuf};
use std::{env, fs};

/// A file, or every Lean file under a folder.
fn collect(path: String, found: &mut Vec<String>) -> Result<()> {
    if !Path::new(&path).is_dir() {
        found.extend(path.ends_with(".lean").then_some(path));
        return Ok(());
    }
    for entry in fs::read_dir(&path)? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        if !name.starts_with('.') {
            collect(format!("{path}/{name}"), found)?;
        }
    }
    Ok(())
}

fn main() -> Result<()> {
    println!("cargo::rerun-if-changed=Hindsight");
    let mut paths = vec!["lean-toolchain".to_owned(), "Hindsight.lean".to_owned()];
    collect("Hindsight".to_owned(), &mut paths)?;
    paths.sort();
    let entry =
        |path: &String| format!("({path:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/\", {path:?}))),\n");
    let folder = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    fs::write(folder.join("library.rs"), format!("&[\n{}]", paths.iter().map(entry).collect::<String>()))
}
