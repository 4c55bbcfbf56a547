//! What a model keeps from step to step: values of its own types, by name.

use std::any::Any;
use std::collections::BTreeMap;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::material::check_name;
use crate::{Error, Result};

/// CBOR, which keeps every bit of a number and names its fields, so that a type may gain some.
pub(super) fn encode(value: &impl Serialize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    ciborium::into_writer(value, &mut bytes).map_err(Error::system)?;
    Ok(bytes)
}

pub(super) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    ciborium::from_reader(bytes).map_err(Error::input)
}

trait AnyState: Any + Send + Sync {
    fn encoded(&self) -> Result<Vec<u8>>;
    fn copied(&self) -> Box<dyn AnyState>;
}

impl<T: Clone + Serialize + Send + Sync + 'static> AnyState for T {
    fn encoded(&self) -> Result<Vec<u8>> {
        encode(self)
    }

    fn copied(&self) -> Box<dyn AnyState> {
        Box::new(self.clone())
    }
}

enum State {
    /// From a checkpoint; its type is not known until it is asked for.
    Encoded(Vec<u8>),
    Typed(Box<dyn AnyState>),
    Lent,
}

impl Clone for State {
    fn clone(&self) -> Self {
        match self {
            Self::Encoded(bytes) => Self::Encoded(bytes.clone()),
            Self::Typed(value) => Self::Typed(AnyState::copied(&**value)),
            Self::Lent => Self::Lent,
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct ModelState(BTreeMap<String, State>);

impl ModelState {
    pub fn take<T: Default + DeserializeOwned + 'static>(&mut self, name: &str) -> Result<Box<T>> {
        let refuse = |why: String| Error::input(format!("the state `{name}` {why}"));
        let Some(state) = self.0.get_mut(name) else {
            check_name(name)?;
            self.0.insert(name.into(), State::Lent);
            return Ok(Box::default());
        };
        let taken = match state {
            State::Lent => return Err(refuse("is in use already".into())),
            State::Encoded(bytes) => {
                decode(bytes).map_err(|fault| refuse(format!("was saved as another type: {fault}")))?
            }
            State::Typed(value) => {
                let value: &mut dyn Any = &mut **value;
                std::mem::take(value.downcast_mut::<T>().ok_or_else(|| refuse("has another type".into()))?)
            }
        };
        *state = State::Lent;
        Ok(Box::new(taken))
    }

    pub fn put<T: Clone + Serialize + Send + Sync + 'static>(&mut self, name: &str, value: Box<T>) {
        self.0.insert(name.into(), State::Typed(value));
    }

    pub fn restore(&mut self, name: &str, bytes: Vec<u8>) {
        self.0.insert(name.into(), State::Encoded(bytes));
    }

    /// Each state's name and bytes.
    pub fn encoded(&self) -> Result<Vec<(&str, Vec<u8>)>> {
        let bytes = |state: &State| match state {
            State::Encoded(bytes) => Ok(bytes.clone()),
            State::Typed(value) => AnyState::encoded(&**value),
            State::Lent => Err(Error::input("a state cannot be saved while it is in use")),
        };
        self.0.iter().map(|(name, state)| Ok((name.as_str(), bytes(state)?))).collect()
    }
}
