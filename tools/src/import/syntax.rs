//! The expressions of three languages: MATLAB's, SAMRAI's in IBAMR's input, and muParser's in its formulas.

/// How deeply an expression may nest, and how many parts it may have. They keep recursion within the stack.
const DEEPEST: usize = 64;
const MOST_PARTS: usize = 2000;

/// Longer ones first. MATLAB's operators with a dot mean the same for single numbers.
const SYMBOLS: [&str; 29] = [
    "#include", ".*", "./", ".^", "<=", ">=", "==", "!=", "&&", "||", "+", "-", "*", "/", "^", "<", ">", "!",
    "?", ":", "(", ")", "[", "]", "{", "}", ",", "=", ";",
];

/// The operators that group from the left, from those that bind least to those that bind most.
const LEVELS: [&[&str]; 5] =
    [&["||"], &["&&"], &["<=", ">=", "==", "!=", "<", ">"], &["+", "-"], &["*", "/"]];
const COMPARISONS: usize = 2;

/// They differ in how powers bind.
#[derive(Clone, Copy, PartialEq)]
pub enum Language {
    /// `-2^2` is −4, and `2^3^2` is 64.
    Matlab,
    /// `-2^2` is 4, and `2^3^2` is 512.
    Samrai,
    /// `-2^2` is −4, and `2^3^2` is 512.
    MuParser,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    Integer(i32),
    Real(f64),
    Name(String),
    Text(String),
    Symbol(&'static str),
}

#[derive(Clone, Debug)]
pub enum Expression {
    Integer(i32),
    Real(f64),
    Name(String),
    Text(String),
    /// `-` or `!`.
    Prefix(&'static str, Box<Expression>),
    Infix(&'static str, Box<[Expression; 2]>),
    /// `c ? a : b` is a call of `if`.
    Call(String, Vec<Expression>),
    Index(String, Box<Expression>),
    /// Parts between brackets, with commas between them.
    List(Vec<Expression>),
}

/// What is wrong, and on which line.
#[derive(Debug)]
pub struct Fault {
    pub line: usize,
    pub message: String,
}

fn infix(operator: &'static str, left: Expression, right: Expression) -> Expression {
    Expression::Infix(operator, Box::new([left, right]))
}

/// How many bytes at the start of `text` make a number.
fn number_length(text: &str) -> usize {
    let digits = |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let mut end = digits(0);
    if text[end..].starts_with('.') {
        end = digits(end + 1);
    }
    if text[end..].starts_with(['e', 'E', 'd', 'D']) {
        let exponent = end + 1 + usize::from(text[end + 1..].starts_with(['+', '-']));
        if digits(exponent) > exponent {
            end = digits(exponent);
        }
    }
    end
}

/// The token at the start of `text`, unless that is a blank or a comment; and its length in bytes.
fn first_token(text: &str) -> Result<(Option<Token>, usize), String> {
    let first = text.chars().next().unwrap_or(' ');
    let starts_number =
        text.strip_prefix('.').unwrap_or(text).starts_with(|letter: char| letter.is_ascii_digit());
    if first.is_whitespace() {
        Ok((None, first.len_utf8()))
    } else if text.starts_with("//") {
        Ok((None, text.find('\n').unwrap_or(text.len())))
    } else if let Some(comment) = text.strip_prefix("/*") {
        Ok((None, comment.find("*/").ok_or("this comment never ends; add `*/`")? + 4))
    } else if starts_number {
        let word = &text[..number_length(text)];
        let real = || word.replace(['d', 'D'], "e").parse().map(Token::Real);
        let number = word.parse().map(Token::Integer).or_else(|_| real());
        Ok((Some(number.map_err(|_| format!("`{word}` is not a number"))?), word.len()))
    } else if first.is_ascii_alphabetic() || first == '_' {
        let length = text.bytes().take_while(|byte| byte.is_ascii_alphanumeric() || *byte == b'_').count();
        Ok((Some(Token::Name(text[..length].into())), length))
    } else if first == '"' || first == '\'' {
        let length = text[1..].find(first).ok_or("these quotes are never closed")?;
        Ok((Some(Token::Text(text[1..=length].into())), length + 2))
    } else {
        let symbol = SYMBOLS.iter().find(|symbol| text.starts_with(**symbol));
        let symbol = symbol.ok_or_else(|| format!("{first:?} has no meaning here"))?;
        Ok((Some(Token::Symbol(symbol.trim_start_matches('.'))), symbol.len()))
    }
}

pub struct Parser {
    language: Language,
    /// Those yet to be read, last first, each with its line.
    tokens: Vec<(Token, usize)>,
    /// The line of the last one read.
    pub line: usize,
    depth: usize,
    parts: usize,
}

impl Parser {
    pub fn new(mut text: &str, language: Language) -> Result<Self, Fault> {
        let mut tokens = Vec::new();
        let mut line = 1;
        while !text.is_empty() {
            let (token, length) = first_token(text).map_err(|message| Fault { line, message })?;
            let token = match token {
                Some(Token::Name(name)) if language == Language::MuParser && name == "and" => {
                    Some(Token::Symbol("&&"))
                }
                Some(Token::Name(name)) if language == Language::MuParser && name == "or" => {
                    Some(Token::Symbol("||"))
                }
                other => other,
            };
            tokens.extend(token.map(|token| (token, line)));
            line += text[..length].matches('\n').count();
            text = &text[length..];
        }
        tokens.reverse();
        Ok(Self { language, tokens, line: 1, depth: 0, parts: 0 })
    }

    /// Reads a text that is one expression.
    pub fn whole(text: &str, language: Language) -> Result<Expression, String> {
        let mut parser = Self::new(text, language).map_err(|fault| fault.message)?;
        let expression = parser.expression().map_err(|fault| fault.message)?;
        match parser.next() {
            None => Ok(expression),
            Some(_) => Err("an operator is missing".into()),
        }
    }

    pub fn fault(&self, message: impl Into<String>) -> Fault {
        Fault { line: self.line, message: message.into() }
    }

    pub fn next(&mut self) -> Option<Token> {
        let (token, line) = self.tokens.pop()?;
        self.line = line;
        Some(token)
    }

    /// Reads `symbol`, if it comes next.
    pub fn take(&mut self, symbol: &str) -> bool {
        matches!(self.tokens.last(), Some((Token::Symbol(found), _)) if *found == symbol)
            && self.next().is_some()
    }

    fn expect(&mut self, symbol: &str) -> Result<(), Fault> {
        if self.take(symbol) { Ok(()) } else { Err(self.fault(format!("a `{symbol}` is missing"))) }
    }

    /// Expressions with commas between them.
    pub fn list(&mut self) -> Result<Vec<Expression>, Fault> {
        let mut list = vec![self.expression()?];
        while self.take(",") {
            list.push(self.expression()?);
        }
        Ok(list)
    }

    fn expression(&mut self) -> Result<Expression, Fault> {
        if self.depth == 0 {
            self.parts = 0;
        }
        let condition = self.level(0)?;
        if !self.take("?") {
            return Ok(condition);
        }
        let if_so = self.nested(Self::expression)?;
        self.expect(":")?;
        let if_not = self.nested(Self::expression)?;
        Ok(Expression::Call("if".into(), vec![condition, if_so, if_not]))
    }

    /// All recursion comes through here.
    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T, Fault>) -> Result<T, Fault> {
        self.depth += 1;
        self.parts += 1;
        if self.depth > DEEPEST || self.parts > MOST_PARTS {
            return Err(self.fault("this expression is too long or too deeply nested; split it"));
        }
        let found = read(self);
        self.depth -= 1;
        found
    }

    fn level(&mut self, level: usize) -> Result<Expression, Fault> {
        let Some(operators) = LEVELS.get(level) else { return self.signed() };
        if level == COMPARISONS && self.take("!") {
            return Ok(Expression::Prefix("!", self.nested(|parser| parser.level(level))?.into()));
        }
        let mut left = self.level(level + 1)?;
        while let Some(operator) = operators.iter().find(|operator| self.take(operator)) {
            left = infix(operator, left, self.level(level + 1)?);
        }
        Ok(left)
    }

    /// What `read` reads, with any signs before it.
    fn with_signs(&mut self, read: fn(&mut Self) -> Result<Expression, Fault>) -> Result<Expression, Fault> {
        if self.take("-") {
            Ok(Expression::Prefix("-", self.nested(|parser| parser.with_signs(read))?.into()))
        } else if self.take("+") {
            self.nested(|parser| parser.with_signs(read))
        } else {
            read(self)
        }
    }

    fn signed(&mut self) -> Result<Expression, Fault> {
        if self.language == Language::Samrai { self.power() } else { self.with_signs(Self::power) }
    }

    fn power(&mut self) -> Result<Expression, Fault> {
        let mut base = self.with_signs(Self::value)?;
        while self.take("^") {
            let exponent = match self.language {
                Language::Matlab => self.with_signs(Self::value)?,
                Language::Samrai | Language::MuParser => self.nested(Self::signed)?,
            };
            base = infix("^", base, exponent);
        }
        Ok(base)
    }

    fn list_until(&mut self, end: &str) -> Result<Vec<Expression>, Fault> {
        let list = self.list()?;
        self.expect(end)?;
        Ok(list)
    }

    fn value(&mut self) -> Result<Expression, Fault> {
        self.nested(|parser| match parser.next() {
            Some(Token::Integer(value)) => Ok(Expression::Integer(value)),
            Some(Token::Real(value)) => Ok(Expression::Real(value)),
            Some(Token::Text(text)) => Ok(Expression::Text(text)),
            Some(Token::Name(name)) if parser.take("(") => {
                Ok(Expression::Call(name, parser.list_until(")")?))
            }
            Some(Token::Name(name)) if parser.take("[") => {
                let index = parser.expression()?;
                parser.expect("]")?;
                Ok(Expression::Index(name, index.into()))
            }
            Some(Token::Name(name)) => Ok(Expression::Name(name)),
            Some(Token::Symbol(open @ ("(" | "["))) => {
                let mut list = parser.list_until(if open == "(" { ")" } else { "]" })?;
                Ok(if list.len() == 1 { list.remove(0) } else { Expression::List(list) })
            }
            _ => Err(parser.fault("a number, a name or a `(` belongs here")),
        })
    }
}

/// Gives the formula that a name stands for.
pub type Names<'a> = &'a dyn Fn(&str) -> Option<String>;

/// A number as a formula has it.
pub fn literal(value: f64) -> String {
    if value.is_sign_negative() { format!("({value:?})") } else { format!("{value:?}") }
}

impl Expression {
    /// How tightly it binds in a chordae formula.
    fn binding(&self) -> usize {
        match self {
            Self::Prefix("-", _) => LEVELS.len(),
            Self::Infix(operator, _) => {
                LEVELS.iter().position(|level| level.contains(operator)).unwrap_or(LEVELS.len() + 1)
            }
            _ => usize::MAX,
        }
    }

