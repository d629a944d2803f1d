//! Expressions over the columns of a record, written as in C.

use std::iter::Peekable;

use cluster::model::Maker;

use super::columns::Column;

type Apply = fn(i128, i128) -> Option<i128>;

/// Loosest first. Unlike in C, `&` binds tighter than a comparison, as people expect it to.
const LEVELS: [&[(&str, Apply)]; 7] = [
    &[("||", |a, b| Some((a != 0 || b != 0).into()))],
    &[("&&", |a, b| Some((a != 0 && b != 0).into()))],
    &[
        ("==", |a, b| Some((a == b).into())),
        ("=", |a, b| Some((a == b).into())),
        ("!=", |a, b| Some((a != b).into())),
        ("<=", |a, b| Some((a <= b).into())),
        (">=", |a, b| Some((a >= b).into())),
        ("<", |a, b| Some((a < b).into())),
        (">", |a, b| Some((a > b).into())),
    ],
    &[("|", |a, b| Some(a | b))],
    &[("&", |a, b| Some(a & b))],
    &[("+", i128::checked_add), ("-", i128::checked_sub)],
    &[("*", i128::checked_mul), ("/", i128::checked_div), ("%", i128::checked_rem)],
];

/// Bounds the depth of recursion.
const MOST_TOKENS: usize = 200;

pub enum Filter {
    Number(i128),
    Column(Column),
    Not(Box<Self>),
    Binary(&'static str, Apply, Box<[Self; 2]>),
}

fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '.')
}

fn tokens(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        text = text.trim_start();
        let first = text.chars().next()?;
        let is_pair = ["||", "&&", "==", "!=", "<=", ">="].iter().any(|it| text.starts_with(it));
        let length = match text.find(|it| !is_in_word(it)).unwrap_or(text.len()) {
            0 if is_pair => 2,
            0 => first.len_utf8(),
            word => word,
        };
        let token;
        (token, text) = text.split_at(length);
        Some(token)
    })
}

struct Parser<'a, T: Iterator<Item = &'a str>> {
    tokens: Peekable<T>,
    columns: &'a [Column],
}

impl<'a, T: Iterator<Item = &'a str>> Parser<'a, T> {
    fn level(&mut self, level: usize) -> Result<Filter, String> {
        let Some(operators) = LEVELS.get(level) else { return self.operand() };
        let mut left = self.level(level + 1)?;
        while let Some(&(sign, apply)) =
            self.tokens.peek().and_then(|next| operators.iter().find(|it| it.0 == *next))
        {
            self.tokens.next();
            left = Filter::Binary(sign, apply, Box::new([left, self.level(level + 1)?]));
        }
        Ok(left)
    }

    fn operand(&mut self) -> Result<Filter, String> {
        match self.tokens.next().ok_or("A field or a number is missing at the end.")? {
            "!" => Ok(Filter::Not(Box::new(self.operand()?))),
            "(" => {
                let inner = self.level(0)?;
                self.tokens.next_if_eq(&")").map(|_| inner).ok_or("A ) is missing.".to_owned())
            }
            word if word.starts_with(is_in_word) => self.word(word),
            other => Err(format!("A field or a number is missing before {other}")),
        }
    }

    fn word(&self, word: &str) -> Result<Filter, String> {
        let lower = word.to_lowercase();
        let is_named = |it: &&Column| {
            [it.name(), it.full_name()].iter().any(|it| it.eq_ignore_ascii_case(word))
        };
        if let Some(&column) = self.columns.iter().find(is_named) {
            return Ok(Filter::Column(column));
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

impl Filter {
    pub fn parse(text: &str, columns: &[Column]) -> Result<Self, String> {
        if tokens(text).nth(MOST_TOKENS).is_some() {
            return Err(format!("A filter has at most {MOST_TOKENS} words and signs."));
        }
        let mut parser = Parser { tokens: tokens(text).peekable(), columns };
        let filter = parser.level(0)?;
        match parser.tokens.next() {
            Some(extra) => Err(format!("An operator such as == or && is missing before {extra}")),
            None => Ok(filter),
        }
    }

    /// A comparison with a value that the record lacks does not hold.
    fn value(&self, maker: &Maker) -> Option<i128> {
        match self {
            Self::Number(number) => Some(*number),
            Self::Column(column) => column.value(maker).map(i128::from),
            Self::Not(inner) => Some((!inner.holds(maker)).into()),
            Self::Binary("||", _, both) => Some(both.iter().any(|it| it.holds(maker)).into()),
            Self::Binary(_, apply, both) => apply(both[0].value(maker)?, both[1].value(maker)?),
        }
    }

    pub fn holds(&self, maker: &Maker) -> bool {
        self.value(maker).is_some_and(|value| value != 0)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use cluster::Operation;

    use super::*;

    /// The IDs, out of 10 to 15, that pass.
    fn passing(text: &str) -> Result<Vec<usize>, String> {
        let filter = Filter::parse(text, &Column::all_of(Operation::BuildCluster))?;
        let command = Arc::new(made_up::builds(0, 10..16));
        let holds = |id: &usize| filter.holds(&Maker::new(&Default::default(), &command, id - 10));
        Ok((10..16).filter(holds).collect())
    }

    #[test]
    fn operators_bind_as_people_expect() {
        for (text, expected) in [
            ("clusterID == 11 || clusterID > 12 && record < 5", &[11, 13, 14][..]),
            ("(clusterid = 0xB || CLUSTERID>12)&&!(record==3)", &[11, 14, 15]),
            ("clusterID & 4 == 0", &[10, 11]),
            ("clusterID - 2 * 6 - 1 < 0 && indexType == 8bit", &[10, 11, 12]),
            ("destination % 512 != 0 && opacityMicromapArray == null", &[10, 12, 14]),
            ("12 / record == 6 || geometryIndex + record == 0", &[10, 12]),
            ("baseGeometryIndexAndGeometryFlags.geometryFlags & OPAQUE", &[]),
        ] {
            assert_eq!(passing(text).unwrap(), expected, "{text}");
        }
    }

    #[test]
    fn a_mistake_is_named() {
        for (text, message) in [
            ("triangles > 3", "These records have no field triangles. Did you mean triangleCount?"),
            ("é", "These records have no field é."),
            ("size >", "A field or a number is missing at the end."),
            ("size > ≥", "A field or a number is missing before ≥"),
            ("(size > 1", "A ) is missing."),
            ("size 1", "An operator such as == or && is missing before 1"),
            (&"(".repeat(100_000), "A filter has at most 200 words and signs."),
        ] {
            assert_eq!(passing(text).unwrap_err(), message);
        }
    }
}
