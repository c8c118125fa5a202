//! The parameters that an action takes, and the check of a request against them.

use serde_json::Value;

use super::{Refusal, bad_parameter, refuse};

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
        return bad_parameter("The body is not a JSON object.");
    };
    for (name, value) in given {
        let path = format!("{prefix}{name}");
        let Some(field) = fields.iter().find(|field| field.name == name) else {
            return refuse(
                "UnknownParameter",
                format!("There is no parameter `{path}`."),
            );
        };
        check_shape(&field.shape, value, &path)?;
    }
    let is_empty = |value: &Value| value.as_array().is_some_and(Vec::is_empty);
    let is_missing = |it: &&Field| it.is_required && given.get(it.name).is_none_or(is_empty);
    match fields.iter().find(is_missing) {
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
        bad_parameter(format!("`{path}` must be {wanted}."))
    }
}

/// The strings of a list that has passed the check, or none if it is absent.
pub fn texts(list: &Value) -> Vec<&str> {
    items(list).iter().filter_map(Value::as_str).collect()
}

pub fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}
