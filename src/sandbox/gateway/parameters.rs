//! The parameters that an action takes, and the check of a request against them.

use serde_json::Value;

use super::{Refusal, refuse};

#[derive(Debug)]
pub enum Shape {
    Text,
    Integer,
    Unsigned,
    Boolean,
    List(&'static Shape),
    Object(&'static [Field]),
}

pub const TEXTS: Shape = Shape::List(&Shape::Text);

#[derive(Debug)]
pub struct Field {
    name: &'static str,
    shape: Shape,
    is_required: bool,
}

pub const fn required(name: &'static str, shape: Shape) -> Field {
    Field {
        name,
        shape,
        is_required: true,
    }
}

pub const fn optional(name: &'static str, shape: Shape) -> Field {
    Field {
        name,
        shape,
        is_required: false,
    }
}

pub fn check(fields: &[Field], object: &Value, prefix: &str) -> Result<(), Refusal> {
    let Some(given) = object.as_object() else {
        return refuse("InvalidParameter", "The body is not a JSON object.");
    };
    for (name, value) in given {
        let path = format!("{prefix}{name}");
        match fields.iter().find(|field| field.name == name) {
            Some(field) => check_shape(&field.shape, value, &path)?,
            None => {
                return refuse(
                    "UnknownParameter",
                    format!("There is no parameter `{path}`."),
                );
            }
        }
    }
    let is_absent = |field: &Field| {
        given
            .get(field.name)
            .is_none_or(|value| value.as_array().is_some_and(Vec::is_empty))
    };
    match fields
        .iter()
        .find(|field| field.is_required && is_absent(field))
    {
        Some(field) => missing(&format!("{prefix}{}", field.name)),
        None => Ok(()),
    }
}

pub fn missing<T>(name: &str) -> Result<T, Refusal> {
    refuse("MissingParameter", format!("The request lacks `{name}`."))
}

fn check_shape(shape: &Shape, value: &Value, path: &str) -> Result<(), Refusal> {
    let (fits, wanted) = match (shape, value) {
        (Shape::List(item), Value::Array(items)) => {
            return (items.iter().enumerate()).try_for_each(|(index, value)| {
                check_shape(item, value, &format!("{path}.{index}"))
            });
        }
        (Shape::Object(fields), Value::Object(_)) => {
            return check(fields, value, &format!("{path}."));
        }
        (Shape::List(_), _) => (false, "an array"),
        (Shape::Object(_), _) => (false, "an object"),
        (Shape::Text, _) => (value.is_string(), "a string"),
        (Shape::Integer, _) => (value.is_i64(), "an int64"),
        (Shape::Unsigned, _) => (value.is_u64(), "a uint64"),
        (Shape::Boolean, _) => (value.is_boolean(), "a boolean"),
    };
    if fits {
        Ok(())
    } else {
        refuse("InvalidParameter", format!("`{path}` must be {wanted}."))
    }
}

/// The strings of a list that has passed the check, or none if it is absent.
pub fn texts(list: &Value) -> Vec<&str> {
    items(list).iter().filter_map(Value::as_str).collect()
}

pub fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}
