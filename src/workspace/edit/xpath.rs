//! Translates XPath 1.0 into the part of it that uppsala gets right.
//!
//! uppsala reads only ASCII names, takes the element `div` for an operator and `and (` for a call,
//! has no `(//b)[1]`, looks only at the first node for `<` and `>`, and finds `@a != 'x'` true
//! where there is no `a`. In an edit, each of these would change the wrong nodes or none. The
//! translation also makes a name without a prefix match the default namespace.

use foldhash::HashMap;

use crate::syntax::is_name;

/// Stand for `position()` and `last()` in a [`Step::Filter`]. No XPath can hold them.
pub(super) const POSITION: &str = "\0p";
pub(super) const LAST: &str = "\0l";
pub(super) const NOT_NODES: &str = "it gives a value, not nodes";
const MAX_NESTING: usize = 32;
const NODE_TYPES: [&str; 4] = ["node", "text", "comment", "processing-instruction"];
/// From the loosest to the tightest.
const OPERATORS: [&[&str]; 6] = [
    &["or"],
    &["and"],
    &["=", "!="],
    &["<=", ">=", "<", ">"],
    &["+", "-"],
    &["*", "div", "mod"],
];

/// One stage of a selection. It takes the nodes that the stage before it gave.
pub(super) enum Step {
    /// An expression to evaluate at each node.
    Path(String),
    /// A predicate on the nodes taken together.
    Filter(String),
    Union(Vec<Vec<Step>>),
}

enum Value {
    Nodes(Vec<Step>),
    Literal(String),
    Other(String),
}

type Parsed<T> = Result<T, String>;

/// The stages of `xpath`, in which `prefixes` are the document's own.
pub(super) fn translate(xpath: &str, prefixes: &HashMap<&str, &str>) -> Parsed<Vec<Step>> {
    let mut parser = Parser {
        rest: xpath,
        prefixes,
        nesting: 0,
        in_filter: false,
    };
    let value = parser.expression()?;
    if !parser.rest.trim_start().is_empty() || xpath.contains('\0') {
        return Err(parser.expected("the end"));
    }
    value.into_nodes()
}

impl Value {
    fn into_nodes(self) -> Parsed<Vec<Step>> {
        match self {
            Self::Nodes(steps) => Ok(steps),
            _ => Err(NOT_NODES.to_owned()),
        }
    }

    fn spelt(&self) -> Parsed<String> {
        match self {
            Self::Nodes(steps) => Ok(format!("({})", alternatives(steps)?.join(" | "))),
            Self::Literal(text) | Self::Other(text) => Ok(text.clone()),
        }
    }
}

/// Plain paths that together give the nodes of `steps`.
fn alternatives(steps: &[Step]) -> Parsed<Vec<String>> {
    let mut paths: Vec<String> = Vec::new();
    for step in steps {
        match step {
            Step::Path(path) if paths.is_empty() => paths.push(path.clone()),
            Step::Path(path) => paths.iter_mut().for_each(|start| start.extend(["/", path])),
            Step::Union(branches) => {
                for branch in branches {
                    paths.extend(alternatives(branch)?);
                }
            }
            Step::Filter(_) => return Err("`(...)[...]` works only at the start".to_owned()),
        }
    }
    Ok(paths)
}

fn combine(left: Value, operator: &str, right: Value) -> Parsed<Value> {
    let some_node = |steps: &[Step], test: String| {
        let tested = |path: &String| format!("{path}/self::node()[{test}]");
        let paths: Vec<_> = alternatives(steps)?.iter().map(tested).collect();
        Parsed::Ok(format!("boolean({})", paths.join(" | ")))
    };
    let (a, b) = (left.spelt()?, right.spelt()?);
    let compares = matches!(operator, "!=" | "<" | "<=" | ">" | ">=");
    Ok(Value::Other(match (&left, operator, &right) {
        (_, "and" | "or", _) => format!("({a} {operator} boolean({b}))"),
        (_, "div" | "mod", _) => format!("({a} {operator} number({b}))"),
        (Value::Nodes(steps), _, Value::Literal(_)) if compares => {
            some_node(steps, format!(". {operator} {b}"))?
        }
        (Value::Literal(_), _, Value::Nodes(steps)) if compares => {
            some_node(steps, format!("{a} {operator} ."))?
        }
        (Value::Nodes(_), "!=", Value::Nodes(_)) => {
            format!("({a} != {b} and boolean({a}) and boolean({b}))")
        }
        (Value::Nodes(_), "!=", _) => format!("({a} != {b} and boolean({a}))"),
        (_, "!=", Value::Nodes(_)) => format!("({a} != {b} and boolean({b}))"),
        _ => format!("({a} {operator} {b})"),
    }))
}

