//! IBAMR's input file: nested blocks of keys, whose values SAMRAI works out as it reads them.

use std::cell::Cell;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use chordae::{Error, Result};

use crate::import::read_input;
use crate::import::syntax::{Expression, Fault, Language, Parser, Token, literal, value_of};

/// How deeply blocks and included files may nest.
const DEEPEST: usize = 32;
/// The most files that an input may include, in all.
const MOST_INCLUDED: usize = 256;

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// Arithmetic on two of these gives another, so `1/2` is 0.
    Integer(i32),
    Real(f64),
    Truth(bool),
    Text(String),
    /// A box, or one of its corners.
    List(Vec<Value>),
}

pub struct Entry {
    pub key: String,
    pub values: Vec<Value>,
    file: PathBuf,
    line: usize,
    /// Whether an expression or the import has read it.
    pub is_read: Cell<bool>,
}

#[derive(Default)]
pub struct Block {
    pub name: String,
    file: PathBuf,
    pub entries: Vec<Entry>,
    pub blocks: Vec<Block>,
}

impl Value {
    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Integer(value) => Some(value.into()),
            Self::Real(value) => Some(value),
            _ => None,
        }
    }
}

impl Entry {
    pub fn refuse(&self, why: impl Display) -> Error {
        Error::input(format!("`{}` {why}", self.key)).at_line(&self.file, self.line)
    }

    /// The first `count` numbers.
    pub fn numbers(&self, count: usize) -> Result<Vec<f64>> {
        let numbers: Option<Vec<f64>> = self.values.iter().take(count).map(Value::number).collect();
        let is_whole =
            |numbers: &Vec<f64>| numbers.len() == count && numbers.iter().all(|number| number.is_finite());
        numbers.filter(is_whole).ok_or_else(|| self.refuse(format_args!("must be {count} finite number(s)")))
    }

    pub fn number(&self) -> Result<f64> {
        if self.values.len() > 1 {
            return Err(self.refuse("must be one number; write decimals with a point"));
        }
        Ok(self.numbers(1)?[0])
    }

    pub fn texts(&self) -> Result<Vec<&str>> {
        let mut texts = Vec::new();
        for value in &self.values {
            let Value::Text(text) = value else { return Err(self.refuse("must be text in quotes")) };
            texts.push(text.as_str());
        }
        Ok(texts)
    }
}

impl Block {
    /// Reads a whole input.
    pub fn parse(path: &Path, text: &str) -> Result<Self> {
        let root = Self { name: "the input".into(), file: path.into(), ..Self::default() };
        let mut reader = Reader { open: vec![root], included: 0 };
        reader.read(path, text, 0)?;
        match reader.open.pop() {
            Some(root) if reader.open.is_empty() => Ok(root),
            last => {
                Err(Error::input(format!("`{}` never ends; add its `}}`", last.unwrap_or_default().name))
                    .in_file(path))
            }
        }
    }

    pub fn block(&self, name: &str) -> Option<&Self> {
        self.blocks.iter().find(|block| block.name == name)
    }

    pub fn get(&self, key: &str) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.key == key).inspect(|entry| entry.is_read.set(true))
    }

    pub fn lacks(&self, what: &str) -> Error {
        Error::input(format!("{} has no `{what}`; add it", self.name)).in_file(&self.file)
    }

    pub fn required(&self, key: &str) -> Result<&Entry> {
        self.get(key).ok_or_else(|| self.lacks(key))
    }

    pub fn number(&self, key: &str) -> Result<Option<f64>> {
        self.get(key).map(Entry::number).transpose()
    }

    pub fn text(&self, key: &str) -> Result<Option<&str>> {
        self.get(key).map(|entry| Ok(entry.texts()?[0])).transpose()
    }

    pub fn truth(&self, key: &str) -> Result<Option<bool>> {
        let Some(entry) = self.get(key) else { return Ok(None) };
        match entry.values[..] {
            [Value::Truth(truth)] => Ok(Some(truth)),
            _ => Err(entry.refuse("must be TRUE or FALSE")),
        }
    }
}

struct Reader {
    /// The blocks that have not ended, outermost first. There is always one.
    open: Vec<Block>,
    included: usize,
}

