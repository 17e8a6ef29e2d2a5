//! A movement for a manager: why the booked total moved, what changed in the basis, and actual against expected.

use super::words;
use crate::booked::frame::{Frame, Measure};
use crate::booked::movement::BookedMovement;
use crate::booked::views::LaidOut;
use crate::error::Result;
use crate::figures::{count, counted};
use crate::names::name_of;
use crate::pipeline::file::Scale;
use crate::report::statement::{Entry, Front, Statement, Topic, spaced};
use crate::valuation::movement::by_group::Explained;

/// More changes of one kind are only counted.
const MOST_CHANGES: usize = 12;
const MOST_GROUPS: usize = 40;

const THE_FLOOR: &str = "the floor";
const BEFORE_THE_FLOOR: &str = "The steps use each reserve before the floor, where it may be negative. The step \"the floor\" \
                                is the change in what the floor adds.";

/// Each step that a reader would not know by its name.
const STEPS: [(&str, &str); 15] = [
    ("premiums", "premiums due"),
    ("earned", "premium earned"),
    ("expenses", "expenses allowed for"),
    ("surrenders", "expected surrenders"),
    ("other_exits", "lapses and other exits"),
    ("state_changes", "changes of state"),
    ("fund_change", "fund values"),
    ("data_changes", "changes of data"),
    ("basis_change", "changes of assumption"),
    ("interim", "the interim method"),
    ("floor", THE_FLOOR),
    ("unexpired_risk_added", "unexpired risk"),
    ("method_change", "the change of method"),
    ("other_reserves", "other reserves"),
    ("exchange", "exchange rates"),
];

pub struct Moved<'a> {
    pub dates: [String; 2],
    pub booked: &'a BookedMovement<'a>,
    pub explained: &'a Explained,
    pub provisions: Option<&'a Frame>,
    pub views: &'a [LaidOut],
    /// The first group, as the tables of a close name it.
    pub line: Option<String>,
    pub scale: Option<Scale>,
}

pub fn of_movement(moved: &Moved) -> Result<Front> {
    let ([before, after], [from, to]) = (&moved.booked.booked, &moved.dates);
    let (scale, currency) =
        (Scale::chosen(moved.scale, &after.totals()), after.conversion.currency.as_deref().unwrap_or_default());
    let mut first =
        Topic { id: "booked", sentences: vec![words::since(scale, from, after, before)], ..Topic::default() };
    match moved.provisions {
        Some(provisions) => {
            let steps = steps(provisions, &moved.dates, currency)?;
            first.sentences.extend(words::largest(
                scale,
                currency,
                steps.column("amount").into_iter().skip(1).collect(),
            ));
            if steps.column("amount").iter().any(|(name, _)| name == THE_FLOOR) {
                first.sentences.push(BEFORE_THE_FLOOR.into());
            }
            first.statements.push(steps);
        }
        None => first.sentences.push(
            "For one total and its steps, run both dates with `reports.currency` and `reports.exchange_rates`.".into(),
        ),
    }
    let views = moved.views.iter().map(|view| Statement::of_view(view, currency)).collect::<Result<Vec<_>>>()?;
    let views = Topic { id: "views", title: "Views".into(), sentences: Vec::new(), statements: views };
    let headline = format!("The booked liability at {to} is {}.", words::totals(scale, &after.totals()));
    Ok(Front { scale, headline, topics: vec![first, causes(moved, currency)?, experience(moved)?, views] })
}

/// Those that are not nothing.
fn steps(provisions: &Frame, [from, to]: &[String; 2], currency: &str) -> Result<Statement> {
    let totals = provisions.sum_by(&["step"], &[Measure::of("reporting_amount")])?;
    let mut steps: Vec<(String, Option<f64>)> =
        totals.texts("step")?.into_iter().zip(totals.figures("reporting_amount")?).collect();
    // A group that has only other reserves may come first, with few steps.
    let last = ["method_change", "other_reserves", "exchange", "closing"];
    steps.sort_by_key(|(step, _)| last.iter().position(|own| own == step));
    let mut statement = Statement { totals: 1, ..Statement::new("Why it moved", 1, &["step", "amount"], currency) };
    for (step, amount) in steps.iter().map(|(step, amount)| (step.as_str(), amount.unwrap_or_default())) {
        let name = match step {
            "opening" => format!("at {from}"),
            "closing" => format!("at {to}"),
            _ if amount.abs() < 0.005 => continue,
            _ => STEPS.iter().find(|own| own.0 == step).map_or(spaced(step), |own| own.1.into()),
        };
        statement.rows.push(vec![Entry::Text(name), Entry::Amount(amount)]);
    }
    Ok(statement)
}

