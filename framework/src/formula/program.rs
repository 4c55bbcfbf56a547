//! A formula once it is parsed: operations on a stack of numbers.

/// The most numbers that a program may have on its stack.
pub(super) const STACK: usize = 64;

#[derive(Clone, Copy, Debug)]
pub(super) enum Operation {
    Number(f64),
    Variable(usize),
    /// A function, and its derivative.
    Unary(fn(f64) -> f64, fn(f64) -> f64),
    /// A function, and its two partial derivatives.
    Binary(fn(f64, f64) -> f64, fn(f64, f64) -> [f64; 2]),
    /// Takes a condition, then its values for true and for false.
    If,
}

impl Operation {
    /// How many numbers it takes off the stack. It puts one back.
    pub fn operands(self) -> usize {
        match self {
            Self::Number(_) | Self::Variable(_) => 0,
            Self::Unary(..) => 1,
            Self::Binary(..) => 2,
            Self::If => 3,
        }
    }
}

/// `holds` as 1 or 0; but NaN if `a` or `b` is, so that a comparison cannot hide one.
pub(super) fn truth(a: f64, b: f64, holds: bool) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { f64::from(holds) }
}

/// The slopes of a function that only steps.
pub(super) const FLAT: fn(f64, f64) -> [f64; 2] = |_, _| [0.0; 2];

pub(super) const POWER: Operation = Operation::Binary(power, |a, b| {
    let by_base = if b == 0.0 { 0.0 } else { b * a.powf(b - 1.0) };
    let by_exponent = if a == 0.0 { 0.0 } else { a.powf(b) * a.ln() };
    [by_base, by_exponent]
});

/// Every function, by name.
pub(super) const FUNCTIONS: &[(&str, Operation)] = {
    use Operation::{Binary, If, Unary};
    &[
        ("abs", Unary(f64::abs, sign)),
        ("sign", Unary(sign, |_| 0.0)),
        ("sqrt", Unary(f64::sqrt, |a| 0.5 / a.sqrt())),
        ("exp", Unary(f64::exp, f64::exp)),
        ("ln", Unary(f64::ln, f64::recip)),
        ("log", Unary(f64::ln, f64::recip)),
        ("log10", Unary(f64::log10, |a| std::f64::consts::LOG10_E / a)),
        ("sin", Unary(f64::sin, f64::cos)),
        ("cos", Unary(f64::cos, |a| -a.sin())),
        ("tan", Unary(f64::tan, |a| a.cos().powi(-2))),
        ("asin", Unary(f64::asin, |a| (1.0 - a * a).powf(-0.5))),
        ("acos", Unary(f64::acos, |a| -(1.0 - a * a).powf(-0.5))),
        ("atan", Unary(f64::atan, |a| 1.0 / (1.0 + a * a))),
        ("sinh", Unary(f64::sinh, f64::cosh)),
        ("cosh", Unary(f64::cosh, f64::sinh)),
        ("tanh", Unary(f64::tanh, |a| a.cosh().powi(-2))),
        ("floor", Unary(f64::floor, |_| 0.0)),
        ("ceil", Unary(f64::ceil, |_| 0.0)),
        ("round", Unary(f64::round, |_| 0.0)),
        ("atan2", Binary(f64::atan2, |a, b| [b, -a].map(|part| part / (a * a + b * b)))),
        ("hypot", Binary(f64::hypot, |a, b| [a, b].map(|part| part / a.hypot(b).max(f64::MIN_POSITIVE)))),
        ("pow", POWER),
        ("mod", Binary(|a, b| a - b * (a / b).floor(), |a, b| [1.0, -(a / b).floor()])),
        (
            "min",
            Binary(|a, b| if a < b || a.is_nan() { a } else { b }, |a, b| [a < b, a >= b].map(f64::from)),
        ),
        (
            "max",
            Binary(|a, b| if a > b || a.is_nan() { a } else { b }, |a, b| [a > b, a <= b].map(f64::from)),
        ),
        ("if", If),
    ]
};

fn sign(a: f64) -> f64 {
    if a == 0.0 { 0.0 } else { a.signum() }
}

fn power(base: f64, exponent: f64) -> f64 {
    if exponent == 2.0 { base * base } else { base.powf(exponent) }
}

#[derive(Debug)]
pub(super) struct Program {
    /// The formula, with its constants' values written in.
    pub text: String,
    /// Its variables' names, in the order in which it takes their values.
    pub variables: Vec<&'static str>,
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

    /// Its derivative by one variable, by the chain rule. A jump counts for nothing.
    pub fn derivative(&self, by: usize, variables: &[f64]) -> f64 {
        // An operand that stands still adds nothing, even where the slope is infinite.
        let chain = |slope: f64, rate: f64| if rate == 0.0 { 0.0 } else { slope * rate };
        let mut stack = [[0.0; 2]; STACK + 1];
        let mut height = 0;
        for operation in &self.operations {
            height -= operation.operands();
            let [a, rate_of_a] = stack[height];
            let [b, rate_of_b] = stack[height + 1];
            stack[height] = match *operation {
                Operation::Number(value) => [value, 0.0],
                Operation::Variable(index) => {
                    [variables.get(index).copied().unwrap_or(f64::NAN), f64::from(index == by)]
                }
                Operation::Unary(function, slope) => [function(a), chain(slope(a), rate_of_a)],
                Operation::Binary(function, slopes) => {
                    let [by_a, by_b] = slopes(a, b);
                    [function(a, b), chain(by_a, rate_of_a) + chain(by_b, rate_of_b)]
                }
                Operation::If if a.is_nan() => [f64::NAN; 2],
                Operation::If => stack[height + if a != 0.0 { 1 } else { 2 }],
            };
            height += 1;
        }
        stack[0][1]
    }
}

pub(super) fn run(operations: &[Operation], variables: &[f64]) -> f64 {
    let mut stack = [0.0; STACK];
    let mut height = 0;
    for operation in operations {
        height -= operation.operands();
        stack[height] = match *operation {
            Operation::Number(value) => value,
            Operation::Variable(index) => variables.get(index).copied().unwrap_or(f64::NAN),
            Operation::Unary(function, _) => function(stack[height]),
            Operation::Binary(function, _) => function(stack[height], stack[height + 1]),
            Operation::If if stack[height].is_nan() => f64::NAN,
            Operation::If => stack[height + if stack[height] != 0.0 { 1 } else { 2 }],
        };
        height += 1;
    }
    stack[0]
}
