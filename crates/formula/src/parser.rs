//! A precedence-climbing parser, with the precedence of mathematics.

use crate::lexer::{self, Token};
use crate::scope::{KEYWORDS, nearest_name};
use crate::tree::{Binary, Node, Unary};
use crate::{FormulaError, Scope};

/// The deepest nesting of brackets and operators, which bounds the stack that evaluation needs.
const DEEPEST: usize = 250;
/// The longest formula, in bytes.
const LONGEST: usize = 1 << 16;

/// How tightly operators bind, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Anything,
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Sign,
    Power,
}

fn infix(token: Token<'_>) -> Option<(Binary, Binding)> {
    let (Token::Symbol(text) | Token::Name(text)) = token else { return None };
    Some(match text {
        "or" => (Binary::Or, Binding::Or),
        "and" => (Binary::And, Binding::And),
        "<" => (Binary::Less, Binding::Comparison),
        "<=" => (Binary::LessOrEqual, Binding::Comparison),
        ">" => (Binary::Greater, Binding::Comparison),
        ">=" => (Binary::GreaterOrEqual, Binding::Comparison),
        "==" => (Binary::Equal, Binding::Comparison),
        "!=" => (Binary::NotEqual, Binding::Comparison),
        "+" => (Binary::Add, Binding::Sum),
        "-" => (Binary::Subtract, Binding::Sum),
        "*" => (Binary::Multiply, Binding::Product),
        "/" => (Binary::Divide, Binding::Product),
        "^" => (Binary::Power, Binding::Power),
        _ => return None,
    })
}

pub(crate) fn parse(text: &str, scope: &Scope) -> Result<Node, FormulaError> {
    if text.len() > LONGEST {
        let cause = format!("the formula is longer than {LONGEST} bytes");
        return Err(FormulaError { offset: 0, cause });
    }
    let mut parser = Parser { tokens: lexer::tokens(text)?, next: 0, nesting: 0, scope };
    let root = parser.expression(Binding::Anything)?;
    match parser.peek() {
        Token::End => Ok(root),
        Token::Symbol(")") => parser.refuse("this `)` has no `(`"),
        Token::Symbol(",") => {
            parser.refuse("a `,` only separates arguments; decimals take a point")
        }
        _ => parser.refuse("an operator is missing here; write products with `*`"),
    }
}

