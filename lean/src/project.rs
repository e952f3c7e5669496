//! A Lake project around one exported module, with a copy of the library.

/// The path and the text of each file, listed by `build.rs`.
const LIBRARY: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/library.rs"));

pub(crate) fn files(name: &str, module: String) -> Vec<(String, String)> {
    let lakefile = format!(
        "name = \"{name}\"\ndefaultTargets = [\"{name}\"]\n\n[[lean_lib]]\nname = \"Hindsight\"\n\n\
         [[lean_lib]]\nname = \"{name}\"\n"
    );
    let mut files = vec![("lakefile.toml".to_owned(), lakefile), (format!("{name}.lean"), module)];
    files.extend(LIBRARY.iter().map(|(path, text)| ((*path).to_owned(), (*text).to_owned())));
    files
}
