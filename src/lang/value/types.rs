//! Types, and Terraform's rules for finding one that several can share.

use std::rc::Rc;

use crate::lang::limits::ELEMENT_BYTES;

/// In the order in which they are preferred as a shared type.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Type {
    String,
    Number,
    Bool,
    List(Rc<Type>),
    Set(Rc<Type>),
    Tuple(Rc<Members<Type>>),
    Map(Rc<Type>),
    /// In the order of the names.
    Object(Rc<Members<(Rc<str>, Type)>>),
    /// The type of a bare `null`; as a constraint, whatever fits.
    Any,
}

/// What the limits count. A shared part counts each time it appears.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size {
    pub bytes: usize,
    pub depth: usize,
}

impl Size {
    pub(super) fn flat(text_bytes: usize) -> Self {
        let bytes = ELEMENT_BYTES + text_bytes;
        Self { bytes, depth: 0 }
    }

    /// Of a collection with these parts.
    pub(super) fn around(parts: impl Iterator<Item = Self>) -> Self {
        parts.fold(Self::flat(0).deeper(), |size, part| Self {
            bytes: size.bytes.saturating_add(part.bytes),
            depth: size.depth.max(part.depth + 1),
        })
    }

    pub(super) fn deeper(mut self) -> Self {
        self.depth += 1;
        self
    }
}

/// The parts of a type, with its size, which sharing can make far larger than its memory.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Members<T> {
    pub items: Vec<T>,
    size: Size,
}

impl Type {
    pub fn list(element: Self) -> Self {
        Self::List(Rc::new(element))
    }

    pub fn set(element: Self) -> Self {
        Self::Set(Rc::new(element))
    }

    pub fn map(element: Self) -> Self {
        Self::Map(Rc::new(element))
    }

    pub fn tuple(items: Vec<Self>) -> Self {
        let size = Size::around(items.iter().map(Self::size));
        Self::Tuple(Rc::new(Members { items, size }))
    }

    pub fn object(items: Vec<(Rc<str>, Self)>) -> Self {
        let size = Size::around(items.iter().map(|(_, item)| item.size()));
        Self::Object(Rc::new(Members { items, size }))
    }

    pub fn size(&self) -> Size {
        match self {
            Self::List(element) | Self::Set(element) | Self::Map(element) => {
                element.size().deeper()
            }
            Self::Tuple(members) => members.size,
            Self::Object(members) => members.size,
            _ => Size::flat(0),
        }
    }

    pub fn is_primitive(&self) -> bool {
        matches!(self, Self::String | Self::Number | Self::Bool)
    }

    /// For a message: `a string`, `a list`.
    pub fn describe(&self) -> &'static str {
        match self {
            Self::String => "a string",
            Self::Number => "a number",
            Self::Bool => "true or false",
            Self::List(_) | Self::Tuple(_) => "a list",
            Self::Set(_) => "a set",
            Self::Map(_) => "a map",
            Self::Object(_) => "an object",
            Self::Any => "any value",
        }
    }

    /// The types directly inside it.
    fn members(&self) -> Vec<Self> {
        match self {
            Self::List(only) | Self::Set(only) | Self::Map(only) => vec![(**only).clone()],
            Self::Tuple(members) => members.items.clone(),
            Self::Object(members) => members.items.iter().map(|it| it.1.clone()).collect(),
            _ => Vec::new(),
        }
    }

    /// The type that values of all these types convert to, if there is one.
    pub fn unify(mut types: Vec<Self>) -> Option<Self> {
        types.dedup();
        if types.len() <= 1 {
            return Some(types.pop().unwrap_or(Self::Any));
        }
        let all = |test: fn(&Self) -> bool| types.iter().all(|one| *one == Self::Any || test(one));
        let collection = if all(|one| matches!(one, Self::List(_) | Self::Tuple(_))) {
            Self::list
        } else if all(|one| matches!(one, Self::Map(_) | Self::Object(_))) {
            Self::map
        } else if all(|one| matches!(one, Self::Set(_))) {
            Self::set
        } else {
            return Self::most_general(types);
        };
        let unified = if types.contains(&Self::Any) {
            Self::Any
        } else if types.iter().all(|one| one.has_shape_of(&types[0])) {
            Self::unify_members(&types)?
        } else {
            collection(Self::unify(types.iter().flat_map(Self::members).collect())?)
        };
        let fits_all = types.iter().all(|one| one.converts_to(&unified));
        fits_all.then_some(unified)
    }

    /// Whether both are tuples of one length, or objects with the same names.
    fn has_shape_of(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Tuple(a), Self::Tuple(b)) => a.items.len() == b.items.len(),
            (Self::Object(a), Self::Object(b)) => keys(&a.items).eq(keys(&b.items)),
            _ => false,
        }
    }

    /// Unifies types of one shape, member by member.
    fn unify_members(types: &[Self]) -> Option<Self> {
        let rows: Vec<_> = types.iter().map(Self::members).collect();
        let column = |at: usize| Self::unify(rows.iter().map(|row| row[at].clone()).collect());
        let unified: Vec<_> = (0..rows[0].len()).map(column).collect::<Option<_>>()?;
        Some(match &types[0] {
            Self::Object(first) => Self::object(keys(&first.items).cloned().zip(unified).collect()),
            _ => Self::tuple(unified),
        })
    }

    /// The first of mixed kinds of types that all the others convert to.
    fn most_general(mut types: Vec<Self>) -> Option<Self> {
        types.sort();
        types.dedup();
        let has = |test: fn(&Self) -> bool| types.iter().any(test);
        if has(|one| matches!(one, Self::Tuple(_))) && has(|one| matches!(one, Self::Object(_))) {
            return None;
        }
        // Few are tried, or many different types would take quadratic time.
        let mut candidates = types.iter().take(8).chain(types.last());
        candidates
            .find(|wanted| types.iter().all(|one| one.converts_to(wanted)))
            .cloned()
    }

    /// Whether some value of this type can be converted to `wanted`.
    pub fn converts_to(&self, wanted: &Self) -> bool {
        match (self, wanted) {
            (Self::Any, _) | (_, Self::Any) => true,
            (Self::String, other) | (other, Self::String) => other.is_primitive(),
            (Self::List(from) | Self::Set(from), Self::List(to) | Self::Set(to))
            | (Self::Map(from), Self::Map(to)) => from.converts_to(to),
            (Self::Tuple(_), Self::List(to) | Self::Set(to)) | (Self::Object(_), Self::Map(to)) => {
                self.members().iter().all(|member| member.converts_to(to))
            }
            (Self::Tuple(from), Self::Tuple(to)) => {
                let mut pairs = from.items.iter().zip(&to.items);
                from.items.len() == to.items.len() && pairs.all(|(from, to)| from.converts_to(to))
            }
            (Self::Map(from), Self::Object(to)) => {
                to.items.iter().all(|(_, to)| from.converts_to(to))
            }
            (Self::Object(from), Self::Object(to)) => to
                .items
                .iter()
                .all(|(name, to)| find(&from.items, name).is_some_and(|from| from.converts_to(to))),
            _ => self == wanted,
        }
    }
}

pub fn keys<T>(items: &[(Rc<str>, T)]) -> impl ExactSizeIterator<Item = &Rc<str>> {
    items.iter().map(|(key, _)| key)
}

/// The items are in the order of their keys.
pub fn find<'a, T>(items: &'a [(Rc<str>, T)], key: &str) -> Option<&'a T> {
    let position = items.binary_search_by(|(other, _)| (**other).cmp(key));
    Some(&items[position.ok()?].1)
}
