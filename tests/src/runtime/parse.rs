//! Tokens, types, expressions and statements.

use super::syntax::{Expr, Function, NULL, Stmt, Type, Variables};

/// From the loosest to the tightest.
const LEVELS: [&[&str]; 7] =
    [&["||"], &["&&"], &["==", "!="], &["<", "<=", ">", ">=", "in"], &["as", "to"], &["+", "-"], &["*", "/", "%"]];
const PAIRS: [&str; 10] = ["==", "!=", "<=", ">=", "&&", "||", "+=", "-=", "->", "$$"];

pub struct Parser<'a> {
    /// Each with its line. The next is last.
    tokens: Vec<(&'a str, usize)>,
}

fn token_length(text: &str) -> usize {
    let first = text.chars().next().expect("a character");
    let span = |is_in: fn(char) -> bool| text.find(|it: char| !is_in(it)).unwrap_or(text.len());
    let mut is_escaped = false;
    let is_end = |it: char| {
        !std::mem::replace(&mut is_escaped, false)
            && (it == '"' || {
                is_escaped = it == '\\';
                false
            })
    };
    match first {
        _ if text.starts_with("//") => span(|it: char| it != '\n'),
        _ if text.starts_with("/*") => text[2..].find("*/").expect("the end of a comment") + 4,
        '"' => text[1..].find(is_end).expect("the end of a string") + 2,
        '0'..='9' => span(|it: char| it.is_ascii_digit()),
        'a'..='z' | 'A'..='Z' | '_' => span(|it: char| it.is_ascii_alphanumeric() || it == '_'),
        _ if PAIRS.iter().any(|pair: &&str| text.starts_with(pair)) => 2,
        other => other.len_utf8(),
    }
}

impl<'a> Parser<'a> {
    pub fn new(mut text: &'a str) -> Self {
        let (mut tokens, mut line) = (Vec::new(), 1);
        while !text.is_empty() {
            let (token, rest) = text.split_at(token_length(text));
            let is_blank = token.trim().is_empty() || ["//", "/*", "\u{feff}"].iter().any(|it| token.starts_with(it));
            tokens.extend((!is_blank).then_some((token, line)));
            (text, line) = (rest, line + token.matches('\n').count());
        }
        tokens.reverse();
        Parser { tokens }
    }

