//! Expressions over the columns of a table, written as in C.

use std::iter::Peekable;

use super::number::Number;

type Apply = fn(Number, Number) -> Option<Number>;

const EQUAL: Apply = |a, b| Some(a.compare(b).is_eq().into());
const SUBTRACT: Apply = |a, b| a.combine(b, i128::checked_sub, |a, b| a - b);

/// Loosest first. Unlike in C, `&` binds tighter than a comparison, as people expect it to.
const LEVELS: [&[(&str, Apply)]; 7] = [
    &[("||", |a, b| Some((a.is_true() || b.is_true()).into()))],
    &[("&&", |a, b| Some((a.is_true() && b.is_true()).into()))],
    &[
        ("==", EQUAL),
        ("=", EQUAL),
        ("!=", |a, b| Some(a.compare(b).is_ne().into())),
        ("<=", |a, b| Some(a.compare(b).is_le().into())),
        (">=", |a, b| Some(a.compare(b).is_ge().into())),
        ("<", |a, b| Some(a.compare(b).is_lt().into())),
        (">", |a, b| Some(a.compare(b).is_gt().into())),
    ],
    &[("|", |a, b| Some(Number::Integer(a.integer()? | b.integer()?)))],
    &[("&", |a, b| Some(Number::Integer(a.integer()? & b.integer()?)))],
    &[("+", |a, b| a.combine(b, i128::checked_add, |a, b| a + b)), ("-", SUBTRACT)],
    &[
        ("*", |a, b| a.combine(b, i128::checked_mul, |a, b| a * b)),
        ("/", |a, b| a.combine(b, i128::checked_div, |a, b| a / b)),
        ("%", |a, b| a.combine(b, i128::checked_rem, |a, b| a % b)),
    ],
];

/// In a filter with a decimal, such as `triangleCount / vertexCount > 1.5`, nobody means `/` to round.
const DIVIDE_EXACTLY: Apply =
    |a, b| Number::Real(a.real()).combine(b, i128::checked_div, |a, b| a / b);

/// A column that a filter can name.
pub trait Operand: Copy {
    fn name(self) -> &'static str;

    fn full_name(self) -> &'static str {
        self.name()
    }

    /// The value behind one of the names that this column shows.
    fn constant(self, _word: &str) -> Option<u64> {
        None
    }
}

/// Bounds the depth of recursion.
const MAX_TOKENS: usize = 200;

pub enum Filter<C> {
    Number(Number),
    Column(C),
    Not(Box<Self>),
    Binary(&'static str, Apply, Box<[Self; 2]>),
}

fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '.')
}

/// A number with a fraction or an exponent.
fn decimal(word: &str) -> Option<f64> {
    let is_decimal = word.starts_with(|it: char| it.is_ascii_digit() || it == '.')
        && cluster::parse_number(word).is_none();
    word.parse().ok().filter(|_| is_decimal)
}

/// The sign of an exponent is part of its number.
fn word_length(text: &str) -> usize {
    let end_from =
        |start: usize| text[start..].find(|it| !is_in_word(it)).map_or(text.len(), |it| start + it);
    let end = end_from(0);
    let signed = text[end..].starts_with(['+', '-']).then(|| end_from(end + 1));
    signed.filter(|&it| decimal(&text[..it]).is_some()).unwrap_or(end)
}

fn tokens(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        text = text.trim_start();
        let first = text.chars().next()?;
        let is_pair = ["||", "&&", "==", "!=", "<=", ">="].iter().any(|it| text.starts_with(it));
        let length = match word_length(text) {
            0 if is_pair => 2,
            0 => first.len_utf8(),
            word => word,
        };
        let token;
        (token, text) = text.split_at(length);
        Some(token)
    })
}

struct Parser<'a, C, T: Iterator<Item = &'a str>> {
    tokens: Peekable<T>,
    columns: &'a [C],
    has_decimal: bool,
}

