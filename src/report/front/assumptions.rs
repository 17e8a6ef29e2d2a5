//! The assumptions that a run used, a setting to a row.

use serde_json::Value;

use crate::pipeline::Settings;
use crate::report::statement::{Entry, Statement};

const SECTIONS: [&str; 7] = ["methods", "interim", "floor", "bases", "gpv", "formulas", "reinsurance"];
const LONGEST: usize = 300;

pub fn listed(settings: &Settings) -> Statement {
    let (pipeline, mut statement) = (
        serde_json::json!(settings.filled),
        Statement::new("As the pipeline gives them", 2, &["setting", "value"], ""),
    );
    for section in SECTIONS {
        add(settings, section.into(), &pipeline[section], &mut statement);
    }
    statement
}

fn add(settings: &Settings, setting: String, value: &Value, statement: &mut Statement) {
    let file = ["path", "curve", "history"].into_iter().find(|key| value[key].is_string());
    let words = match (value, file) {
        (Value::Null, _) => return,
        (Value::Object(fields), Some(file)) => {
            let path = in_words(&value[file]);
            let is_telling =
                |(key, own): &(&String, &Value)| *key != file && !own.is_null() && own.as_f64() != Some(0.0);
            let further = fields.iter().filter(is_telling).map(|(key, own)| format!("; {key} {}", in_words(own)));
            settings.sources.fill_in(&path).unwrap_or(path) + &further.collect::<String>()
        }
        (Value::Object(fields), None) => {
            return fields.iter().for_each(|(key, own)| add(settings, format!("{setting}.{key}"), own, statement));
        }
        _ => in_words(value),
    };
    let words = words.char_indices().nth(LONGEST).map_or(words.clone(), |(end, _)| format!("{}…", &words[..end]));
    statement.rows.push(vec![Entry::Text(setting), Entry::Text(words)]);
}

fn in_words(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Number(number) => number.as_f64().unwrap_or_default().to_string(),
        Value::Array(items) => items.iter().map(in_words).collect::<Vec<_>>().join(", "),
        Value::Object(fields) => {
            fields.iter().map(|(key, own)| format!("{key} = {}", in_words(own))).collect::<Vec<_>>().join(", ")
        }
        other => other.to_string(),
    }
}