    /// Empty at the end.
    pub fn peek(&self, ahead: usize) -> &'a str {
        self.tokens.iter().rev().nth(ahead).map_or("", |(token, _)| token)
    }

    pub fn word(&mut self) -> &'a str {
        self.tokens.pop().expect("the source goes on").0
    }

    pub fn eat(&mut self, token: &str) -> bool {
        self.tokens.pop_if(|(next, _)| *next == token).is_some()
    }

    pub fn expect(&mut self, token: &str) {
        assert!(self.eat(token), "expected `{token}`, found {:?}", self.tokens.last());
    }

    /// What follows this token, if that comes next.
    pub fn after<T>(&mut self, token: &str, item: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.eat(token).then(|| item(self))
    }

    pub fn before<T>(&mut self, token: &str, item: impl FnOnce(&mut Self) -> T) -> T {
        let found = item(self);
        self.expect(token);
        found
    }

    /// Items with commas between them, and then the `end`.
    pub fn list<T>(&mut self, end: &str, mut item: impl FnMut(&mut Self) -> T) -> Vec<T> {
        let mut items = Vec::new();
        while !self.eat(end) {
            items.push(item(self));
            assert!(self.eat(",") || self.peek(0) == end, "expected `{end}`, found {:?}", self.tokens.last());
        }
        items
    }

    /// Each has a name if the `separator` follows one, and else its position.
    fn fields<T>(&mut self, separator: &str, item: fn(&mut Self) -> T) -> Vec<(String, T)> {
        let mut position = 0..;
        self.list(")", |it: &mut Self| match it.peek(1) == separator {
            true => (it.before(separator, Self::word).to_owned(), item(it)),
            false => (position.next().unwrap_or(0).to_string(), item(it)),
        })
    }

    pub fn ty(&mut self) -> Type<'a> {
        match self.word() {
            "(" => Type::Tuple(self.fields(":", Self::ty)),
            kind if self.eat("[") => {
                self.list("]", Self::ty);
                Type::Collection(kind)
            }
            name => Type::Named(name),
        }
    }

    /// After `var` or `param`.
    pub fn variables(&mut self) -> Variables<'a> {
        let (names, ty) = (self.list(":", Self::word), self.before(";", Self::ty));
        names.into_iter().map(|name: &str| (name, ty.clone())).collect()
    }

    /// From its parameters on, which may be left out.
    pub fn function(&mut self) -> Function<'a> {
        let parameter = |it: &mut Self| (it.before(":", Self::word), it.ty());
        let parameters = self.after("(", |it: &mut Self| it.list(")", parameter)).unwrap_or_default();
        let mut function = Function { parameters, result: self.after(":", Self::ty), ..Function::default() };
        self.after("creates", Self::word);
        if !self.eat(";") {
            self.expect("{");
            while self.eat("var") {
                function.locals.extend(self.variables());
            }
            function.body = Some(self.block());
        }
        function
    }

    fn block(&mut self) -> Stmt<'a> {
        Stmt::Block(std::iter::from_fn(|| (!self.eat("}")).then(|| self.statement())).collect())
    }

    fn bracketed(&mut self) -> Expr<'a> {
        self.expect("(");
        self.before(")", Self::expr)
    }

    fn payload(&mut self) -> Expr<'a> {
        self.before(";", |it: &mut Self| it.after(",", Self::expr)).unwrap_or(NULL)
    }

    fn statement(&mut self) -> Stmt<'a> {
        let first = self.tokens.pop().expect("a statement");
        match first.0 {
            "{" => self.block(),
            ";" => Stmt::Block(Vec::new()),
            "assert" => {
                let line = self.tokens.last().map_or(0, |(_, line)| *line);
                Stmt::Assert(self.expr(), self.before(";", |it: &mut Self| it.after(",", Self::expr)), line)
            }
            "print" => Stmt::Print(self.before(";", Self::expr)),
            "return" => Stmt::Return(self.list(";", Self::expr).pop().unwrap_or(NULL)),
            "break" => self.before(";", |_| Stmt::Break),
            "continue" => self.before(";", |_| Stmt::Continue),
            "if" => {
                let (test, then) = (self.bracketed(), self.statement());
                Stmt::If(test, [then, self.after("else", Self::statement).unwrap_or(Stmt::Block(Vec::new()))].into())
            }
            "while" => Stmt::While(self.bracketed(), self.statement().into()),
            "foreach" => {
                self.expect("(");
                Stmt::Foreach(self.before("in", Self::word), self.before(")", Self::expr), self.statement().into())
            }
            "send" => Stmt::Send(self.before(",", Self::expr), self.expr(), self.payload()),
            "announce" => Stmt::Announce(self.expr(), self.payload()),
            "raise" => Stmt::Raise(self.expr(), self.payload()),
            "goto" => Stmt::Goto(self.word(), self.payload()),
            "receive" => {
                self.expect("{");
                let case = |it: &mut Self| (it.list(":", Self::word), it.function());
                Stmt::Receive(self.before("}", |it: &mut Self| std::iter::from_fn(|| it.after("case", case)).collect()))
            }
            _ => {
                self.tokens.push(first);
                let place = self.operand();
                let (operator, operands) = match self.word() {
                    ";" => return Stmt::Evaluate(place),
                    "+=" if self.eat("(") => ("+=", self.list(")", Self::expr)),
                    other => (other, vec![self.expr()]),
                };
                self.before(";", |_| Stmt::Change(place, operator, operands))
            }
        }
    }

    pub fn expr(&mut self) -> Expr<'a> {
        self.level(0)
    }

    fn level(&mut self, least: usize) -> Expr<'a> {
        let mut left = self.operand();
        while let Some(level) = (least..LEVELS.len()).find(|it: &usize| LEVELS[*it].contains(&self.peek(0))) {
            left = match self.word() {
                cast @ ("as" | "to") => Expr::Cast(left.into(), cast, self.ty()),
                operator => Expr::Binary(operator, [left, self.level(level + 1)].into()),
            };
        }
        left
    }

    fn operand(&mut self) -> Expr<'a> {
        let mut expr = self.primary();
        loop {
            expr = match () {
                _ if self.eat(".") => Expr::Field(expr.into(), self.word()),
                _ if self.eat("[") => Expr::Index([expr, self.before("]", Self::expr)].into()),
                _ => return expr,
            };
        }
    }

    fn primary(&mut self) -> Expr<'a> {
        let float = |whole: &str, fraction: &str| Expr::Float(format!("{whole}.{fraction}").parse().expect("a float"));
        let unquoted = |text: &'a str| &text[1..text.len() - 1];
        match self.word() {
            sign @ ("!" | "-") => Expr::Call(sign, vec![self.operand()]),
            "." => float("0", self.word()),
            whole if whole.parse::<i64>().is_ok() && self.eat(".") => float(whole, self.word()),
            text if text.starts_with('"') => Expr::Format(unquoted(text), Vec::new()),
            "(" if self.peek(1) == "=" => Expr::Tuple(self.fields("=", Self::expr)),
            "(" => match self.expr() {
                only if self.eat(")") => only,
                first => {
                    self.expect(",");
                    tuple([first].into_iter().chain(self.list(")", Self::expr)))
                }
            },
            "new" => {
                let (name, mut arguments) = (self.before("(", Self::word), self.list(")", Self::expr));
                Expr::New(
                    name,
                    if arguments.len() > 1 { tuple(arguments) } else { arguments.pop().unwrap_or(NULL) }.into(),
                )
            }
            "default" if self.eat("(") => Expr::Default(self.before(")", Self::ty)),
            "format" if self.eat("(") => {
                let text = unquoted(self.word());
                self.eat(",");
                Expr::Format(text, self.list(")", Self::expr))
            }
            name if self.eat("(") => Expr::Call(name, self.list(")", Self::expr)),
            word => Expr::Word(word),
        }
    }
}

fn tuple<'a>(parts: impl IntoIterator<Item = Expr<'a>>) -> Expr<'a> {
    Expr::Tuple(parts.into_iter().enumerate().map(|(position, part)| (position.to_string(), part)).collect())
}