impl Reader {
    fn innermost(&mut self) -> &mut Block {
        self.open.last_mut().expect("the input itself is open")
    }

    fn read(&mut self, path: &Path, text: &str, depth: usize) -> Result<()> {
        let placed = |fault: Fault| Error::input(fault.message).at_line(path, fault.line);
        let mut parser = Parser::new(text, Language::Samrai).map_err(placed)?;
        while let Some(token) = parser.next() {
            if depth + self.open.len() > DEEPEST || self.included > MOST_INCLUDED {
                return Err(placed(
                    parser.fault("blocks or included files nest too deeply; does a file include itself?"),
                ));
            }
            if token != Token::Symbol("#include") {
                self.statement(token, &mut parser, path).map_err(placed)?;
                continue;
            }
            let Some(Token::Text(name)) = parser.next() else {
                return Err(placed(parser.fault("a file's name in quotes belongs here")));
            };
            let included = self.open[0].file.with_file_name("").join(name);
            self.included += 1;
            self.read(&included, &read_input(&included)?, depth + 1)?;
        }
        Ok(())
    }

    /// A later key or block replaces one of its name.
    fn statement(&mut self, first: Token, parser: &mut Parser, path: &Path) -> Result<(), Fault> {
        let line = parser.line;
        match first {
            Token::Symbol(";") => {}
            Token::Symbol("}") if self.open.len() > 1 => {
                let ended = self.open.pop().unwrap_or_default();
                self.innermost().blocks.retain(|block| block.name != ended.name);
                self.innermost().blocks.push(ended);
            }
            Token::Name(name) if parser.take("{") => {
                self.open.push(Block { name, file: path.into(), ..Block::default() })
            }
            Token::Name(key) if parser.take("=") => {
                let values: Result<_, _> = parser.list()?.iter().map(|part| self.evaluate(part)).collect();
                let values = values.map_err(|why| Fault { line, message: format!("in `{key}`, {why}") })?;
                let entries = &mut self.innermost().entries;
                entries.retain(|entry| entry.key != key);
                entries.push(Entry { key, values, file: path.into(), line, is_read: false.into() });
            }
            _ => return Err(parser.fault("`key = value` or `Name {` belongs here")),
        }
        Ok(())
    }

    fn look_up(&self, name: &str) -> Result<&[Value], String> {
        let found = self.open.iter().rev().find_map(|block| block.get(name));
        found.map(|entry| &entry.values[..]).ok_or_else(|| format!("`{name}` is not set above this line"))
    }

    fn evaluate(&self, expression: &Expression) -> Result<Value, String> {
        match expression {
            Expression::Integer(value) => Ok(Value::Integer(*value)),
            Expression::Real(value) => Ok(Value::Real(*value)),
            Expression::Text(text) => Ok(Value::Text(text.clone())),
            Expression::Name(name) if name.eq_ignore_ascii_case("true") => Ok(Value::Truth(true)),
            Expression::Name(name) if name.eq_ignore_ascii_case("false") => Ok(Value::Truth(false)),
            Expression::Name(name) => match self.look_up(name)? {
                [only] => Ok(only.clone()),
                _ => Err(format!("`{name}` is a list; give an index")),
            },
            Expression::Index(name, index) => {
                let index = self.evaluate(index)?.number().filter(|index| *index >= 0.0);
                let values = self.look_up(name)?;
                index
                    .and_then(|index| values.get(index as usize))
                    .cloned()
                    .ok_or_else(|| format!("`{name}` has no such entry"))
            }
            Expression::List(parts) => {
                let values: Vec<Value> =
                    parts.iter().map(|part| self.evaluate(part)).collect::<Result<_, _>>()?;
                let is_corner = |value: &Value| matches!(value, Value::List(parts) if parts.iter().all(|part| part.number().is_some()));
                let is_plain = values.iter().all(|value| value.number().is_some() || is_corner(value));
                if is_plain {
                    Ok(Value::List(values))
                } else {
                    Err("brackets hold numbers, or a box's corners".into())
                }
            }
            Expression::Prefix(operator, operand) => match (*operator, self.evaluate(operand)?) {
                ("!", Value::Truth(truth)) => Ok(Value::Truth(!truth)),
                ("-", operand) => combine("-", Value::Integer(0), operand),
                _ => Err("`!` takes TRUE or FALSE".into()),
            },
            Expression::Infix(operator, operands) => {
                combine(operator, self.evaluate(&operands[0])?, self.evaluate(&operands[1])?)
            }
            Expression::Call(function, arguments) => {
                let arguments: Vec<Value> =
                    arguments.iter().map(|part| self.evaluate(part)).collect::<Result<_, _>>()?;
                call(function, &arguments)
            }
        }
    }
}

