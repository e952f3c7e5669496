//! Changes to P source by whole words and lines.

use fastrand::Rng;
use hindsight_tests::random::Program;

/// Each can stand where a name or a number does.
const OPERANDS: &[&str] = &[
    "null",
    "this",
    "$",
    "0",
    "-1",
    "9223372036854775807",
    "true",
    "\"text\"",
    "halt",
    "eInit",
    "int",
    "bool",
    "string",
    "any",
    "machine",
    "event",
    "choose(3)",
    "default(int)",
    "(1,)",
    "(a = 1, b = true)",
    "(int, bool)",
    "set[int]",
    "seq[int]",
    "map[int, bool]",
    "set[machine]",
    "map[machine, set[int]]",
];
/// Statements and declarations, with `@` for a word of the source.
const LINES: &[&str] = &[
    "raise @;",
    "raise halt;",
    "raise @, @;",
    "announce @, @;",
    "goto @;",
    "goto @, @;",
    "return;",
    "return @;",
    "break;",
    "continue;",
    "assert @ == @;",
    "assume @;",
    "print format(\"{0}\", @);",
    "@(@);",
    "@ = @();",
    "@ = new @(@);",
    "@[@] = @;",
    "@.@ = @;",
    "@ += (@);",
    "@ += (@, @);",
    "@ -= (@);",
    "@ = @ as @;",
    "@ = @ to int;",
    "@ = choose(@);",
    "@ = sizeof(keys(@));",
    "while (@ < 3) { @ = @ + 1; }",
    "foreach (@ in @) { send @, @; }",
    "foreach (@ in keys(@)) { @ = @; }",
    "var @: @;",
    "exit { @ = @; }",
    "entry (p: @) { }",
    "on @ goto @ with { }",
    "on @ do @;",
    "defer @;",
    "ignore @;",
    "fun @(p: @): @ { return p; }",
    "fun @() { @(); }",
    "type @ = @;",
    "type @;",
    "pure @(p: @): @ = @;",
    "pure @(): set[machine];",
    "enum tNew { @, @ }",
    "event @: @;",
    "eventset s = { @ };",
    "axiom forall (x: @) :: @(x) == @;",
    "init-condition forall (x: @) :: x.@ == @;",
    "invariant extra: forall (e: @, x: @) :: inflight e && e targets x ==> x is @;",
    "invariant other: exists (x: @) :: x.@ == @ <==> @ in x.@;",
    "Lemma group { invariant inner: @; }",
    "spec Extra observes @ { start state Only { on @ do { assert false; } } }",
    "machine Driver { start state Only { entry { new @(); } } }",
];

pub fn mutate(bytes: &[u8], rng: &mut Rng) -> Option<Vec<u8>> {
    if rng.u16(..500) == 0 {
        return Some(Program::random(rng.u64(..)).to_string().into_bytes());
    }
    let text = str::from_utf8(bytes).ok()?;
    let words: Vec<&str> =
        text.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
    let (line, other) = (rng.choice(0..lines.len())?, rng.choice(0..lines.len())?);
    match rng.u8(..8) {
        0 => drop(lines.remove(line)),
        1 => lines.insert(line, lines[other].clone()),
        2..=4 => {
            let mut parts = rng.choice(LINES)?.split('@');
            let first = parts.next()?.to_owned();
            lines.insert(line, parts.try_fold(first, |made, part| Some(made + rng.choice(&words)? + part))?);
        }
        kind => {
            let own: Vec<&&str> = words.iter().filter(|word| lines[line].contains(**word)).collect();
            let new = if kind == 5 { rng.choice(OPERANDS)? } else { rng.choice(&words)? };
            let replaced = lines[line].replacen(*rng.choice(own)?, new, 1);
            lines[line] = replaced;
        }
    }
    Some(lines.join("\n").into_bytes())
}