impl<'a, C: Operand, T: Iterator<Item = &'a str>> Parser<'a, C, T> {
    fn level(&mut self, level: usize) -> Result<Filter<C>, String> {
        let Some(operators) = LEVELS.get(level) else { return self.operand() };
        let mut left = self.level(level + 1)?;
        while let Some(&(sign, apply)) =
            self.tokens.peek().and_then(|next| operators.iter().find(|it| it.0 == *next))
        {
            self.tokens.next();
            let apply = if sign == "/" && self.has_decimal { DIVIDE_EXACTLY } else { apply };
            left = Filter::Binary(sign, apply, Box::new([left, self.level(level + 1)?]));
        }
        Ok(left)
    }

    fn operand(&mut self) -> Result<Filter<C>, String> {
        match self.tokens.next().ok_or("A field or a number is missing at the end.")? {
            "!" => Ok(Filter::Not(Box::new(self.operand()?))),
            "-" => {
                let zero = Filter::Number(Number::Integer(0));
                Ok(Filter::Binary("-", SUBTRACT, Box::new([zero, self.operand()?])))
            }
            "(" => {
                let inner = self.level(0)?;
                self.tokens.next_if_eq(&")").map(|_| inner).ok_or("A ) is missing.".to_owned())
            }
            word if word.starts_with(is_in_word) => self.word(word),
            other => Err(format!("A field or a number is missing before {other}")),
        }
    }

    fn word(&self, word: &str) -> Result<Filter<C>, String> {
        let lower = word.to_lowercase();
        let is_named =
            |it: &&C| [it.name(), it.full_name()].iter().any(|it| it.eq_ignore_ascii_case(word));
        if let Some(&column) = self.columns.iter().find(is_named) {
            return Ok(Filter::Column(column));
        }
        if let Some(value) = decimal(word) {
            return Ok(Filter::Number(Number::Real(value)));
        }
        let number = match lower.as_str() {
            "null" | "none" | "false" => Some(0),
            "true" => Some(1),
            _ => cluster::parse_number(word),
        };
        let number = number.or_else(|| self.columns.iter().find_map(|it| it.constant(word)));
        number.map(|it| Filter::Number(it.into())).ok_or_else(|| {
            let names = self.columns.iter().map(|it| it.name());
            let shared = |name: &&str| {
                name.to_lowercase().chars().zip(lower.chars()).take_while(|it| it.0 == it.1).count()
            };
            let near = names.rev().max_by_key(shared).filter(|name| shared(name) >= 3);
            let hint = near.map_or(String::new(), |name| format!(" Did you mean {name}?"));
            format!("These records have no field {word}.{hint}")
        })
    }
}

impl<C: Operand> Filter<C> {
    /// A bare number is a cluster ID, or without such a column a value of the first.
    pub fn parse(text: &str, columns: &[C]) -> Result<Self, String> {
        let id_column = columns.iter().find(|it| it.name() == "clusterID").or(columns.first());
        if let Some((id, &column)) = cluster::parse_number(text).zip(id_column) {
            let both = [Self::Column(column), Self::Number(id.into())];
            return Ok(Self::Binary("==", EQUAL, Box::new(both)));
        }
        if tokens(text).nth(MAX_TOKENS).is_some() {
            return Err(format!("A filter has at most {MAX_TOKENS} words and signs."));
        }
        let has_decimal = tokens(text).any(|word| decimal(word).is_some());
        let mut parser = Parser { tokens: tokens(text).peekable(), columns, has_decimal };
        let filter = parser.level(0)?;
        match parser.tokens.next() {
            Some(extra) => Err(format!("An operator such as == or && is missing before {extra}")),
            None => Ok(filter),
        }
    }

    /// A comparison with a value that the row lacks does not hold.
    fn value(&self, row: &impl Fn(C) -> Option<Number>) -> Option<Number> {
        match self {
            Self::Number(number) => Some(*number),
            Self::Column(column) => row(*column),
            Self::Not(inner) => Some((!inner.holds(row)).into()),
            Self::Binary("||", _, both) => Some(both.iter().any(|it| it.holds(row)).into()),
            Self::Binary(_, apply, both) => apply(both[0].value(row)?, both[1].value(row)?),
        }
    }

    /// `row` gives the value of each column.
    pub fn holds(&self, row: &impl Fn(C) -> Option<Number>) -> bool {
        self.value(row).is_some_and(Number::is_true)
    }
}