fn call(function: &str, arguments: &[Value]) -> Result<Value, String> {
    if let ("if", [Value::Truth(holds), if_so, if_not]) = (function, arguments) {
        return Ok(if *holds { if_so.clone() } else { if_not.clone() });
    }
    let argument = if let [only] = arguments { only.number() } else { None };
    let argument = argument.ok_or_else(|| format!("`{function}` cannot take these values"))?;
    match function {
        "int" => Ok(Value::Integer(argument as i32)),
        "fabs" => Ok(Value::Real(argument.abs())),
        _ => value_of(&format!("{function}({})", literal(argument))).map(Value::Real),
    }
}

fn combine(operator: &str, left: Value, right: Value) -> Result<Value, String> {
    /// In bytes. Each line of an input could otherwise double a text.
    const LONGEST_TEXT: usize = 1 << 16;
    let mismatch = || format!("`{operator}` cannot take these values");
    let (Some(a), Some(b)) = (left.number(), right.number()) else {
        return match (operator, &left, &right) {
            ("+", Value::Text(a), Value::Text(b)) if a.len() + b.len() <= LONGEST_TEXT => {
                Ok(Value::Text(format!("{a}{b}")))
            }
            ("&&", Value::Truth(a), Value::Truth(b)) => Ok(Value::Truth(*a && *b)),
            ("||", Value::Truth(a), Value::Truth(b)) => Ok(Value::Truth(*a || *b)),
            ("==", ..) => Ok(Value::Truth(left == right)),
            ("!=", ..) => Ok(Value::Truth(left != right)),
            _ => Err(mismatch()),
        };
    };
    let real = match operator {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" => a / b,
        "^" => a.powf(b),
        "<" => return Ok(Value::Truth(a < b)),
        "<=" => return Ok(Value::Truth(a <= b)),
        ">" => return Ok(Value::Truth(a > b)),
        ">=" => return Ok(Value::Truth(a >= b)),
        "==" => return Ok(Value::Truth(a == b)),
        "!=" => return Ok(Value::Truth(a != b)),
        _ => return Err(mismatch()),
    };
    match (left, right) {
        (Value::Integer(_), Value::Integer(_)) if real.abs() <= i32::MAX.into() => {
            Ok(Value::Integer(real as i32))
        }
        (Value::Integer(_), Value::Integer(_)) => {
            Err(format!("{a} {operator} {b} is not a 32-bit integer; write one of them with a decimal point"))
        }
        _ => Ok(Value::Real(real)),
    }
}

#[test]
fn values_are_worked_out_as_samrai_does() {
    let text = "N = 7 // odd\nlist = 1.5, 2 /* two\nlines */ A\n{ N = N / 2; half = 1/2 + 2^-1\n\
                B { x = -N^2 * list[0], int(sqrt(8)) / 3, (N > 2 && !FALSE ? 1. : 2) / 4 name = \"a\" + \"//b\" } }";
    let root = Block::parse(Path::new("input"), text).unwrap();
    let outer = root.block("A").unwrap();
    let inner = outer.block("B").unwrap();
    assert_eq!([root.number("N").unwrap(), outer.number("half").unwrap()], [Some(7.0), Some(0.0)]);
    assert_eq!(inner.required("x").unwrap().numbers(3).unwrap(), [13.5, 0.0, 0.25]);
    assert_eq!(inner.text("name").unwrap(), Some("a//b"));
    let fault = Block::parse(Path::new("input"), &format!("{text}\ny = half")).err().unwrap();
    assert_eq!(fault.to_string(), "input:6: in `y`, `half` is not set above this line");
}
