//! A serde format that turns a value of fixed shape into a row of numbers, and back.

use serde::de::value::{Error, U32Deserializer};
use serde::de::{DeserializeSeed, Error as _, SeqAccess, Visitor};
use serde::ser::{self, Impossible, Serialize};

const NOT_FIXED: &str =
    "point and element types may hold only numbers, booleans, arrays, plain enums and structs of those";

/// Appends a value's numbers to `row`.
pub(super) struct Flatten<'a> {
    row: &'a mut Vec<f64>,
    /// Where wanted: the name of each outermost field, and where in the row it starts.
    fields: Option<&'a mut Vec<(&'static str, usize)>>,
}

impl<'a> Flatten<'a> {
    pub fn new(row: &'a mut Vec<f64>, fields: Option<&'a mut Vec<(&'static str, usize)>>) -> Self {
        Self { row, fields }
    }

    fn inner(&mut self, value: &(impl Serialize + ?Sized)) -> Result<(), Error> {
        value.serialize(Flatten::new(self.row, None))
    }
}

macro_rules! push_numbers {
    ($($method:ident: $type:ty),*) => {$(
        fn $method(self, value: $type) -> Result<(), Error> {
            self.serialize_f64(value as f64)
        }
    )*};
}

macro_rules! refuse {
    ($($method:ident($($type:ty),*) -> $ok:ty;)*) => {$(
        fn $method(self $(, _: $type)*) -> Result<$ok, Error> {
            Err(Error::custom(NOT_FIXED))
        }
    )*};
}

type Never = Impossible<(), Error>;
type Name = &'static str;

impl ser::Serializer for Flatten<'_> {
    type Ok = ();
    type Error = Error;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeStruct = Self;
    type SerializeSeq = Never;
    type SerializeMap = Never;
    type SerializeTupleVariant = Never;
    type SerializeStructVariant = Never;

    fn serialize_f64(self, value: f64) -> Result<(), Error> {
        self.row.push(value);
        Ok(())
    }

    push_numbers!(serialize_f32: f32, serialize_i8: i8, serialize_i16: i16, serialize_i32: i32);
    push_numbers!(serialize_u8: u8, serialize_u16: u16, serialize_u32: u32);

    fn serialize_i64(self, value: i64) -> Result<(), Error> {
        if value.unsigned_abs() > 1 << f64::MANTISSA_DIGITS {
            return Err(Error::custom("integers beyond 2^53 cannot be stored; split this one into two u32"));
        }
        self.serialize_f64(value as f64)
    }

    fn serialize_u64(self, value: u64) -> Result<(), Error> {
        self.serialize_i64(value.try_into().unwrap_or(i64::MAX))
    }

    fn serialize_bool(self, value: bool) -> Result<(), Error> {
        self.serialize_u8(value.into())
    }

    fn serialize_unit(self) -> Result<(), Error> {
        Ok(())
    }

    fn serialize_unit_struct(self, _: Name) -> Result<(), Error> {
        Ok(())
    }

    fn serialize_unit_variant(self, _: Name, index: u32, _: Name) -> Result<(), Error> {
        self.serialize_u32(index)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: Name, value: &T) -> Result<(), Error> {
        value.serialize(self)
    }

    fn serialize_tuple(self, _: usize) -> Result<Self, Error> {
        Ok(self)
    }

    fn serialize_tuple_struct(self, _: Name, _: usize) -> Result<Self, Error> {
        Ok(self)
    }

    fn serialize_struct(self, _: Name, _: usize) -> Result<Self, Error> {
        Ok(self)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, _: &T) -> Result<(), Error> {
        self.serialize_none()
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: Name,
        _: u32,
        _: Name,
        _: &T,
    ) -> Result<(), Error> {
        self.serialize_none()
    }

    refuse! {
        serialize_char(char) -> ();
        serialize_str(&str) -> ();
        serialize_bytes(&[u8]) -> ();
        serialize_none() -> ();
        serialize_seq(Option<usize>) -> Never;
        serialize_map(Option<usize>) -> Never;
        serialize_tuple_variant(Name, u32, Name, usize) -> Never;
        serialize_struct_variant(Name, u32, Name, usize) -> Never;
    }
}

macro_rules! in_order {
    ($($kind:ident: $method:ident),*) => {$(
        impl ser::$kind for Flatten<'_> {
            type Ok = ();
            type Error = Error;

            fn $method<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Error> {
                self.inner(value)
            }

            fn end(self) -> Result<(), Error> {
                Ok(())
            }
        }
    )*};
}

in_order!(SerializeTuple: serialize_element, SerializeTupleStruct: serialize_field);

impl ser::SerializeStruct for Flatten<'_> {
    type Ok = ();
    type Error = Error;

    fn serialize_field<T: Serialize + ?Sized>(&mut self, name: Name, value: &T) -> Result<(), Error> {
        if let Some(fields) = &mut self.fields {
            fields.push((name, self.row.len()));
        }
        self.inner(value)
    }

    fn end(self) -> Result<(), Error> {
        Ok(())
    }
}

/// Reads a value back from its row.
pub(super) struct Unflatten<'a>(pub std::slice::Iter<'a, f64>);

impl Unflatten<'_> {
    fn number(&mut self) -> Result<f64, Error> {
        self.0.next().copied().ok_or_else(|| Error::custom("the row has too few numbers"))
    }

    fn whole(&mut self) -> Result<i64, Error> {
        let value = self.number()?;
        if value.fract() != 0.0 {
            return Err(Error::custom(format_args!("{value} stands where a whole number belongs")));
        }
        Ok(value as i64)
    }
}

macro_rules! read_as {
    ($($method:ident($($type:ty),*))* => |$this:ident, $visitor:ident| $body:expr) => {$(
        fn $method<V: Visitor<'de>>(self $(, _: $type)*, $visitor: V) -> Result<V::Value, Error> {
            let $this = self;
            $body
        }
    )*};
}

impl<'de> serde::Deserializer<'de> for &mut Unflatten<'_> {
    type Error = Error;

    read_as!(deserialize_any() => |row, visitor| visitor.visit_f64(row.number()?));
    read_as!(deserialize_bool() => |row, visitor| visitor.visit_bool(row.whole()? != 0));
    read_as!(
        deserialize_i8() deserialize_i16() deserialize_i32() deserialize_i64()
        deserialize_u8() deserialize_u16() deserialize_u32() deserialize_u64()
        => |row, visitor| visitor.visit_i64(row.whole()?)
    );
    read_as!(deserialize_unit() deserialize_unit_struct(Name) => |_row, visitor| visitor.visit_unit());
    read_as!(deserialize_newtype_struct(Name) => |row, visitor| visitor.visit_newtype_struct(row));
    read_as!(
        deserialize_tuple(usize) deserialize_tuple_struct(Name, usize) deserialize_struct(Name, &'static [Name])
        => |row, visitor| visitor.visit_seq(row)
    );
    read_as!(deserialize_enum(Name, &'static [Name]) => |row, visitor| {
        visitor.visit_enum(U32Deserializer::new(row.whole()?.try_into().unwrap_or(u32::MAX)))
    });

    serde::forward_to_deserialize_any! {
        f32 f64 char str string bytes byte_buf option seq map identifier ignored_any
    }
}

impl<'de> SeqAccess<'de> for Unflatten<'_> {
    type Error = Error;

    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<Option<T::Value>, Error> {
        seed.deserialize(self).map(Some)
    }
}
