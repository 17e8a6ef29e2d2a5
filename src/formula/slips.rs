//! What is valid in a formula, and is likely not what its writer meant.

use foldhash::HashMap;
use sqlparser::tokenizer::{Token, Tokenizer};

use super::dialect::Formulas;
use super::function::{Comparison, Function};
use super::text::TextFunction;
use super::tree::{Form, Node};
use super::value::{Type, Value};
use crate::error::quoted;

/// One pair of brackets, as far as it has been read.
#[derive(Default)]
struct Call {
    /// Whether it takes any number of arguments, so that one too many is no error.
    takes_any: bool,
    commas: usize,
    has_spaced_comma: bool,
    /// The first comma that has nothing but digits on either side.
    joined: Option<(String, String)>,
}

/// A number that is written with a decimal comma, or with commas or a point between its thousands.
pub fn doubtful_number(text: &str) -> Option<String> {
    let tokens = Tokenizer::new(&Formulas::default(), text).tokenize().ok()?;
    let digits = |index: usize| match tokens.get(index) {
        Some(Token::Number(digits, _)) if digits.bytes().all(|byte| byte.is_ascii_digit()) => Some(digits.clone()),
        _ => None,
    };
    let two_numbers = |(left, right): (String, String)| {
        format!(
            "`{left},{right}` is read as two numbers. Write a number with a decimal point, and nothing between its thousands. If two are meant, put a space after the comma"
        )
    };
    let (mut calls, mut name) = (Vec::<Call>::new(), String::new());
    for (index, token) in tokens.iter().enumerate() {
        match token {
            Token::Whitespace(_) => continue,
            Token::LParen => calls.push(Call {
                takes_any: ["LEAST", "GREATEST", "COALESCE", "IFNULL"].contains(&name.as_str()),
                ..Call::default()
            }),
            Token::Comma if let Some(call) = calls.last_mut() => {
                let joined = digits(index - 1).zip(digits(index + 1));
                if joined.as_ref().is_some_and(|(_, right)| right.len() > 1 && right.starts_with('0')) {
                    return joined.map(two_numbers);
                }
                call.commas += 1;
                call.has_spaced_comma |= matches!(tokens.get(index + 1), Some(Token::Whitespace(_)));
                call.joined = call.joined.take().or(joined);
            }
            Token::RParen
                if let Some(Call { takes_any: true, commas: 2.., has_spaced_comma, joined: Some((left, right)) }) =
                    calls.pop()
                    && (has_spaced_comma || left == "0" || right.len() == 3) =>
            {
                return Some(two_numbers((left, right)));
            }
            Token::Number(number, _)
                if let Some((whole, fraction)) = number.split_once('.')
                    && (1..=3).contains(&whole.len())
                    && !whole.starts_with('0')
                    && fraction.len() == 3
                    && fraction.ends_with("00") =>
            {
                let small = number.trim_end_matches('0').trim_end_matches('.');
                return Some(format!(
                    "`{number}` is read as {small}. Write {whole}{fraction} for the larger number, or {small} if that is meant"
                ));
            }
            _ => {}
        }
        name = if let Token::Word(word) = token { word.value.to_uppercase() } else { String::new() };
    }
    None
}

