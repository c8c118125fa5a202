//! The parser's tree of the masked text, to our own tree of the real text.

use std::rc::Rc;
use std::sync::Arc;

use hcl::edit::expr::{self, Expression as Parsed, TraversalOperator as Operator};
use hcl::edit::template::{Directive, Element, Template};
use hcl::edit::{Decorated, Ident, structure};

use super::{
    Attribute, Block, Body, Expression, Loop, Name, Node, NodeKind, Part, Span, Step, Token,
    TokenKind, literals,
};
use crate::diagnostic::{Diagnostic, Source};
use crate::lang::{Number, Value, limits};

/// The roots whose members have one value in a whole config.
const CONSTANT_ROOTS: [&str; 3] = ["var", "local", "path"];

type Lowered<T> = Result<T, Diagnostic>;
type Runs = std::vec::IntoIter<String>;

pub struct Lowering<'a> {
    source: &'a Arc<Source>,
    tokens: &'a [Token],
    /// The variables of the enclosing loops, outermost first.
    bound: Vec<String>,
    /// How many of `bound` the node being built could do without: those before the first it uses.
    /// `None` once it uses something else that varies, such as `each`.
    unused: Option<usize>,
}

impl<'a> Lowering<'a> {
    pub fn new(source: &'a Arc<Source>, tokens: &'a [Token]) -> Self {
        Self {
            source,
            tokens,
            bound: Vec::new(),
            unused: Some(usize::MAX),
        }
    }

    pub fn extend(&mut self, body: &mut Body, parsed: &structure::Body) -> Lowered<()> {
        for attribute in parsed.attributes() {
            let name = self.name(&attribute.key)?;
            body.attributes.push(Attribute {
                name,
                value: self.expression(&attribute.value)?,
            });
        }
        for block in parsed.blocks() {
            let mut inner = Body::default();
            self.extend(&mut inner, &block.body)?;
            inner.attributes.shrink_to_fit();
            let labels = block
                .labels
                .iter()
                .map(|label| self.name(label))
                .collect::<Lowered<_>>()?;
            body.blocks.push(Block {
                keyword: self.name(&block.ident)?,
                labels,
                body: inner,
            });
        }
        Ok(())
    }

    pub fn expression(&mut self, parsed: &Parsed) -> Lowered<Expression> {
        Ok(Expression {
            source: Arc::clone(self.source),
            root: Rc::new(self.node(parsed)?),
        })
    }

    fn span(&self, parsed: &impl hcl::edit::Span) -> Span {
        let offset = Span::of(self.tokens).start();
        let range = parsed.span().unwrap_or_default();
        Span::new(offset + range.start, offset + range.end)
    }

