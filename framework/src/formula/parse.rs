//! From a formula's text to its program.
//!
//! The crates that evaluate expressions read `-x^2` as `(-x)^2`, or lack comparisons or `if`. So the grammar is here.

use std::f64::consts::{E, PI};

use winnow::Parser as _;
use winnow::ascii::float;
use winnow::error::EmptyError;
use winnow::token::take_while;

use super::constants::Constants;
use super::program::Operation::Binary;
use super::program::{self, FLAT, FUNCTIONS, Operation, POWER, Program, STACK, truth};
use crate::input::suggest;
use crate::{Error, Result};

/// In bytes. A Fourier series of several hundred terms fits.
const LONGEST: usize = 1 << 16;
const DEEPEST: usize = 32;
pub(super) const NUMBERS: [(&str, f64); 2] = [("pi", PI), ("e", E)];

type Operator = (&'static str, Operation);

/// The operators that group from the left, from those that bind least to those that bind most.
const LEVELS: [&[Operator]; 5] = [
    &[("||", Binary(|a, b| truth(a, b, a != 0.0 || b != 0.0), FLAT))],
    &[("&&", Binary(|a, b| truth(a, b, a != 0.0 && b != 0.0), FLAT))],
    &[
        ("<=", Binary(|a, b| truth(a, b, a <= b), FLAT)),
        (">=", Binary(|a, b| truth(a, b, a >= b), FLAT)),
        ("==", Binary(|a, b| truth(a, b, a == b), FLAT)),
        ("!=", Binary(|a, b| truth(a, b, a != b), FLAT)),
        ("<", Binary(|a, b| truth(a, b, a < b), FLAT)),
        (">", Binary(|a, b| truth(a, b, a > b), FLAT)),
    ],
    &[("+", Binary(|a, b| a + b, |_, _| [1.0, 1.0])), ("-", Binary(|a, b| a - b, |_, _| [1.0, -1.0]))],
    &[
        ("*", Binary(|a, b| a * b, |a, b| [b, a])),
        ("/", Binary(|a, b| a / b, |a, b| [1.0 / b, -a / (b * b)])),
    ],
];
const COMPARISONS: usize = 2;

pub(super) fn parse(text: &str, variables: &[&'static str], constants: &Constants) -> Result<Program> {
    if text.len() > LONGEST {
        return Err(Error::input(format!("a formula has at most {LONGEST} characters; use a table instead")));
    }
    if text.trim_end().to_lowercase().ends_with(".csv") {
        return Err(Error::input(format!("to read a table from a file, write {{ csv = {text:?} }}")));
    }
    let program = Program { text: String::new(), variables: variables.into(), operations: Vec::new() };
    let mut parser =
        Parser { text, rest: text, copied: 0, variables, constants, depth: 0, height: 0, program };
    parser.level(0)?;
    if !parser.rest.trim().is_empty() {
        return Err(
            parser.fault("an operator belongs here, such as `*`; decimals take a point, and powers `^`")
        );
    }
    parser.program.text += &text[parser.copied..];
    Ok(parser.program)
}

struct Parser<'a> {
    text: &'a str,
    /// What has not been read yet.
    rest: &'a str,
    /// How much of `text` is in the program's own.
    copied: usize,
    variables: &'a [&'a str],
    constants: &'a Constants,
    depth: usize,
    /// The numbers that the program so far leaves on the stack.
    height: usize,
    program: Program,
}

