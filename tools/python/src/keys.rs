//! Python's dicts, lists and numbers, as the keys of a case.

use chordae::{Error, Result};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyInt, PyList, PyMapping, PyString, PyTuple};
use toml::{Table, Value};

/// No case nests this deep, and a dict that holds itself does.
const DEEPEST: usize = 32;

pub fn to_value(object: &Bound<'_, PyAny>) -> Result<Value> {
    convert(object, 0)
}

fn convert(object: &Bound<'_, PyAny>, depth: usize) -> Result<Value> {
    if depth > DEEPEST {
        return Err(Error::input("this is nested too deeply; does it hold itself?"));
    }
    if let Ok(truth) = object.cast::<PyBool>() {
        return Ok(truth.is_true().into());
    }
    if let Ok(number) = object.cast::<PyFloat>() {
        return Ok(number.value().into());
    }
    if object.is_instance_of::<PyInt>() {
        let whole = object.extract::<i64>().map(Value::from);
        return whole.or_else(|_| object.extract::<f64>().map(Value::from)).map_err(Error::input);
    }
    if let Ok(text) = object.cast::<PyString>() {
        return text.to_str().map(Value::from).map_err(Error::input);
    }
    if object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>() {
        let items = object.try_iter().map_err(Error::input)?;
        let list = items.map(|item| convert(&item.map_err(Error::input)?, depth + 1));
        return list.collect::<Result<_>>().map(Value::Array);
    }
    if let Ok(mapping) = object.cast::<PyMapping>() {
        return convert_table(mapping, depth).map(Value::Table);
    }
    match simpler(object) {
        Some(simpler) => convert(&simpler, depth + 1),
        None => Err(Error::input(format!("{object:?} is not a number, a string, a list or a dict"))),
    }
}

/// NumPy's arrays and numbers, paths, and ranges, as built-in values.
fn simpler<'py>(object: &Bound<'py, PyAny>) -> Option<Bound<'py, PyAny>> {
    let py = object.py();
    if object.is_instance_of::<pyo3::types::PyRange>() {
        return py.get_type::<PyList>().call1((object,)).ok();
    }
    let plain = ["tolist", "__fspath__"].into_iter().find_map(|method| object.call_method0(method).ok())?;
    // A long double has no built-in type of its own.
    if plain.get_type().is(object.get_type()) { object.call_method0("__float__").ok() } else { Some(plain) }
}

/// A key whose value is `None` is left out.
fn convert_table(mapping: &Bound<'_, PyMapping>, depth: usize) -> Result<Table> {
    let mut table = Table::new();
    for item in mapping.items().map_err(Error::input)? {
        let (key, value): (Bound<PyAny>, Bound<PyAny>) = item.extract().map_err(Error::input)?;
        let key: String =
            key.extract().map_err(|_| Error::input(format!("the key {key:?} is not a string")))?;
        if !value.is_none() {
            let value = convert(&value, depth + 1).map_err(|fault| fault.for_key(&key))?;
            table.insert(key, value);
        }
    }
    Ok(table)
}
