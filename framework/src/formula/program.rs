//! A formula once it is parsed: operations on a stack of numbers.

/// The most numbers that a program may have on its stack.
pub(super) const STACK: usize = 64;

#[derive(Clone, Copy, Debug)]
pub(super) enum Operation {
    Number(f64),
    Variable(usize),
    Unary(fn(f64) -> f64),
    Binary(fn(f64, f64) -> f64),
    /// Takes a condition, then its values for true and for false.
    If,
}

impl Operation {
    /// How many numbers it takes off the stack. It puts one back.
    pub fn operands(self) -> usize {
        match self {
            Self::Number(_) | Self::Variable(_) => 0,
            Self::Unary(_) => 1,
            Self::Binary(_) => 2,
            Self::If => 3,
        }
    }
}

/// `holds` as 1 or 0; but NaN if `a` or `b` is, so that a comparison cannot hide one.
pub(super) fn truth(a: f64, b: f64, holds: bool) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { f64::from(holds) }
}

/// Every function, by name.
pub(super) const FUNCTIONS: &[(&str, Operation)] = {
    use Operation::{Binary, If, Unary};
    &[
        ("abs", Unary(f64::abs)),
        ("sign", Unary(|a| if a == 0.0 { 0.0 } else { a.signum() })),
        ("sqrt", Unary(f64::sqrt)),
        ("exp", Unary(f64::exp)),
        ("ln", Unary(f64::ln)),
        ("log", Unary(f64::ln)),
        ("log10", Unary(f64::log10)),
        ("sin", Unary(f64::sin)),
        ("cos", Unary(f64::cos)),
        ("tan", Unary(f64::tan)),
        ("asin", Unary(f64::asin)),
        ("acos", Unary(f64::acos)),
        ("atan", Unary(f64::atan)),
        ("sinh", Unary(f64::sinh)),
        ("cosh", Unary(f64::cosh)),
        ("tanh", Unary(f64::tanh)),
        ("floor", Unary(f64::floor)),
        ("ceil", Unary(f64::ceil)),
        ("round", Unary(f64::round)),
        ("atan2", Binary(f64::atan2)),
        ("hypot", Binary(f64::hypot)),
        ("pow", Binary(power)),
        ("mod", Binary(|a, b| a - b * (a / b).floor())),
        ("min", Binary(|a, b| if a < b || a.is_nan() { a } else { b })),
        ("max", Binary(|a, b| if a > b || a.is_nan() { a } else { b })),
        ("if", If),
    ]
};

pub(super) fn power(base: f64, exponent: f64) -> f64 {
    if exponent == 2.0 { base * base } else { base.powf(exponent) }
}

#[derive(Debug)]
pub(super) struct Program {
    /// The formula, with its constants' values written in.
    pub text: String,
    /// In postfix order.
    pub operations: Vec<Operation>,
}

impl Program {
    pub fn uses(&self, variable: usize) -> bool {
        self.operations
            .iter()
            .any(|operation| matches!(operation, Operation::Variable(used) if *used == variable))
    }

    pub fn constant(&self) -> Option<f64> {
        match self.operations[..] {
            [Operation::Number(value)] => Some(value),
            _ => None,
        }
    }

    pub fn run(&self, variables: &[f64]) -> f64 {
        run(&self.operations, variables)
    }
}

pub(super) fn run(operations: &[Operation], variables: &[f64]) -> f64 {
    let mut stack = [0.0; STACK];
    let mut height = 0;
    for operation in operations {
        height -= operation.operands();
        stack[height] = match *operation {
            Operation::Number(value) => value,
            Operation::Variable(index) => variables[index],
            Operation::Unary(function) => function(stack[height]),
            Operation::Binary(function) => function(stack[height], stack[height + 1]),
            Operation::If if stack[height].is_nan() => f64::NAN,
            Operation::If => stack[height + if stack[height] != 0.0 { 1 } else { 2 }],
        };
        height += 1;
    }
    stack[0]
}
