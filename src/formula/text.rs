//! Functions of text. Positions and lengths count characters, from 1.

use std::cell::RefCell;

use foldhash::HashMap;
use regex::{Regex, RegexBuilder};

use super::digits::whole_if_alike;
use super::value::Type::{Number, Text, Truth};
use super::value::{Outcome, Signature, Value, failure};
use crate::limits;

const KEPT_PATTERNS: usize = 1024;
const PATTERN_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TextFunction {
    /// `||`
    Join,
    Upper,
    Lower,
    Initcap,
    Trim,
    Ltrim,
    Rtrim,
    Left,
    Right,
    Substr,
    Lpad,
    Rpad,
    Replace,
    SplitPart,
    Length,
    Strpos,
    StartsWith,
    EndsWith,
    Like,
    RegexpLike,
}

use TextFunction::*;

impl TextFunction {
    pub(super) fn signature(self) -> Signature {
        match self {
            Upper | Lower | Initcap => (&[Text], 1, Text),
            Join => (&[Text, Text], 2, Text),
            Trim | Ltrim | Rtrim => (&[Text, Text], 1, Text),
            Left | Right => (&[Text, Number], 2, Text),
            Substr => (&[Text, Number, Number], 2, Text),
            Lpad | Rpad => (&[Text, Number, Text], 2, Text),
            Replace => (&[Text, Text, Text], 3, Text),
            SplitPart => (&[Text, Text, Number], 3, Text),
            Length => (&[Text], 1, Number),
            Strpos => (&[Text, Text], 2, Number),
            StartsWith | EndsWith | Like => (&[Text, Text], 2, Truth),
            RegexpLike => (&[Text, Text, Text], 2, Truth),
        }
    }

    pub(super) fn apply(self, arguments: &[Value]) -> Outcome<'static> {
        let fail = |problem| {
            let values: Vec<String> = arguments.iter().map(Value::to_string).collect();
            failure(values.join(", "), problem)
        };
        let text = arguments[0].text();
        let [second, third] = [1, 2].map(|index| arguments.get(index).map(Value::text));
        let other = second.unwrap_or_default();
        // A fraction of a character is dropped.
        let whole =
            |index: usize| arguments.get(index).map(|number| whole_if_alike(number.number()).clamp(-1e9, 1e9) as i64);
        let length = || text.chars().count() as i64;
        let is_trimmed = |c: char| second.map_or(c.is_whitespace(), |listed| listed.contains(c));
        let result = match self {
            Length => return Ok(Value::Number(length() as f64)),
            Strpos => return Ok(Value::Number(text.find(other).map_or(0, |at| text[..at].chars().count() + 1) as f64)),
            StartsWith => return Ok(Value::Truth(text.starts_with(other))),
            EndsWith => return Ok(Value::Truth(text.ends_with(other))),
            Like => return Ok(Value::Truth(is_like(text, other))),
            RegexpLike => return matches_pattern(text, other, third.unwrap_or("")).map(Value::Truth).map_err(fail),
            Join => [text, other].concat(),
            Upper => text.to_uppercase(),
            Lower => text.to_lowercase(),
            Initcap => text.split_inclusive(|c: char| !c.is_alphanumeric()).map(capitalised).collect(),
            Trim => text.trim_matches(is_trimmed).into(),
            Ltrim => text.trim_start_matches(is_trimmed).into(),
            Rtrim => text.trim_end_matches(is_trimmed).into(),
            Left | Right => {
                let count = whole(1).map_or(0, |count| if count < 0 { length() + count } else { count });
                if self == Left { between(text, 0, count) } else { between(text, length() - count, length()) }
            }
            Substr => {
                let from = whole(1).map_or(0, |start| if start < 0 { length() + start } else { start - 1 });
                match whole(2) {
                    Some(..0) => {
                        return Err(fail("asks SUBSTR for a negative number of characters. Test the length first"));
                    }
                    count => between(text, from, count.map_or(length(), |count| from + count)),
                }
            }
            Lpad | Rpad => {
                let (wanted, fill) = (whole(1).unwrap_or(0), third.unwrap_or(" "));
                if wanted > limits::LABEL_BYTES as i64 || fill.is_empty() {
                    return Err(fail("cannot be padded. Give a length up to 1000, and something to pad with"));
                }
                let padding: String = fill.chars().cycle().take((wanted - length()).max(0) as usize).collect();
                let kept = between(text, 0, wanted);
                if self == Lpad { padding + &kept } else { kept + &padding }
            }
            Replace if other.is_empty() => text.into(),
            Replace => {
                let new = third.unwrap_or_default();
                if text.matches(other).count() * new.len() > limits::FORMULA_TEXT_BYTES {
                    return Err(fail(TOO_LONG));
                }
                text.replace(other, new)
            }
            SplitPart => {
                let parts: Vec<&str> = if other.is_empty() {
                    text.split_inclusive(|_| true).collect()
                } else {
                    text.split(other).collect()
                };
                let place = whole(2).map_or(0, |place| if place < 0 { parts.len() as i64 + place } else { place - 1 });
                usize::try_from(place).ok().and_then(|place| parts.get(place)).copied().unwrap_or_default().into()
            }
        };
        if matches!(self, Join | Replace) { within_limit(result) } else { Ok(Value::Text(result.into())) }
    }
}

const TOO_LONG: &str = "makes text longer than the limit of 10,000 bytes. Cut it first with LEFT";

pub(super) fn within_limit(text: String) -> Outcome<'static> {
    if text.len() > limits::FORMULA_TEXT_BYTES { Err(failure(text, TOO_LONG)) } else { Ok(Value::Text(text.into())) }
}

/// The characters from place `from` up to place `to`, counted from 0, as far as the text has them.
fn between(text: &str, from: i64, to: i64) -> String {
    text.chars().take(to.max(0) as usize).skip(from.max(0) as usize).collect()
}

fn capitalised(word: &str) -> String {
    let mut letters = word.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters.flat_map(char::to_lowercase)).collect()
}

/// `%` stands for any text and `_` for one character.
fn is_like(text: &str, pattern: &str) -> bool {
    let (mut text, mut pattern) = (text.chars(), pattern.chars());
    // Only the latest `%` ever needs to take more.
    let mut retry = None;
    loop {
        match (pattern.next(), text.clone().next()) {
            (Some('%'), _) => retry = Some((text.clone(), pattern.clone())),
            (Some(wanted), Some(found)) if wanted == '_' || wanted == found => _ = text.next(),
            (None, None) => return true,
            _ => {
                let Some((rest, after)) = &mut retry else { return false };
                if rest.next().is_none() {
                    return false;
                }
                (text, pattern) = (rest.clone(), after.clone());
            }
        }
    }
}

fn matches_pattern(text: &str, pattern: &str, flags: &str) -> Result<bool, &'static str> {
    thread_local! {
        static COMPILED: RefCell<HashMap<String, Option<Regex>>> = RefCell::default();
    }
    let pattern = if flags.is_empty() { pattern.into() } else { format!("(?{flags}){pattern}") };
    COMPILED.with_borrow_mut(|compiled| {
        if compiled.len() > KEPT_PATTERNS {
            compiled.clear();
        }
        let compile = |pattern: &String| RegexBuilder::new(pattern).size_limit(PATTERN_BYTES).build().ok();
        let regex = compiled.entry(pattern).or_insert_with_key(compile).as_ref();
        regex
            .map(|regex| regex.is_match(text))
            .ok_or("has a regular expression that cannot be used. Correct or shorten it")
    })
}
