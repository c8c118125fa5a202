//! The parser's tree of the masked text, to our own tree of the real text.

use std::rc::Rc;
use std::sync::Arc;

use hcl::edit::expr::{self, Expression as Parsed, TraversalOperator as Operator};
use hcl::edit::template::{Directive, Element, Template};
use hcl::edit::{Decorated, Ident, structure};

use super::literals;
use super::token::{Token, TokenKind, extent};
use super::tree::{
    Attribute, Block, Body, Call, Expression, Loop, Name, Node, NodeKind, Part, Step,
};
use crate::diagnostic::{Diagnostic, Source};
use crate::lang::limits::NESTING;
use crate::lang::span::Span;
use crate::lang::{Number, Value};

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
            let value = self.expression(&attribute.value)?;
            body.attributes.push(Attribute { name, value });
        }
        for block in parsed.blocks() {
            let mut inner = Body::default();
            self.extend(&mut inner, &block.body)?;
            inner.attributes.shrink_to_fit();
            let labels = block.labels.iter().map(|label| self.name(label));
            body.blocks.push(Block {
                labels: labels.collect::<Lowered<_>>()?,
                keyword: self.name(&block.ident)?,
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
        let offset = extent(self.tokens).start();
        let range = parsed.span().unwrap_or_default();
        Span::new(offset + range.start, offset + range.end)
    }

    /// The tokens from the one that holds `offset`.
    fn tokens_from(&self, offset: usize) -> &'a [Token] {
        let before = self.tokens.partition_point(|it| it.span.end() <= offset);
        &self.tokens[before..]
    }

    /// Of the token with which `span` ends.
    fn last_token(&self, span: Span) -> Span {
        let offset = span.end().saturating_sub(1);
        let token = self.tokens_from(offset).first();
        token.map_or(Span::new(offset, offset), |token| token.span)
    }

    fn name(&self, parsed: &impl hcl::edit::Span) -> Lowered<Name> {
        let span = self.span(parsed);
        let text = match span.text(self.source) {
            quoted if quoted.starts_with('"') => literals::string(self.source, span)?,
            bare => bare.to_owned(),
        };
        let place = span.place(self.source);
        Ok(Name { text, place })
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

    fn optional(&mut self, parsed: Option<&Parsed>) -> Lowered<Option<Node>> {
        parsed.map(|parsed| self.node(parsed)).transpose()
    }

    fn kind(&mut self, parsed: &Parsed, span: Span) -> Lowered<NodeKind> {
        let text = span.text(self.source);
        Ok(match parsed {
            Parsed::Null(_) => NodeKind::Literal(Value::NULL),
            Parsed::Bool(value) => NodeKind::Literal(Value::Bool(*value.value())),
            Parsed::Number(_) => {
                // The parser takes a minus sign as part of the number, across spaces too.
                let number = self.number(self.last_token(span))?;
                NodeKind::Literal(Value::Number(number.signed(text.starts_with('-'))))
            }
            Parsed::String(_) if text.starts_with('"') => {
                NodeKind::Literal(literals::string(self.source, span)?.into())
            }
            Parsed::String(_) => {
                let runs = literals::runs(self.source, self.tokens_from(span.start()))?;
                NodeKind::Literal(runs.concat().into())
            }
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
                let path: Vec<_> = path.map(|part| part.as_str()).collect();
                NodeKind::Call(Call {
                    name: path.join("::").into(),
                    arguments: self.nodes(&call.args)?.into(),
                    expands_last: call.args.expand_final(),
                })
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
                let message = "expected a `for` expression; write \"for\" in quotes as a key";
                return Err(span.error(self.source, message));
            }
        })
    }

    fn number(&self, span: Span) -> Lowered<Number> {
        Number::parse(span.text(self.source)).map_err(|it| it.placed(&span.place(self.source)))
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
                Parsed::Traversal(path) if is_dotted_name(path) => {
                    let hint =
                        "put it in parentheses to use its value, or in quotes to use its text";
                    return Err(span.error(self.source, "this key is ambiguous").hint(hint));
                }
                _ => self.node(key)?,
            };
            pairs.push([key, self.node(value)?]);
        }
        Ok(NodeKind::Object(pairs))
    }

    fn traversal(&mut self, parsed: &expr::Traversal) -> Lowered<NodeKind> {
        let mut base = self.node(&parsed.expr)?;
        let mut steps = self.steps(&parsed.operators, 0)?;
        if let NodeKind::Reference { member, .. } = &mut base.kind
            && member.is_none()
            && let Some((name, span)) = steps.first().and_then(member_name)
        {
            *member = Some(name.into());
            base.span = base.span.to(span);
            steps.remove(0);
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
            if depth > NESTING {
                let message = format!("this is over the limit of {NESTING} splats");
                return Err(span.error(self.source, message));
            }
            // `[*]` applies all that follows to each element; `.*` only what follows with dots.
            let dotted = rest
                .iter()
                .map(Decorated::value)
                .take_while(|next| !matches!(next, Operator::Index(_) | Operator::FullSplat(_)));
            let (inner, after) = rest.split_at(match operator.value() {
                Operator::FullSplat(_) => rest.len(),
                Operator::AttrSplat(_) => dotted.count(),
                _ => 0,
            });
            let is_splat = |it: &Decorated<Operator>| matches!(**it, Operator::AttrSplat(_));
            steps.push(match operator.value() {
                Operator::GetAttr(name) => Step::Attribute(name.as_str().into(), span),
                Operator::Index(index) => Step::Index(self.node(index)?),
                Operator::LegacyIndex(_) => Step::Index(self.dotted_index(span)?),
                Operator::AttrSplat(_) if inner.iter().any(is_splat) => {
                    let message = "`.*` cannot follow another `.*`; write `[*]`";
                    return Err(span.error(self.source, message));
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
        let digits = self.last_token(span);
        if digits.text(self.source).contains('.') {
            let message = "write two indexes in a row with brackets, as in `[0][1]`";
            return Err(span.error(self.source, message));
        }
        Ok(literal(Value::Number(self.number(digits)?), span))
    }

    fn for_expression(&mut self, parsed: &expr::ForExpr) -> Lowered<NodeKind> {
        let collection = self.node(&parsed.intro.collection_expr)?;
        let outside = self.bind(parsed.intro.key_var.as_ref(), &parsed.intro.value_var);
        let each_of = Loop {
            collection,
            key: self.optional(parsed.key_expr.as_ref())?,
            value: self.node(&parsed.value_expr)?,
            condition: self.optional(parsed.cond.as_ref().map(|condition| &condition.expr))?,
            groups: parsed.grouping,
        };
        self.bound.truncate(outside);
        Ok(NodeKind::For(Box::new(each_of)))
    }

    /// Brings a loop's variables into view. Returns how many were in view before.
    fn bind(&mut self, key: Option<&Decorated<Ident>>, element: &Decorated<Ident>) -> usize {
        let names = [key.map_or("", |key| key.as_str()), element.as_str()];
        self.bound.extend(names.map(str::to_owned));
        self.bound.len() - names.len()
    }

    fn template(&mut self, parsed: &Template, span: Span) -> Lowered<NodeKind> {
        let tokens = self.tokens_from(span.start());
        // A lone interpolation keeps the type of its value.
        if let Some(Element::Interpolation(only)) = parsed.as_single_element()
            && tokens.first().map(|token| token.kind) == Some(TokenKind::OpenQuote)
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
                let outside = self.bind(header.key_var.as_ref(), &header.value_var);
                let body = self.parts(&header.template, runs)?;
                self.bound.truncate(outside);
                Ok(Part::For(collection, body))
            }
        }
    }
}

/// As in `a.b.c`.
fn is_dotted_name(path: &expr::Traversal) -> bool {
    let mut steps = path.operators.iter().map(Decorated::value);
    path.expr.is_variable() && steps.all(|step| matches!(step, Operator::GetAttr(_)))
}

/// The name in `.name` or `["name"]`.
fn member_name(step: &Step) -> Option<(&str, Span)> {
    match step {
        Step::Attribute(name, span) => Some((name, *span)),
        Step::Index(key) => match &key.kind {
            NodeKind::Literal(Value::String(name)) => Some((name, key.span)),
            _ => None,
        },
        Step::Splat(_) => None,
    }
}

fn literal(value: Value, span: Span) -> Node {
    Node {
        kind: NodeKind::Literal(value),
        span,
        constant: None,
    }
}