fn quoted(text: &str) -> String {
    let quote = if text.contains('\'') { '"' } else { '\'' };
    format!("{quote}{text}{quote}")
}

struct Parser<'a> {
    rest: &'a str,
    prefixes: &'a HashMap<&'a str, &'a str>,
    nesting: usize,
    /// The innermost predicate is that of a [`Step::Filter`].
    in_filter: bool,
}

impl<'a> Parser<'a> {
    fn sees(&mut self, token: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.starts_with(token)
    }

    fn eat(&mut self, token: &str) -> bool {
        let seen = self.sees(token);
        if seen {
            self.rest = &self.rest[token.len()..];
        }
        seen
    }

    fn expect(&mut self, token: &str) -> Parsed<()> {
        self.eat(token)
            .then_some(())
            .ok_or_else(|| self.expected(&format!("`{token}`")))
    }

    fn expected(&self, what: &str) -> String {
        match self.rest.trim_start() {
            "" => format!("expected {what} at its end"),
            rest => format!("expected {what} before `{rest}`"),
        }
    }

    /// The name without a colon that comes next, if any, and what follows it.
    fn peek_name(&self) -> Option<(&'a str, &'a str)> {
        let rest = self.rest.trim_start();
        let ends = |c: char| c.is_ascii() && !c.is_ascii_alphanumeric() && !"-._".contains(c);
        let (name, after) = rest.split_at(rest.find(ends).unwrap_or(rest.len()));
        is_name(name).then_some((name, after))
    }

