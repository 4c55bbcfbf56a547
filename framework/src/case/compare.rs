//! What differs between two cases, and carrying a difference over to a third.

use toml::{Table, Value};

use super::document::{name_of, rival};

/// A table's entries, or those of a list whose entries all have names.
fn entries(value: &Value) -> Option<Vec<(&str, &Value)>> {
    match value {
        Value::Table(table) => Some(table.iter().map(|(key, value)| (key.as_str(), value)).collect()),
        Value::Array(list) => list.iter().map(|entry| Some((name_of(entry)?, entry))).collect(),
        _ => None,
    }
}

fn entry<'a>(entries: &[(&str, &'a Value)], name: &str) -> Option<&'a Value> {
    entries.iter().find(|(key, _)| *key == name).map(|(_, value)| *value)
}

/// Whether two values mean the same: `1` and `1.0` do.
fn same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Integer(whole), Value::Float(real)) | (Value::Float(real), Value::Integer(whole)) => {
            *whole as f64 == *real
        }
        (Value::Array(a), Value::Array(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same(a, b)),
        (Value::Table(a), Value::Table(b)) => {
            a.len() == b.len() && a.iter().all(|(key, a)| b.get(key).is_some_and(|b| same(a, b)))
        }
        _ => a == b,
    }
}

/// The keys whose values differ, or that only one case has, as `--set` would name them.
pub(crate) fn differences(a: &Table, b: &Table) -> Vec<String> {
    let mut keys = Vec::new();
    find_differences(Some(&a.clone().into()), Some(&b.clone().into()), "", &mut keys);
    keys
}

fn find_differences(a: Option<&Value>, b: Option<&Value>, key: &str, into: &mut Vec<String>) {
    if a.zip(b).is_some_and(|(a, b)| same(a, b)) {
        return;
    }
    let (Some(a), Some(b)) = (a.and_then(entries), b.and_then(entries)) else { return into.push(key.into()) };
    let only_in_b = b.iter().filter(|(name, _)| entry(&a, name).is_none());
    for (name, _) in a.iter().chain(only_in_b) {
        let inner = if key.is_empty() { name.to_string() } else { format!("{key}.{name}") };
        find_differences(entry(&a, name), entry(&b, name), &inner, into);
    }
}

/// Makes in `table` the changes that turn `from` into `to`, and no others.
pub(crate) fn carry_over(table: &mut Table, from: &Table, to: &Table, path: &str) {
    table.retain(|key, _| to.contains_key(key) || !from.contains_key(key));
    for (key, new) in to {
        let inner = format!("{path}{key}");
        match (table.get_mut(key), from.get(key), new) {
            (_, Some(old), _) if same(old, new) => {}
            (Some(Value::Table(table)), Some(Value::Table(old)), Value::Table(new)) => {
                carry_over(table, old, new, &format!("{inner}."));
            }
            (Some(list @ Value::Array(_)), Some(old @ Value::Array(_)), Value::Array(_)) => {
                *list = carried_over_list(list, old, new).unwrap_or(new.clone());
            }
            _ => {
                table.retain(|other, _| Some(other) != rival(&inner));
                table.insert(key.clone(), new.clone());
            }
        }
    }
}

/// The same for lists, if their entries have names.
fn carried_over_list(list: &Value, from: &Value, to: &Value) -> Option<Value> {
    let by_name = |list: &Value| -> Option<Table> {
        Some(entries(list)?.into_iter().map(|(name, entry)| (name.to_owned(), entry.clone())).collect())
    };
    let mut table = by_name(list)?;
    carry_over(&mut table, &by_name(from)?, &by_name(to)?, "entry.");
    Some(table.into_iter().map(|(_, entry)| entry).collect::<Vec<_>>().into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_change_is_carried_over() {
        let case = |dt: f64, end: &str, rate: f64, place: f64| -> Table {
            let text = format!(
                "time = {{ dt = {dt}, {end} }}\nsource = [{{ name = 'a', rate = {rate}, position = [{place}] }}]"
            );
            text.parse().unwrap()
        };
        let mut old = case(0.1, "steps = 5", 1.0, 7.0);
        let [from, to] = [case(0.2, "end = 1", 1.0, 8.0), case(0.2, "end = 2", 3.0, 8.0)];
        assert_eq!(differences(&from, &to), ["time.end", "source.a.rate"]);
        carry_over(&mut old, &from, &to, "");
        assert_eq!(old, case(0.1, "end = 2", 3.0, 7.0));
    }
}
