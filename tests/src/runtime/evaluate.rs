//! Statements and expressions.

use super::syntax::{Expr, Function, Stmt, Type};
use super::value::Value;
use super::world::{Error, Run, Stop, Turn};
use std::rc::Rc;

/// A later one hides an earlier one of its name.
type Locals<'a> = Vec<(&'a str, Value<'a>)>;

enum Flow<'a> {
    Next,
    Break,
    Continue,
    Return(Value<'a>),
}

enum Access<'a> {
    Field(&'a str),
    Key(Value<'a>),
}

impl<'a> Turn<'a, '_> {
    pub fn function(&self, name: &'a str) -> usize {
        let named = &self.system.source.named;
        *named.get(&(self.me.machine, name)).or(named.get(&("", name))).expect("a function of that name")
    }

    pub fn call(&mut self, function: usize, arguments: Vec<Value<'a>>) -> Run<'a, Value<'a>> {
        let source = self.system.source;
        let function = &source.functions[function];
        if let (None, Some(result)) = (&function.body, &function.result) {
            return match source.resolve(result) {
                Type::Named("bool") => Ok(Value::Bool(self.choose(2)? == 1)),
                Type::Named(name) if source.enums.contains_key(name) => {
                    Ok(Value::Int(source.enums[name][self.choose(source.enums[name].len())?]))
                }
                _ => panic!("the result of foreign code is needed"),
            };
        }
        Ok(if let Flow::Return(result) = self.body(function, arguments, &mut Locals::new())? {
            result
        } else {
            Value::Null
        })
    }

    fn body(
        &mut self,
        function: &'a Function<'a>,
        arguments: Vec<Value<'a>>,
        locals: &mut Locals<'a>,
    ) -> Run<'a, Flow<'a>> {
        let (source, outer) = (self.system.source, locals.len());
        for ((name, ty), argument) in function.parameters.iter().zip(arguments) {
            locals.push((name, source.cast(argument.copy(), ty)?));
        }
        locals.extend(function.locals.iter().map(|(name, ty)| (*name, source.default_of(ty))));
        let flow = function.body.as_ref().map_or(Ok(Flow::Next), |body: &Stmt<'a>| self.execute(body, locals));
        locals.truncate(outer);
        flow
    }

    fn read(&self, name: &str, locals: &Locals<'a>) -> Option<Value<'a>> {
        let local = locals.iter().rev().find(|(other, _)| *other == name).map(|(_, value)| value);
        local.or_else(|| self.me.variables.get(name)).cloned()
    }

    fn variable<'v>(&'v mut self, name: &str, locals: &'v mut Locals<'a>) -> Option<&'v mut Value<'a>> {
        let local = locals.iter_mut().rev().find(|(other, _)| *other == name).map(|(_, value)| value);
        local.or_else(|| Rc::make_mut(&mut self.me.variables).get_mut(name))
    }

    fn execute(&mut self, stmt: &'a Stmt<'a>, locals: &mut Locals<'a>) -> Run<'a, Flow<'a>> {
        match stmt {
            Stmt::Block(all) => {
                let mut flows = all.iter().map(|stmt: &Stmt<'a>| self.execute(stmt, locals));
                return flows.find(|flow| !matches!(flow, Ok(Flow::Next))).unwrap_or(Ok(Flow::Next));
            }
            Stmt::Assert(test, message, line) => {
                let holds = self.holds(test, locals)?;
                // C# has no `||` to cut short after a constant.
                if let Some(message) = message.as_ref().filter(|_| !holds || matches!(test, Expr::Word("true"))) {
                    self.evaluate(message, locals)?;
                }
                holds.then_some(()).ok_or(Stop::Error(Error("assert", Some(*line))))?;
            }
            Stmt::Print(text) => {
                let text = self.evaluate(text, locals)?.spelled();
                self.acts.printed.push(text);
            }
            Stmt::Evaluate(expr) => _ = self.evaluate(expr, locals)?,
            Stmt::Return(result) => return self.evaluate(result, locals).map(Flow::Return),
            Stmt::Break => return Ok(Flow::Break),
            Stmt::Continue => return Ok(Flow::Continue),
            Stmt::Change(place, operator, operands) => self.change(place, operator, operands, locals)?,
            Stmt::If(test, branches) => {
                let holds = self.holds(test, locals)?;
                return self.execute(&branches[usize::from(!holds)], locals);
            }
            Stmt::While(test, body) => return self.repeat(body, locals, |turn, locals| turn.holds(test, locals)),
            Stmt::Foreach(item, collection, body) => {
                let collection = self.evaluate(collection, locals)?.copy();
                let mut members = collection.members()?.into_iter();
                return self.repeat(body, locals, |turn: &mut Self, locals: &mut Locals<'a>| {
                    let place = turn.variable(item, locals).expect("the variable of a loop");
                    Ok(members.next().map(|member: &Value<'a>| *place = member.copy()).is_some())
                });
            }
            Stmt::Send(target, event, payload) => {
                let target = self.evaluate(target, locals)?;
                let (event, payload) = self.message(event, payload, locals)?;
                self.send(&target, event, &payload)?;
            }
            Stmt::Announce(event, payload) => {
                let (event, payload) = self.message(event, payload, locals)?;
                self.announce(event, &payload)?;
            }
            Stmt::Raise(event, payload) => {
                let (event, payload) = self.message(event, payload, locals)?;
                return Err(Stop::Raise(event, payload));
            }
            Stmt::Goto(state, payload) => return Err(Stop::Goto(state, self.evaluate(payload, locals)?)),
            Stmt::Receive(cases) => {
                let case = |event: &str| cases.iter().find(|(events, _)| events.contains(&event));
                let (event, payload) = self.receive(|event: &str| case(event).is_some())?;
                let (_, handler) = case(event).ok_or(Stop::Raise("halt", Value::Null))?;
                // The cases are those of a `switch`.
                let flow = self.body(handler, vec![payload], locals)?;
                return Ok(if let Flow::Break = flow { Flow::Next } else { flow });
            }
        }
        Ok(Flow::Next)
    }

    fn repeat(
        &mut self,
        body: &'a Stmt<'a>,
        locals: &mut Locals<'a>,
        mut goes_on: impl FnMut(&mut Self, &mut Locals<'a>) -> Run<'a, bool>,
    ) -> Run<'a, Flow<'a>> {
        while goes_on(self, locals)? {
            match self.execute(body, locals)? {
                Flow::Next | Flow::Continue => {}
                Flow::Break => break,
                done @ Flow::Return(_) => return Ok(done),
            }
        }
        Ok(Flow::Next)
    }

    fn message(
        &mut self,
        event: &'a Expr<'a>,
        payload: &'a Expr<'a>,
        locals: &mut Locals<'a>,
    ) -> Run<'a, (&'a str, Value<'a>)> {
        match (self.evaluate(event, locals)?, self.evaluate(payload, locals)?) {
            (Value::Event(event), payload) => Ok((event, payload)),
            (other, _) => Err(other.unfit().into()),
        }
    }

    fn change(
        &mut self,
        mut place: &'a Expr<'a>,
        operator: &str,
        operands: &'a [Expr<'a>],
        locals: &mut Locals<'a>,
    ) -> Run<'a, ()> {
        let (mut parts, mut keys) = (Vec::new(), Vec::new());
        let name = loop {
            parts.insert(0, place);
            match place {
                Expr::Field(whole, _) => place = whole,
                Expr::Index(operands) => {
                    place = &operands[0];
                    keys.insert(0, &operands[1]);
                }
                Expr::Word(name) => break name,
                _ => panic!("no place"),
            }
        };
        let mut values = self.operands(&keys.into_iter().chain(operands).collect::<Vec<_>>(), locals)?.into_iter();
        let mut access = |part: &&'a Expr<'a>| match part {
            Expr::Field(_, name) => Access::Field(name),
            _ => Access::Key(values.next().unwrap_or_default()),
        };
        let mut path: Vec<Access<'a>> = parts[1..].iter().map(&mut access).collect();
        let mut values: Vec<Value<'a>> = values.map(|value: Value<'a>| value.copy()).collect();
        let last = path.pop_if(|last: &mut Access<'a>| operator == "=" && matches!(last, Access::Key(_)));
        let whole = self.variable(name, locals).expect("a variable");
        let place = path.iter().try_fold(whole, |whole: &mut Value<'a>, access: &Access<'a>| match access {
            Access::Field(name) => whole.field(name),
            Access::Key(key) => whole.at(key),
        })?;
        Ok(if let Some(Access::Key(key)) = last {
            place.put(&key, values.remove(0))
        } else {
            place.change(operator, &values)
        }?)
    }

    /// P's compiler gives each operand a temporary, but for a variable, which is read when the operation is done.
    fn operands(&mut self, all: &[&'a Expr<'a>], locals: &mut Locals<'a>) -> Run<'a, Vec<Value<'a>>> {
        let mut values = all.iter().map(|expr| self.evaluate(expr, locals)).collect::<Run<'a, Vec<Value<'a>>>>()?;
        for (expr, value) in all.iter().zip(&mut values) {
            if let Expr::Word(name) = expr
                && let Some(now) = self.read(name, locals)
            {
                *value = now;
            }
        }
        Ok(values)
    }

    fn holds(&mut self, test: &'a Expr<'a>, locals: &mut Locals<'a>) -> Run<'a, bool> {
        Ok(self.evaluate(test, locals)? == Value::Bool(true))
    }

    pub fn constant(&mut self, expr: &'a Expr<'a>) -> Run<'a, Value<'a>> {
        self.evaluate(expr, &mut Locals::new())
    }

    fn all(&mut self, all: impl IntoIterator<Item = &'a Expr<'a>>, locals: &mut Locals<'a>) -> Run<'a, Vec<Value<'a>>> {
        all.into_iter().map(|expr: &Expr<'a>| Ok(self.evaluate(expr, locals)?.copy())).collect()
    }

    fn evaluate(&mut self, expr: &'a Expr<'a>, locals: &mut Locals<'a>) -> Run<'a, Value<'a>> {
        let source = self.system.source;
        Ok(match expr {
            Expr::Word("null") => Value::Null,
            Expr::Word("this") => Value::Actor(self.id, self.me.machine),
            Expr::Word(truth @ ("true" | "false")) => Value::Bool(*truth == "true"),
            Expr::Word("$" | "$$") => Value::Bool(self.choose(2)? == 1),
            Expr::Word(word) => (self.read(word, locals))
                .or_else(|| self.world.parameters.get(word).cloned())
                .or_else(|| word.parse().ok().or(source.members.get(word).copied()).map(Value::Int))
                .unwrap_or(Value::Event(word)),
            Expr::Float(number) => Value::Float(number.to_bits()),
            Expr::Format(text, parts) => Value::Text(format(text, &self.all(parts, locals)?)),
            Expr::Default(ty) => source.default_of(ty),
            Expr::Tuple(fields) => {
                let values = self.all(fields.iter().map(|(_, field)| field), locals)?;
                Value::Tuple(fields.iter().map(|(name, _)| name.as_str()).zip(values).collect())
            }
            Expr::Field(whole, name) => std::mem::take(self.evaluate(whole, locals)?.field(name)?),
            Expr::Index(operands) => {
                let mut values = self.operands(&operands.each_ref(), locals)?;
                std::mem::take(values.remove(0).at(&values[0])?)
            }
            Expr::New(interface, payload) => {
                let payload = self.evaluate(payload, locals)?;
                self.create(interface, &payload)?
            }
            Expr::Call(name, arguments) => {
                let arguments = self.all(arguments, locals)?;
                self.apply(name, arguments)?
            }
            Expr::Cast(inner, "as", ty) => source.cast(self.evaluate(inner, locals)?, ty)?,
            Expr::Cast(inner, _, ty) => match (self.evaluate(inner, locals)?, source.resolve(ty)) {
                (Value::Int(number), Type::Named("float")) => Value::Float((number as f64).to_bits()),
                (Value::Float(bits), Type::Named("int")) => Value::Int(f64::from_bits(bits) as i64),
                (Value::Actor(actor, old), Type::Named(new)) => {
                    match (source.receives.get(old), source.receives.get(new)) {
                        (Some(old), new) if new.is_none_or(|new| !new.is_subset(old)) => {
                            return Err("cast_succeeds".into());
                        }
                        _ => Value::Actor(actor, new),
                    }
                }
                (Value::Null, _) => return Err("value_is_not_null".into()),
                (same, _) => same,
            },
            Expr::Binary(operator @ ("&&" | "||"), operands) => match self.holds(&operands[0], locals)? {
                first if first == (*operator == "||") => Value::Bool(first),
                _ => self.evaluate(&operands[1], locals)?,
            },
            Expr::Binary(operator, operands) => {
                let values = self.operands(&operands.each_ref(), locals)?;
                values[0].binary(operator, &values[1])?
            }
        })
    }

    fn apply(&mut self, name: &'a str, arguments: Vec<Value<'a>>) -> Run<'a, Value<'a>> {
        Ok(match (name, &arguments[..]) {
            ("!", [truth]) => Value::Bool(*truth == Value::Bool(false)),
            ("-", [Value::Float(bits)]) => Value::Float((-f64::from_bits(*bits)).to_bits()),
            ("-", [number]) => Value::Int(0).binary("-", number)?,
            ("sizeof", [collection]) => Value::Int(collection.members()?.len() as i64),
            ("keys", [map]) => Value::Seq(map.members()?.into_iter().cloned().collect()),
            ("values", [Value::Map(map)]) if map.entries().all(|(_, value)| *value != Value::Null) => {
                Value::Seq(map.entries().map(|(_, value)| value.clone()).collect())
            }
            ("values", _) => return Err("value_is_not_null".into()),
            ("choose", []) => Value::Bool(self.choose(2)? == 1),
            ("choose", [Value::Int(bound @ 0..=10_000)]) => Value::Int(self.choose(1.max(*bound as usize))? as i64),
            ("choose", [Value::Int(_)]) => return Err("choice_exists".into()),
            ("choose", [collection]) => match collection.members()? {
                all if (1..=10_000).contains(&all.len()) => all[self.choose(all.len())?].clone(),
                _ => return Err("choice_exists".into()),
            },
            _ => self.call(self.function(name), arguments)?,
        })
    }
}

fn format(text: &str, parts: &[Value<'_>]) -> String {
    let (mut result, mut characters) = (String::new(), text.chars().peekable());
    while let Some(character) = characters.next() {
        match character {
            '{' if characters.next_if_eq(&'{').is_none() => {
                let hole: String = characters.by_ref().take_while(|it: &char| *it != '}').collect();
                result += &parts[hole.parse::<usize>().expect("the number of a hole")].spelled();
            }
            '}' | '\\' => result.extend(characters.next()),
            plain => result.push(plain),
        }
    }
    result
}