    /// The tokens from the one that holds `offset`.
    fn tokens_from(&self, offset: usize) -> &'a [Token] {
        &self.tokens[self
            .tokens
            .partition_point(|token| token.span.end() <= offset)..]
    }

    fn error(&self, message: impl Into<String>, span: Span) -> Diagnostic {
        Diagnostic::error(message).at(&span.place(self.source), "")
    }

    fn name(&self, parsed: &impl hcl::edit::Span) -> Lowered<Name> {
        let span = self.span(parsed);
        let text = match span.text(self.source) {
            quoted if quoted.starts_with('"') => literals::string(self.source, span)?,
            bare => bare.to_owned(),
        };
        Ok(Name {
            text,
            place: span.place(self.source),
        })
    }

    fn node(&mut self, parsed: &Parsed) -> Lowered<Node> {
        let span = self.span(parsed);
        let around = self.unused.replace(usize::MAX);
        let kind = self.kind(parsed, span)?;
        let is_constant = self.unused.is_some_and(|unused| unused >= self.bound.len());
        let is_cheap = matches!(kind, NodeKind::Literal(_) | NodeKind::Reference { .. });
        self.unused = self.unused.min(around);
        Ok(Node {
            kind,
            span,
            constant: (is_constant && !is_cheap).then(Box::default),
        })
    }

    fn nodes<'p>(&mut self, parsed: impl IntoIterator<Item = &'p Parsed>) -> Lowered<Vec<Node>> {
        parsed.into_iter().map(|parsed| self.node(parsed)).collect()
    }

    fn kind(&mut self, parsed: &Parsed, span: Span) -> Lowered<NodeKind> {
        let text = span.text(self.source);
        Ok(match parsed {
            Parsed::Null(_) => NodeKind::Literal(Value::NULL),
            Parsed::Bool(value) => NodeKind::Literal(Value::Bool(*value.value())),
            Parsed::Number(_) => {
                // The parser takes a minus sign as part of the number, across spaces too.
                let digits = self.number_at(span.end().saturating_sub(1))?;
                NodeKind::Literal(Value::Number(if text.starts_with('-') {
                    digits.negated()
                } else {
                    digits
                }))
            }
            Parsed::String(_) if text.starts_with('"') => {
                NodeKind::Literal(literals::string(self.source, span)?.into())
            }
            Parsed::String(_) => NodeKind::Literal(
                literals::runs(self.source, self.tokens_from(span.start()))?
                    .concat()
                    .into(),
            ),
            Parsed::StringTemplate(template) => self.template(template, span)?,
            Parsed::Array(items) if text.starts_with('{') => self.object(items)?,
            Parsed::Array(items) => NodeKind::Tuple(self.nodes(items)?),
            Parsed::Parenthesis(inner) => self.node(inner.inner())?.kind,
            Parsed::Variable(name) => self.variable(name.as_str()),
            Parsed::Conditional(parsed) => NodeKind::Conditional(Box::new([
                self.node(&parsed.cond_expr)?,
                self.node(&parsed.true_expr)?,
                self.node(&parsed.false_expr)?,
            ])),
            Parsed::FuncCall(call) => {
                let path = call.name.namespace.iter().chain([&call.name.name]);
                NodeKind::Call {
                    name: path
                        .map(|part| part.as_str())
                        .collect::<Vec<_>>()
                        .join("::")
                        .into(),
                    arguments: self.nodes(&call.args)?.into(),
                    expands_last: call.args.expand_final(),
                }
            }
            Parsed::Traversal(traversal) => self.traversal(traversal)?,
            Parsed::UnaryOp(parsed) => {
                NodeKind::Unary(*parsed.operator.value(), Box::new(self.node(&parsed.expr)?))
            }
            Parsed::BinaryOp(parsed) => NodeKind::Binary(
                *parsed.operator.value(),
                Box::new([self.node(&parsed.lhs_expr)?, self.node(&parsed.rhs_expr)?]),
            ),
            Parsed::ForExpr(parsed) => self.for_expression(parsed)?,
            Parsed::Object(_) | Parsed::HeredocTemplate(_) => {
                return Err(self.error(
                    "expected a `for` expression; write \"for\" in quotes as a key",
                    span,
                ));
            }
        })
    }

    fn number_at(&self, offset: usize) -> Lowered<Number> {
        let span = self
            .tokens_from(offset)
            .first()
            .map_or(Span::new(offset, offset), |token| token.span);
        Number::parse(span.text(self.source))
            .map_err(|fault| fault.into_diagnostic().at(&span.place(self.source), ""))
    }

    fn variable(&mut self, name: &str) -> NodeKind {
        if let Some(position) = self.bound.iter().rposition(|bound| bound == name) {
            self.unused = self.unused.min(Some(position));
            return NodeKind::Bound(position);
        }
        if !CONSTANT_ROOTS.contains(&name) {
            self.unused = None;
        }
        NodeKind::Reference {
            root: name.into(),
            member: None,
        }
    }

    /// An object, which was masked as a list of keys and values in turn.
    fn object(&mut self, items: &expr::Array) -> Lowered<NodeKind> {
        let mut pairs = Vec::with_capacity(items.len() / 2);
        let mut items = items.iter();
        while let (Some(key), Some(value)) = (items.next(), items.next()) {
            let span = self.span(key);
            let key = match key {
                Parsed::Variable(_) | Parsed::Null(_) => {
                    literal(span.text(self.source).into(), span)
                }
                Parsed::Traversal(path)
                    if path.expr.is_variable()
                        && path
                            .operators
                            .iter()
                            .all(|step| matches!(step.value(), Operator::GetAttr(_))) =>
                {
                    return Err(self.error("this key is ambiguous", span).hint(
                        "put it in parentheses to use its value, or in quotes to use its text",
                    ));
                }
                _ => self.node(key)?,
            };
            pairs.push((key, self.node(value)?));
        }
        Ok(NodeKind::Object(pairs))
    }

    fn traversal(&mut self, parsed: &expr::Traversal) -> Lowered<NodeKind> {
        let mut base = self.node(&parsed.expr)?;
        let mut steps = self.steps(&parsed.operators, 0)?;
        if let NodeKind::Reference {
            member: member @ None,
            ..
        } = &mut base.kind
        {
            let named = match steps.first() {
                Some(Step::Attribute(name, span)) => Some((name.clone(), *span)),
                Some(Step::Index(Node {
                    kind: NodeKind::Literal(Value::String(name)),
                    span,
                    ..
                })) => Some((Box::from(&**name), *span)),
                _ => None,
            };
            if let Some((name, span)) = named {
                *member = Some(name);
                base.span = base.span.to(span);
                steps.remove(0);
            }
        }
        Ok(if steps.is_empty() {
            base.kind
        } else {
            NodeKind::Traversal(Box::new(base), steps)
        })
    }

    fn steps(&mut self, mut operators: &[Decorated<Operator>], depth: usize) -> Lowered<Vec<Step>> {
        let mut steps = Vec::new();
        while let Some((operator, rest)) = operators.split_first() {
            let span = self.span(operator);
            if depth > limits::NESTING {
                return Err(self.error(
                    format!("this is over the limit of {} splats", limits::NESTING),
                    span,
                ));
            }
            // `[*]` applies all that follows to each element; `.*` only what follows with dots.
            let inner = match operator.value() {
                Operator::FullSplat(_) => rest.len(),
                Operator::AttrSplat(_) => rest
                    .iter()
                    .take_while(|next| {
                        !matches!(next.value(), Operator::Index(_) | Operator::FullSplat(_))
                    })
                    .count(),
                _ => 0,
            };
            let (inner, after) = rest.split_at(inner);
            steps.push(match operator.value() {
                Operator::GetAttr(name) => Step::Attribute(name.as_str().into(), span),
                Operator::Index(index) => Step::Index(self.node(index)?),
                Operator::LegacyIndex(_) => Step::Index(self.dotted_index(span)?),
                Operator::AttrSplat(_)
                    if inner
                        .iter()
                        .any(|next| matches!(next.value(), Operator::AttrSplat(_))) =>
                {
                    return Err(self.error("`.*` cannot follow another `.*`; write `[*]`", span));
                }
                Operator::AttrSplat(_) | Operator::FullSplat(_) => {
                    Step::Splat(self.steps(inner, depth + 1)?)
                }
            });
            operators = after;
        }
        Ok(steps)
    }

    fn dotted_index(&self, span: Span) -> Lowered<Node> {
        let last = span.end().saturating_sub(1);
        if self
            .tokens_from(last)
            .first()
            .is_some_and(|token| token.span.text(self.source).contains('.'))
        {
            return Err(self.error(
                "write two indexes in a row with brackets, as in `[0][1]`",
                span,
            ));
        }
        Ok(literal(Value::Number(self.number_at(last)?), span))
    }

    fn for_expression(&mut self, parsed: &expr::ForExpr) -> Lowered<NodeKind> {
        let collection = self.node(&parsed.intro.collection_expr)?;
        self.binding(
            parsed.intro.key_var.as_ref(),
            &parsed.intro.value_var,
            |this| {
                Ok(NodeKind::For(Box::new(Loop {
                    collection,
                    key: parsed
                        .key_expr
                        .as_ref()
                        .map(|key| this.node(key))
                        .transpose()?,
                    value: this.node(&parsed.value_expr)?,
                    condition: parsed
                        .cond
                        .as_ref()
                        .map(|condition| this.node(&condition.expr))
                        .transpose()?,
                    groups: parsed.grouping,
                })))
            },
        )
    }

    fn binding<T>(
        &mut self,
        key: Option<&Decorated<Ident>>,
        element: &Decorated<Ident>,
        inside: impl FnOnce(&mut Self) -> Lowered<T>,
    ) -> Lowered<T> {
        let outside = self.bound.len();
        self.bound
            .extend([key.map_or("", |key| key.as_str()), element.as_str()].map(str::to_owned));
        let lowered = inside(self);
        self.bound.truncate(outside);
        lowered
    }

    fn template(&mut self, parsed: &Template, span: Span) -> Lowered<NodeKind> {
        let tokens = self.tokens_from(span.start());
        // A lone interpolation keeps the type of its value.
        if let Some(Element::Interpolation(only)) = parsed.as_single_element()
            && tokens
                .first()
                .is_some_and(|token| token.kind == TokenKind::OpenQuote)
        {
            return Ok(self.node(&only.expr)?.kind);
        }
        let mut runs = literals::runs(self.source, tokens)?.into_iter();
        Ok(NodeKind::Template(self.parts(parsed, &mut runs)?))
    }

    fn parts(&mut self, parsed: &Template, runs: &mut Runs) -> Lowered<Vec<Part>> {
        let text = |runs: &mut Runs| runs.next().filter(|run| !run.is_empty()).map(Part::Text);
        let mut parts = Vec::from_iter(text(runs));
        for element in parsed {
            parts.push(match element {
                Element::Literal(_) => continue,
                Element::Interpolation(value) => Part::Value(self.node(&value.expr)?),
                Element::Directive(directive) => self.directive(directive, runs)?,
            });
            parts.extend(text(runs));
        }
        Ok(parts)
    }

    fn directive(&mut self, parsed: &Directive, runs: &mut Runs) -> Lowered<Part> {
        match parsed {
            Directive::If(parsed) => Ok(Part::If(
                self.node(&parsed.if_expr.cond_expr)?,
                self.parts(&parsed.if_expr.template, runs)?,
                match &parsed.else_expr {
                    Some(otherwise) => self.parts(&otherwise.template, runs)?,
                    None => Vec::new(),
                },
            )),
            Directive::For(parsed) => {
                let header = &parsed.for_expr;
                let collection = self.node(&header.collection_expr)?;
                self.binding(header.key_var.as_ref(), &header.value_var, |this| {
                    Ok(Part::For(collection, this.parts(&header.template, runs)?))
                })
            }
        }
    }
}

fn literal(value: Value, span: Span) -> Node {
    Node {
        kind: NodeKind::Literal(value),
        span,
        constant: None,
    }
}