struct Parser<'a> {
    tokens: Vec<(usize, Token<'a>)>,
    next: usize,
    nesting: usize,
    scope: &'a Scope,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.next].1
    }

    fn accept(&mut self, token: Token<'_>) -> bool {
        let found = self.peek() == token;
        self.next += usize::from(found);
        found
    }

    fn refuse<T>(&self, cause: impl Into<String>) -> Result<T, FormulaError> {
        self.refuse_at(self.next, cause)
    }

    fn refuse_at<T>(&self, token: usize, cause: impl Into<String>) -> Result<T, FormulaError> {
        Err(FormulaError { offset: self.tokens[token].0, cause: cause.into() })
    }

    fn check_depth(&self, depth: usize) -> Result<(), FormulaError> {
        if depth > DEEPEST {
            return self.refuse(format!("the formula is more than {DEEPEST} operations deep"));
        }
        Ok(())
    }

    /// Reads operators that bind more tightly than `outer`.
    fn expression(&mut self, outer: Binding) -> Result<Node, FormulaError> {
        self.nesting += 1;
        self.check_depth(self.nesting)?;
        let mut left = self.operand()?;
        // The right side of the last comparison, so that `a < x < b` means `a < x and x < b`.
        let mut compared: Option<Node> = None;
        while let Some((operator, binding)) = infix(self.peek()).filter(|&(_, b)| b > outer) {
            self.next += 1;
            // A power groups to the right.
            let right =
                self.expression(if binding == Binding::Power { Binding::Sign } else { binding })?;
            let is_comparison = binding == Binding::Comparison;
            if is_comparison && compared.as_ref().is_some_and(|middle| middle.compares()) {
                return self.refuse("join these comparisons with `and`");
            }
            let middle = std::mem::replace(&mut compared, is_comparison.then(|| right.clone()));
            left = match middle.filter(|_| is_comparison) {
                Some(middle) => {
                    Node::binary(Binary::And, left, Node::binary(operator, middle, right))
                }
                None => Node::binary(operator, left, right),
            };
            self.check_depth(left.depth())?;
        }
        self.nesting -= 1;
        Ok(left)
    }

    fn operand(&mut self) -> Result<Node, FormulaError> {
        let (start, token) = (self.next, self.peek());
        if token == Token::End {
            return self.refuse("the formula ends where a value is expected");
        }
        self.next += 1;
        match token {
            Token::Number(value) => Ok(Node::Number(value)),
            Token::Symbol("+") => self.expression(Binding::Sign),
            Token::Symbol("-") => Ok(Node::unary(Unary::Negate, self.expression(Binding::Sign)?)),
            Token::Name("not") => Ok(Node::unary(Unary::Not, self.expression(Binding::Not)?)),
            Token::Symbol("(") => {
                let inner = self.expression(Binding::Anything)?;
                self.close(start)?;
                Ok(inner)
            }
            Token::Name(name) if infix(token).is_none() => match self.scope.value(name) {
                Some(value) => Ok(value),
                None => match self.scope.foreign_variable(name) {
                    Some(cause) if self.scope.table(name).is_none() => self.refuse_at(start, cause),
                    _ => self.call(name, start),
                },
            },
            _ => self.refuse_at(start, "a value is expected here"),
        }
    }

    fn close(&mut self, opening: usize) -> Result<(), FormulaError> {
        match self.peek() {
            _ if self.accept(Token::Symbol(")")) => Ok(()),
            Token::End => self.refuse_at(opening, "this `(` is never closed"),
            _ => self.refuse("an operator or `)` is expected here"),
        }
    }

    fn call(&mut self, name: &str, start: usize) -> Result<Node, FormulaError> {
        let function = Unary::FUNCTIONS.iter().find(|entry| entry.0 == name).map(|entry| entry.1);
        let table = self.scope.table(name);
        if function.is_none() && table.is_none() && !KEYWORDS.contains(&name) {
            let nearest =
                if name == "ln" { Some("log") } else { nearest_name(name, self.scope.names()) };
            let hint =
                nearest.map(|known| format!("; did you mean `{known}`?")).unwrap_or_default();
            return self.refuse_at(start, format!("unknown name `{name:.64}`{hint}"));
        }
        if !self.accept(Token::Symbol("(")) {
            return self.refuse(format!("`{name}` needs its arguments in brackets"));
        }
        let mut arguments = vec![self.expression(Binding::Anything)?];
        while self.accept(Token::Symbol(",")) {
            arguments.push(self.expression(Binding::Anything)?);
        }
        self.close(start + 1)?;
        let wrong_count = |count: &str| self.refuse_at(start, format!("`{name}` takes {count}"));
        match (function, table, name) {
            (Some(_), ..) | (_, Some(_), _) if arguments.len() != 1 => wrong_count("one argument"),
            (Some(function), ..) => Ok(Node::unary(function, arguments.remove(0))),
            (_, Some(table), _) => Ok(Node::table(table, arguments.remove(0))),
            (.., "if") => match arguments.try_into() {
                Ok(arguments) => Ok(Node::choice(arguments)),
                Err(_) => wrong_count("three arguments: if(test, then, otherwise)"),
            },
            _ if arguments.len() < 2 => wrong_count("two or more arguments"),
            _ => {
                let operator = if name == "min" { Binary::Min } else { Binary::Max };
                let first = arguments.remove(0);
                arguments.into_iter().try_fold(first, |left, right| {
                    self.check_depth(left.depth())?;
                    Ok(Node::binary(operator, left, right))
                })
            }
        }
    }
}