impl Parser<'_> {
    fn offset(&self) -> usize {
        self.text.len() - self.rest.len()
    }

    fn fault(&self, message: impl std::fmt::Display) -> Error {
        /// The characters that are quoted on each side of the fault.
        const QUOTED: usize = 40;
        let offset = self.text.len() - self.rest.trim_start().len();
        let place = self.text[..offset].chars().count();
        let quote: String =
            self.text.chars().take(place + QUOTED).skip(place.saturating_sub(QUOTED)).collect();
        Error::input(format!("in the formula `{quote}`, at character {}: {message}", place + 1))
    }

    /// Reads `symbol`, if it comes next.
    fn take(&mut self, symbol: &str) -> bool {
        let after = self.rest.trim_start().strip_prefix(symbol);
        self.rest = after.unwrap_or(self.rest);
        after.is_some()
    }

    /// Adds an operation; or its result, if its operands are known already.
    fn emit(&mut self, operation: Operation) -> Result<()> {
        self.height = self.height + 1 - operation.operands();
        if self.height > STACK {
            return Err(self.fault("this is nested too deeply; name parts of it in [constants]"));
        }
        let operations = &mut self.program.operations;
        let first = operations.len() - operation.operands();
        let is_known = operations[first..].iter().all(|operand| matches!(operand, Operation::Number(_)));
        operations.push(operation);
        if is_known && operation.operands() > 0 {
            let value = program::run(&operations[first..], &[]);
            operations.truncate(first);
            operations.push(Operation::Number(value));
        }
        Ok(())
    }

    fn level(&mut self, level: usize) -> Result<()> {
        let Some(operators) = LEVELS.get(level) else { return self.signed() };
        self.level(level + 1)?;
        for count in 0.. {
            let Some((_, operation)) = operators.iter().find(|(symbol, _)| self.take(symbol)) else { break };
            if level == COMPARISONS && count > 0 {
                return Err(self.fault("comparisons do not chain; write `a < b && b < c`"));
            }
            self.level(level + 1)?;
            self.emit(*operation)?;
        }
        Ok(())
    }

    /// A power, with any signs before it. All nesting comes through here.
    fn signed(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(self.fault(format_args!("a formula is nested at most {DEEPEST} deep")));
        }
        if self.take("-") {
            self.signed()?;
            self.emit(Operation::Unary(|a| -a, |_| -1.0))?;
        } else if self.take("+") {
            self.signed()?;
        } else {
            self.value()?;
            if self.take("^") || self.take("**") {
                self.signed()?;
                self.emit(POWER)?;
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn value(&mut self) -> Result<()> {
        if self.take("(") {
            self.level(0)?;
            return if self.take(")") { Ok(()) } else { Err(self.fault("a `)` belongs here")) };
        }
        self.rest = self.rest.trim_start();
        let mut after = self.rest;
        if after.starts_with(|letter: char| letter.is_ascii_digit() || letter == '.') {
            let number =
                float::<_, f64, EmptyError>(&mut after).map_err(|_| self.fault("this is not a number"))?;
            self.rest = after;
            return self.emit(Operation::Number(number));
        }
        let name = take_while::<_, _, EmptyError>(1.., is_in_name).parse_next(&mut after);
        let name = name.map_err(|_| self.fault("a number, a name or a `(` belongs here"))?;
        if after.trim_start().starts_with('(') { self.call(name) } else { self.name(name) }
    }

    fn call(&mut self, name: &str) -> Result<()> {
        let Some(&(_, operation)) = FUNCTIONS.iter().find(|(known, _)| *known == name) else {
            let hint = suggest(name, FUNCTIONS.iter().map(|(known, _)| *known));
            return Err(self.fault(format_args!("unknown function `{name}`; {hint}")));
        };
        self.rest = &self.rest[name.len()..];
        let count = operation.operands();
        let wrong_count =
            |parser: &Self| parser.fault(format_args!("`{name}` takes {count} value(s), then a `)`"));
        for index in 0..count {
            if !self.take(if index == 0 { "(" } else { "," }) {
                return Err(wrong_count(self));
            }
            self.level(0)?;
        }
        if self.take(")") { self.emit(operation) } else { Err(wrong_count(self)) }
    }

    fn name(&mut self, name: &str) -> Result<()> {
        let operation = if let Some(index) = self.variables.iter().position(|known| *known == name) {
            if self.constants.get(name).is_some() {
                return Err(
                    self.fault(format_args!("`{name}` has a meaning of its own here; rename the constant"))
                );
            }
            Operation::Variable(index)
        } else if let Some(value) = self.constants.get(name) {
            self.program.text += &format!("{}({value:?})", &self.text[self.copied..self.offset()]);
            self.copied = self.offset() + name.len();
            Operation::Number(value)
        } else if let Some(&(_, value)) = NUMBERS.iter().find(|(known, _)| *known == name) {
            Operation::Number(value)
        } else {
            let known = self.variables.iter().copied().chain(NUMBERS.map(|(known, _)| known));
            let hint = suggest(name, known.chain(self.constants.names()));
            return Err(self.fault(format_args!("unknown name `{name}`; {hint}")));
        };
        self.rest = &self.rest[name.len()..];
        self.emit(operation)
    }
}

pub(super) fn is_in_name(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}
