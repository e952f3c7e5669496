//! `--paired`: the certificate `NAME.json` goes with `NAME.pproj`, `NAME.p` or the folder `NAME`,
//! whichever is the first to exist beside it.

use hindsight_certificates::{Certificate, ReadError};
use hindsight_cli::Failure;
use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

/// Each certificate, which need not exist, and its model if there is one.
pub type Pairs = BTreeMap<PathBuf, Option<PathBuf>>;

/// A path is a certificate, a model, or a folder to search for both.
pub fn find(paths: &[PathBuf]) -> Result<Pairs, Failure> {
    let mut all = Pairs::new();
    for path in paths {
        let mut pairs = Pairs::new();
        let unreadable = |error: io::Error| Failure::bad_input(format_args!("{}: {error}", path.display()));
        if path.metadata().map_err(unreadable)?.is_dir() {
            visit(&path.components().collect::<PathBuf>(), false, &mut pairs).map_err(unreadable)?;
        } else if is_model(path) {
            pairs.insert(path.with_extension("json"), Some(path.clone()));
        } else {
            pairs.insert(path.clone(), model_of(path));
        }
        // A slip in a path would otherwise pass for a folder of good proofs.
        if pairs.is_empty() {
            return Err(Failure::bad_input(format_args!("{} holds no model and no certificate", path.display())));
        }
        all.extend(pairs);
    }
    Ok(all)
}

/// The `.p` files in a project's folder, or in a folder that has a certificate, are parts of that
/// model and need no certificate of their own.
fn visit(folder: &Path, within_model: bool, pairs: &mut Pairs) -> io::Result<()> {
    let mut entries: Vec<PathBuf> = folder.read_dir()?.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>()?;
    entries.retain(|entry: &PathBuf| !entry.file_name().unwrap_or_default().as_encoded_bytes().starts_with(b"."));
    let has_certificate = certificate_of_folder(folder).filter(|it: &PathBuf| it.is_file() && is_certificate(it));
    let is_whole = has_certificate.filter(|it: &PathBuf| model_of(it).is_some_and(|model: PathBuf| model.is_dir()));
    let within_model = within_model || is_whole.is_some() || entries.iter().any(|it: &PathBuf| is(it, "pproj"));
    pairs.extend(is_whole.map(|certificate: PathBuf| (certificate, Some(folder.to_owned()))));
    // A link may lead back to this folder.
    for inner in entries.iter().filter(|it: &&PathBuf| it.is_dir() && !it.is_symlink()) {
        visit(inner, within_model, pairs)?;
    }
    let files = |extension: &'static str| entries.iter().filter(move |it: &&PathBuf| is(it, extension) && !it.is_dir());
    let lone = files("p").filter(|it: &&PathBuf| !within_model || it.with_extension("json").exists());
    for model in files("pproj").chain(lone) {
        pairs.entry(model.with_extension("json")).or_insert_with(|| Some(model.clone()));
    }
    for file in files("json") {
        if !pairs.contains_key(file) && is_certificate(file) {
            pairs.insert(file.clone(), model_of(file));
        }
    }
    Ok(())
}

fn certificate_of_folder(folder: &Path) -> Option<PathBuf> {
    let mut name = folder.file_name()?.to_owned();
    name.push(".json");
    Some(folder.with_file_name(name))
}

fn model_of(certificate: &Path) -> Option<PathBuf> {
    let files = ["pproj", "p"].into_iter().map(|extension: &str| certificate.with_extension(extension));
    let folder = Some(certificate.with_extension("")).filter(|it: &PathBuf| it.is_dir());
    files.filter(|it: &PathBuf| it.is_file()).chain(folder).next()
}

/// A repository has other JSON files too.
fn is_certificate(path: &Path) -> bool {
    match Certificate::read(path) {
        Ok(_) => true,
        Err(ReadError::Io(_) | ReadError::TooLarge) => false,
        Err(_) => std::fs::read_to_string(path).is_ok_and(|text: String| text.contains("\"protocol_sha256\"")),
    }
}

fn is_model(path: &Path) -> bool {
    is(path, "p") || is(path, "pproj")
}

fn is(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}
