//! Where a token or an expression is in its file.

use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Place, Source};

/// A range of bytes. The limit on a file's size lets it be small.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Span {
    start: u32,
    end: u32,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        let narrow = |offset| u32::try_from(offset).unwrap_or(u32::MAX);
        Self {
            start: narrow(start),
            end: narrow(end),
        }
    }

    pub fn to(self, last: Self) -> Self {
        Self::new(self.start(), last.end())
    }

    pub fn start(self) -> usize {
        self.start as usize
    }

    pub fn end(self) -> usize {
        self.end as usize
    }

    pub fn text(self, source: &Source) -> &str {
        let range = self.start()..self.end();
        source.text.get(range).unwrap_or_default()
    }

    pub fn place(self, source: &Arc<Source>) -> Place {
        Place {
            source: Arc::clone(source),
            span: self.start()..self.end(),
        }
    }

    pub fn error(self, source: &Arc<Source>, message: impl Into<String>) -> Diagnostic {
        self.place(source).error(message)
    }
}