impl Node {
    /// For a test of equality: what is tested, and the written values that it is compared with.
    pub fn equality_test(&self) -> Option<(&Self, Vec<&Value<'static>>)> {
        fn literal(node: &Node) -> Option<&Value<'static>> {
            if let Form::Literal(value) = &node.form { Some(value) } else { None }
        }
        let subject = self.children().iter().take(2).find(|part| literal(part).is_none())?;
        match &self.form {
            Form::Among(_, list) => Some((subject, list.iter().collect())),
            Form::Apply(Function::Switch, parts) => {
                Some((&parts[0], parts[1..parts.len() - 1].iter().step_by(2).filter_map(literal).collect()))
            }
            Form::Apply(
                Function::Compare(Comparison::Equal | Comparison::Unequal)
                | Function::Same
                | Function::In
                | Function::NullIf,
                parts,
            ) => Some((subject, parts.iter().filter_map(literal).collect())),
            _ => None,
        }
    }

    /// This node, and every one below it.
    pub fn parts(&self) -> Vec<&Self> {
        [self].into_iter().chain(self.children().iter().flat_map(Self::parts)).collect()
    }

    /// Each word that an input is tested for, with the input.
    pub fn tested_words(&self) -> Vec<(usize, &str)> {
        let mut words = Vec::new();
        for (mut subject, values) in self.parts().into_iter().filter_map(Self::equality_test) {
            while let Form::Apply(Function::Text(TextFunction::Trim) | Function::Coalesce, parts) = &subject.form {
                subject = &parts[0];
            }
            if let Form::Input(input) = subject.form {
                words
                    .extend(values.into_iter().map(|value| (input, value.text())).filter(|(_, word)| !word.is_empty()));
            }
        }
        words
    }

    /// What any test of text looks at, and the words or patterns that it looks for.
    fn text_test(&self) -> Option<(&Self, Vec<&Value<'static>>)> {
        match &self.form {
            Form::Apply(
                Function::Text(TextFunction::Like | TextFunction::StartsWith | TextFunction::EndsWith),
                parts,
            ) if let Form::Literal(word) = &parts[1].form => Some((&parts[0], vec![word])),
            _ => self.equality_test(),
        }
    }

    /// The part whose case a text has: itself, or what it is cut out of.
    fn uncut(&self) -> &Self {
        use TextFunction::{Left, Ltrim, Right, Rtrim, SplitPart, Substr, Trim};
        match &self.form {
            Form::Apply(Function::Text(Trim | Ltrim | Rtrim | Left | Right | Substr | SplitPart), parts) => {
                parts[0].uncut()
            }
            _ => self,
        }
    }

    /// Each condition on a part of one input's text, such as `LEFT(code, 3) = 'lev'` or `code LIKE 'lev%'`, with the input.
    pub fn tests_of_parts(&self) -> Vec<(usize, &Self)> {
        let tests = self.parts().into_iter().filter(|test| {
            test.of == Type::Truth
                && test.count(&|part| matches!(part.form, Form::Input(_))) == 1
                && test.tested_words().is_empty()
        });
        tests
            .filter_map(|test| match test.text_test()?.0.uncut() {
                &Self { of: Type::Text, form: Form::Input(input) } => Some((input, test)),
                _ => None,
            })
            .collect()
    }

    fn in_lower_case(&self) -> Self {
        let (mut node, lower) = (self.clone(), |value: &mut Value| {
            if let Value::Text(text) = value {
                *text = text.to_lowercase().into()
            }
        });
        match &mut node.form {
            Form::Literal(value) => lower(value),
            Form::Among(_, list) => {
                list.iter_mut().for_each(lower);
                list.sort_by(|a, b| a.order(b));
            }
            _ => {}
        }
        node.children_mut().iter_mut().for_each(|part| *part = part.in_lower_case());
        node
    }

    /// A word that `UPPER` or `LOWER` is tested for, and can never give.
    pub fn word_in_the_wrong_case(&self) -> Option<String> {
        self.parts().into_iter().filter_map(Self::text_test).find_map(|(subject, values)| {
            let (name, changed): (_, fn(&str) -> String) = match subject.uncut().form {
                Form::Apply(Function::Text(TextFunction::Upper), _) => ("UPPER", str::to_uppercase),
                Form::Apply(Function::Text(TextFunction::Lower), _) => ("LOWER", str::to_lowercase),
                _ => return None,
            };
            let word = values.into_iter().map(Value::text).find(|word| changed(word) != *word)?;
            Some(format!("{name} never gives {}. Write {}", quoted(word), quoted(changed(word))))
        })
    }
}

/// The words that a column is tested for, each with the setting that does so. Text is equal only in the same case.
#[derive(Debug, Default)]
pub struct Spellings {
    /// By the word in lower case.
    words: HashMap<String, Vec<(String, Vec<String>)>>,
    /// Tests of a part of the text: as written, and with their words in lower case.
    tests: Vec<([Node; 2], Vec<String>)>,
}

impl Spellings {
    pub fn add(&mut self, word: &str, setting: &[String]) {
        let known = self.words.entry(word.to_lowercase()).or_default();
        known.extend((!known.iter().any(|(other, _)| other == word)).then(|| (word.into(), setting.into())));
    }

    pub fn add_test(&mut self, test: &Node, setting: &[String]) {
        self.tests.push(([test.clone(), test.in_lower_case()], setting.into()));
    }

    /// The setting whose word a cell misses by its case alone, and the problem.
    pub fn missed_by(&self, column: &str, cell: &str) -> Option<(&[String], String)> {
        let lower = cell.to_lowercase();
        let known = self.words.get(&lower).filter(|known| !known.iter().any(|(word, _)| word == cell));
        let (word, setting) = known.map(|known| (known[0].0.as_str(), &known[0].1)).or_else(|| {
            let holds = |test: &Node, text: &str| test.value(&|_| Ok(Value::Text(text.into()))).ok()?.truth();
            let ([test, _], setting) =
                self.tests.iter().find(|([written, lowered], _)| holds(written, cell) != holds(lowered, &lower))?;
            Some((test.text_test()?.1.first()?.text(), setting))
        })?;
        Some((setting, format!("{} never matches {}, which {} has", quoted(word), quoted(cell), quoted(column))))
    }
}

#[cfg(test)]
mod tests {
    use super::doubtful_number;

    #[test]
    fn commas_and_points_inside_numbers_are_told_from_arguments() {
        for slip in [
            "LEAST(s, 50,000,000)",
            "LEAST(s,1,500)",
            "GREATEST(s, 0,5 * p)",
            "COALESCE(s, p * 1,5)",
            "IF(a,0,05)",
            "s IN (1,000)",
            "s + 500.000",
            "least (s, 2,5)",
        ] {
            assert!(doubtful_number(slip).is_some(), "{slip}");
        }
        for meant in [
            "LEAST(s, 50000000)",
            "GREATEST(0,5*p)",
            "IF(a, 1,0)",
            "month IN (12,24,120)",
            "1.035 * 0.500",
            "LEAST(a/12,5,b)",
            "k = '1,000'",
            "LEAST(a, IF(b,1,0), c)",
        ] {
            assert_eq!(doubtful_number(meant), None, "{meant}");
        }
    }
}
