//! A Lake project around one exported module, with a copy of the library.

macro_rules! embedded {
    ($($path:literal),* $(,)?) => { &[$(($path, include_str!(concat!("../", $path)))),*] };
}

const LIBRARY: &[(&str, &str)] = embedded![
    "lean-toolchain",
    "Hindsight.lean",
    "Hindsight/Check.lean",
    "Hindsight/Internal/Causal.lean",
    "Hindsight/Internal/CountSound.lean",
    "Hindsight/Internal/Decode.lean",
    "Hindsight/Internal/Evaluate.lean",
    "Hindsight/Internal/EvaluateSound.lean",
    "Hindsight/Internal/Expr.lean",
    "Hindsight/Internal/ExprSound.lean",
    "Hindsight/Internal/Graph.lean",
    "Hindsight/Internal/GraphSound.lean",
    "Hindsight/Internal/History.lean",
    "Hindsight/Internal/Linear.lean",
    "Hindsight/Internal/LinearSound.lean",
    "Hindsight/Internal/Meaning.lean",
    "Hindsight/Internal/Obligation.lean",
    "Hindsight/Internal/ObligationSound.lean",
    "Hindsight/Internal/Pairing.lean",
    "Hindsight/Internal/Rules.lean",
    "Hindsight/Internal/RulesSound.lean",
    "Hindsight/Internal/Runner.lean",
    "Hindsight/Internal/RunnerSound.lean",
    "Hindsight/Internal/Translate.lean",
    "Hindsight/Internal/TranslateSound.lean",
    "Hindsight/Internal/Wellformed.lean",
    "Hindsight/Internal/WellformedSound.lean",
    "Hindsight/Notation.lean",
    "Hindsight/Semantics.lean",
    "Hindsight/Syntax.lean",
];

pub(crate) fn files(name: &str, module: String) -> Vec<(String, String)> {
    let lakefile = format!(
        "name = \"{name}\"\ndefaultTargets = [\"{name}\"]\n\n[[lean_lib]]\nname = \"Hindsight\"\n\n\
         [[lean_lib]]\nname = \"{name}\"\n"
    );
    let mut files = vec![("lakefile.toml".to_owned(), lakefile), (format!("{name}.lean"), module)];
    files.extend(LIBRARY.iter().map(|(path, text)| ((*path).to_owned(), (*text).to_owned())));
    files
}