    /// Its formula, in brackets unless it binds at least as tightly as `binding`.
    fn bracketed(&self, binding: usize, names: Names) -> Result<String, String> {
        let text = self.formula(names)?;
        Ok(if self.binding() >= binding { text } else { format!("({text})") })
    }

    /// The same value as a chordae formula. All its numbers are real.
    pub fn formula(&self, names: Names) -> Result<String, String> {
        match self {
            Self::Integer(value) => Ok(value.to_string()),
            Self::Real(value) => Ok(literal(*value)),
            Self::Name(name) => names(name).ok_or_else(|| format!("`{name}` is unknown")),
            Self::Prefix("-", operand) => Ok(format!("-{}", operand.bracketed(self.binding() + 1, names)?)),
            Self::Prefix(_, operand) => Ok(format!("if({}, 0, 1)", operand.formula(names)?)),
            Self::Infix(operator, operands) => {
                let groups_from_left = *operator != "^" && self.binding() != COMPARISONS;
                let left = operands[0].bracketed(self.binding() + usize::from(!groups_from_left), names)?;
                let right = operands[1].bracketed(self.binding() + 1, names)?;
                Ok(if *operator == "^" {
                    format!("{left}^{right}")
                } else {
                    format!("{left} {operator} {right}")
                })
            }
            Self::Call(function, arguments) => {
                let arguments = arguments.iter().map(|argument| argument.formula(names));
                Ok(call(function, &arguments.collect::<Result<Vec<_>, _>>()?))
            }
            Self::Text(_) | Self::Index(..) | Self::List(_) => Err("a single number belongs here".into()),
        }
    }
}

/// A call of a function that formulas may know by another name, or not at all.
fn call(function: &str, arguments: &[String]) -> String {
    match (function, arguments) {
        ("fabs", [a]) => format!("abs({a})"),
        ("log2", [a]) => format!("(ln({a}) / ln(2))"),
        ("rint", [a]) => format!("floor({a} + 0.5)"),
        ("sum", _) => format!("(({}))", arguments.join(") + (")),
        ("avg", _) => format!("({} / {})", call("sum", arguments), arguments.len()),
        ("min" | "max", [first, rest @ ..]) => {
            rest.iter().fold(first.clone(), |so_far, next| format!("{function}({so_far}, {next})"))
        }
        _ => format!("{function}({})", arguments.join(", ")),
    }
}

/// The value of a formula with no variables.
pub fn value_of(formula: &str) -> Result<f64, String> {
    let formula: chordae::Formula = formula.parse().map_err(|fault: chordae::Error| fault.to_string())?;
    formula.constant().ok_or_else(|| "a number belongs here".into())
}

#[test]
fn each_language_binds_powers_in_its_own_way() {
    let values = |text: &str| {
        [Language::Matlab, Language::Samrai, Language::MuParser].map(|language| {
            value_of(&Parser::whole(text, language).unwrap().formula(&|_| None).unwrap()).unwrap()
        })
    };
    assert_eq!(values("-2^2"), [-4.0, 4.0, -4.0]);
    assert_eq!(values("2^3^2"), [64.0, 512.0, 512.0]);
    assert_eq!(values("1 - (2 - 3) * 2^-1 / (4 / 2) - -1"), [2.25; 3]);
    assert_eq!(values("(1 < 2 ? max(1, 5., .3e1) : 0) + (!1 > 2) + rint(-0.5)"), [6.0; 3]);
    for endless in
        ["(".repeat(9999), "-".repeat(9999), "1+".repeat(9999), "1^".repeat(9999), "1?".repeat(9999)]
    {
        assert!(Parser::whole(&endless, Language::MuParser).unwrap_err().contains("split it"));
    }
}
