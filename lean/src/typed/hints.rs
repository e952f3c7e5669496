//! What a property's source text says and its formula does not: the names of its variables, and where its last
//! arrow stands. A wrong guess changes how a theorem reads, and never what it says.

/// How much of the text is looked at.
const MAX_TOKENS: usize = 2_000;

#[derive(Clone, Default)]
pub(super) struct Hints {
    /// The name and the type of each variable that has not been placed, in order.
    pub binders: Vec<(String, String)>,
    /// How many alternatives follow the last `==>`.
    pub conclusions: Option<usize>,
}

fn is_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn tokens(mut line: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        line = line.trim_start();
        let first = line.chars().next().filter(|_: &char| !line.starts_with("//"))?;
        let sign = ["<==>", "==>", "||", "::"].into_iter().find(|sign: &&str| line.starts_with(sign));
        let word = line.find(|c: char| !is_word(c)).unwrap_or(line.len());
        let token;
        (token, line) = line.split_at(sign.map_or(word.max(first.len_utf8()), str::len));
        Some(token)
    })
}

impl Hints {
    /// The lines begin with the one that declares the property.
    pub(super) fn new(name: &str, lines: &[&str]) -> Self {
        let name = name.rsplit('.').next().unwrap_or(name);
        let text = lines.iter().take(MAX_TOKENS).flat_map(|line: &&str| tokens(line)).take(MAX_TOKENS);
        let text: Vec<&str> = text.skip_while(|it: &&str| *it != name).take_while(|it: &&str| *it != ";").collect();
        let binder = |window: &[&str]| match window {
            ["(" | ",", name, ":", ty] => Some(((*name).to_owned(), (*ty).to_owned())),
            _ => None,
        };
        let arrow = text.iter().rposition(|token: &&str| *token == "==>");
        Hints {
            binders: text.windows(4).filter_map(binder).collect(),
            conclusions: arrow.map(|arrow: usize| alternatives(&text[arrow + 1..])),
        }
    }
}

/// One more than the number of `||` that no word is further out than.
fn alternatives(text: &[&str]) -> usize {
    let depths = text.iter().scan(0_i32, |depth: &mut i32, token: &&str| {
        *depth += i32::from(*token == "(") - i32::from(*token == ")");
        Some((*depth, *token))
    });
    let depths: Vec<(i32, &str)> = depths.collect();
    let outermost =
        depths.iter().filter(|it: &&(i32, &str)| it.1.starts_with(is_word) || it.1 == "||").map(|it| it.0).min();
    1 + depths.iter().filter(|it: &&(i32, &str)| it.1 == "||" && Some(it.0) == outermost).count()
}