    fn name(&mut self) -> Parsed<&'a str> {
        let (name, after) = self.peek_name().ok_or_else(|| self.expected("a name"))?;
        self.rest = after;
        Ok(name)
    }

    fn expression(&mut self) -> Parsed<Value> {
        if self.nesting == MAX_NESTING {
            return Err("it is nested too deeply".to_owned());
        }
        self.nesting += 1;
        let value = self.binary(0);
        self.nesting -= 1;
        value
    }

    fn binary(&mut self, level: usize) -> Parsed<Value> {
        let Some(operators) = OPERATORS.get(level) else {
            return self.unary();
        };
        let mut left = self.binary(level + 1)?;
        while let Some(operator) = operators.iter().find(|operator| self.eat(operator)) {
            left = combine(left, operator, self.binary(level + 1)?)?;
        }
        Ok(left)
    }

    fn unary(&mut self) -> Parsed<Value> {
        let mut signs = String::new();
        while self.eat("-") {
            signs.push('-');
        }
        let mut value = self.path()?;
        if self.sees("|") {
            let mut branches = vec![value.into_nodes()?];
            while self.eat("|") {
                branches.push(self.path()?.into_nodes()?);
            }
            value = Value::Nodes(vec![Step::Union(branches)]);
        }
        Ok(match value {
            value if signs.is_empty() => value,
            Value::Literal(text) => Value::Literal(signs + &text),
            value => Value::Other(signs + &value.spelt()?),
        })
    }

    fn path(&mut self) -> Parsed<Value> {
        let Some(value) = self.primary()? else {
            return Ok(Value::Nodes(vec![Step::Path(self.location()?)]));
        };
        if !self.sees("[") && !self.sees("/") {
            return Ok(value);
        }
        let mut steps = value.into_nodes()?;
        while let Some(predicate) = self.predicate(true)? {
            steps.push(Step::Filter(predicate));
        }
        if self.sees("/") {
            steps.push(Step::Path(format!(".{}", self.location()?)));
        }
        Ok(Value::Nodes(steps))
    }

    fn primary(&mut self) -> Parsed<Option<Value>> {
        if self.eat("(") {
            let value = self.expression()?;
            return self.expect(")").map(|()| Some(value));
        } else if let Some(literal) = self.literal()? {
            return Ok(Some(Value::Literal(literal.to_owned())));
        }
        match self.peek_name() {
            Some((name, after))
                if after.trim_start().starts_with('(') && !NODE_TYPES.contains(&name) =>
            {
                self.rest = after;
                self.call(name).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// A string with its quotes, or a number.
    fn literal(&mut self) -> Parsed<Option<&'a str>> {
        let rest = self.rest.trim_start();
        let length = match rest.as_bytes() {
            &[quote @ (b'"' | b'\''), ..] => {
                rest[1..]
                    .find(char::from(quote))
                    .ok_or("a quote is never closed")?
                    + 2
            }
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => rest
                .bytes()
                .take_while(|byte| matches!(byte, b'0'..=b'9' | b'.'))
                .count(),
            _ => return Ok(None),
        };
        self.rest = &rest[length..];
        Ok(Some(&rest[..length]))
    }

    fn call(&mut self, name: &str) -> Parsed<Value> {
        self.expect("(")?;
        let mut arguments = Vec::new();
        while !self.eat(")") {
            if !arguments.is_empty() && !self.eat(",") {
                return Err(self.expected("`,` or `)`"));
            }
            arguments.push(self.expression()?.spelt()?);
        }
        let call = format!("{name}({})", arguments.join(", "));
        Ok(match name {
            "position" if self.in_filter => Value::Other(POSITION.to_owned()),
            "last" if self.in_filter => Value::Other(LAST.to_owned()),
            "id" => Value::Nodes(vec![Step::Path(call)]),
            _ => Value::Other(call),
        })
    }

    fn predicate(&mut self, in_filter: bool) -> Parsed<Option<String>> {
        if !self.eat("[") {
            return Ok(None);
        }
        let outer = std::mem::replace(&mut self.in_filter, in_filter);
        let predicate = self.expression()?.spelt()?;
        self.in_filter = outer;
        self.expect("]").map(|()| Some(predicate))
    }

    fn location(&mut self) -> Parsed<String> {
        let mut path = String::new();
        loop {
            match ["//", "/"].into_iter().find(|slashes| self.eat(slashes)) {
                Some("/") if path.is_empty() && !self.sees_step() => return Ok("/.".to_owned()),
                Some(slashes) => path.push_str(slashes),
                None if path.is_empty() => {}
                None => return Ok(path),
            }
            path += &self.step()?;
        }
    }

    fn sees_step(&mut self) -> bool {
        self.peek_name().is_some() || [".", "@", "*"].iter().any(|token| self.sees(token))
    }

    fn step(&mut self) -> Parsed<String> {
        let mut step = if self.eat("..") {
            "parent::node()".to_owned()
        } else if self.eat(".") {
            "self::node()".to_owned()
        } else if self.eat("@") {
            format!("@{}", self.node_test()?)
        } else if let Some((axis, after)) = self.peek_name()
            && let Some(rest) = after.trim_start().strip_prefix("::")
        {
            self.rest = rest;
            format!("{axis}::{}", self.node_test()?)
        } else {
            self.node_test()?
        };
        while let Some(predicate) = self.predicate(false)? {
            step += &format!("[{predicate}]");
        }
        Ok(step)
    }

    fn node_test(&mut self) -> Parsed<String> {
        if self.eat("*") {
            return Ok("*".to_owned());
        }
        let name = self.name()?;
        if NODE_TYPES.contains(&name) && self.eat("(") {
            let target = self.literal()?.map(|target| format!("[name() = {target}]"));
            self.expect(")")?;
            return Ok(format!("{name}(){}", target.unwrap_or_default()));
        } else if !self.eat(":") {
            return Ok(format!("*[name() = '{name}']"));
        }
        let mut test = format!("starts-with(name(), '{name}:')");
        if let Some(uri) = self.prefixes.get(name) {
            test += &format!(" or namespace-uri() = {}", quoted(uri));
        }
        Ok(match self.eat("*") {
            true => format!("*[{test}]"),
            false => format!("*[local-name() = '{}'][{test}]", self.name()?),
        })
    }
}