fn causes(moved: &Moved, reporting: &str) -> Result<Topic> {
    let mut topic = Topic { id: "causes", title: "Changes of assumption".into(), ..Topic::default() };
    if moved.explained.changes.is_empty() {
        topic.sentences.push("No assumption changed.".into());
        return Ok(topic);
    }
    for (cause, changes) in &moved.explained.changes {
        let more = changes
            .len()
            .checked_sub(MOST_CHANGES)
            .filter(|&more| more > 0)
            .map(|more| format!("{} changed", counted(more as u64, "more setting", "more settings")));
        let all = changes.iter().take(MOST_CHANGES).cloned().chain(more);
        topic.sentences.extend(all.map(|change| format!("Change of {}: {change}.", name_of(cause))));
    }
    let (method, conversion) = (name_of(moved.booked.method), &moved.booked.booked[1].conversion);
    let rows = Frame::of(&moved.explained.basis_changes)?.only("method", |own| own == method)?;
    let (names, is_converted) = (["amount", "booked_amount"], moved.provisions.is_some());
    let rows = if is_converted { rows.converted(&names, |currency| conversion.rate(currency))? } else { rows };
    let keys = rows.keys_for(&["cause"], &names.map(Measure::of));
    let headers = [&keys[..], &["before floors", "as booked"]].concat();
    let mut statement = Statement::new(
        format!("Effect on the reserve under {method}"),
        keys.len(),
        &headers,
        if is_converted { reporting } else { "" },
    );
    statement.add_sums(&rows, "cause", &names.map(Measure::of), <[f64]>::to_vec)?;
    topic.statements.push(statement);
    Ok(topic)
}

fn experience(moved: &Moved) -> Result<Topic> {
    let mut topic = Topic { id: "experience", title: "Actual against expected".into(), ..Topic::default() };
    let (rows, measures) = (Frame::of(&moved.explained.experience)?, ["expected", "actual"].map(Measure::of));
    if rows.height() == 0 {
        return Ok(topic);
    }
    for (decrement, plural) in [("death", "Deaths"), ("lapse", "Lapses and surrenders")] {
        let (rows, line) = (rows.only("decrement", |own| own == decrement)?, moved.line.as_deref());
        let mut statement = Statement {
            totals: 1,
            ..Statement::new(plural, 1, &[line.unwrap_or_default(), "expected", "actual", "actual / expected"], "")
        };
        let by_line =
            line.map(|line| rows.sum_by(&[line], &measures)).transpose()?.filter(|own| own.height() <= MOST_GROUPS);
        let total = rows.sum_by(&[], &measures)?;
        let labels = by_line.as_ref().zip(line).map(|(rows, line)| rows.texts(line)).transpose()?.unwrap_or_default();
        let all = Frame::stack(&by_line.into_iter().chain([total]).collect::<Vec<_>>())?;
        let figures = all.figures("expected")?.into_iter().zip(all.figures("actual")?);
        for (label, (expected, actual)) in labels.into_iter().chain(["Total".into()]).zip(figures) {
            let (expected, actual) = (expected.unwrap_or_default(), actual.unwrap_or_default());
            let ratio = if expected > 0.0 { Entry::Share(actual / expected) } else { Entry::Blank };
            statement.rows.push(vec![Entry::Text(label), Entry::Figure(expected), Entry::Figure(actual), ratio]);
        }
        if let Some([_, Entry::Figure(expected), Entry::Figure(actual), _]) = statement.rows.last().map(Vec::as_slice) {
            topic.sentences.push(format!("{plural}: {}, where {} were expected.", count(*actual), count(*expected)));
        }
        topic.statements.push(statement);
    }
    if Frame::of(&moved.explained.steps)?.texts("step")?.iter().any(|step| step == "earned") {
        topic.sentences.push("These counts leave out short-term cover.".into());
    }
    if moved.explained.without_a_reason > 0.0 {
        let unknown = count(moved.explained.without_a_reason);
        topic.sentences.push(format!("Exits with no known reason, which count as lapses: {unknown}."));
    }
    Ok(topic)
}
