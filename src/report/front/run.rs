//! A valuation for a manager: the booked total, its change, the provisions and the controls.

use super::{assumptions, words};
use crate::booked::books::Books;
use crate::booked::controls::{Check, Controls};
use crate::booked::frame::{Frame, Measure};
use crate::booked::provisions::PREVIOUS;
use crate::error::Result;
use crate::names::name_of;
use crate::pipeline::Settings;
use crate::pipeline::controls::OnFailure;
use crate::pipeline::file::Scale;
use crate::pipeline::reports::later_name;
use crate::report::grid::with_decimals;
use crate::report::statement::{Entry, Front, Statement, Topic, spaced};
use crate::results::booked::Booked;

/// A longer list of groups is no summary.
const MOST_LINES: usize = 40;

/// `None` without a valuation date, or without the table of provisions.
pub fn of_run(settings: &Settings, books: &Books) -> Result<Option<Front>> {
    let (Some(booked), Some(provisions), Some(date)) = (&books.booked, &books.provisions, settings.valuation_date())
    else {
        return Ok(None);
    };
    let scale = Scale::chosen(settings.booking.scale, &booked.totals());
    let previous = books.previous.as_ref().filter(|previous| booked.is_comparable_with(&previous.booked));
    let columns =
        Columns { booked, earlier: previous.map(|own| own.valuation_date.to_string()), date: date.to_string() };
    let line = settings.reports.group_by.iter().find(|own| !own.is_currency()).map(|own| later_name(&own.name));
    let by_line =
        line.map(|line| columns.by(provisions, &line)).transpose()?.filter(|own| own.rows.len() <= MOST_LINES);
    let by_kind = columns.by(provisions, "kind")?;

    let mut sentences = Vec::new();
    if let Some(previous) = &books.previous {
        sentences.push(words::since(scale, previous.valuation_date, booked, &previous.booked));
        let changes = columns.changes(by_line.as_ref().unwrap_or(&by_kind));
        sentences.extend(words::largest(scale, columns.currency(), changes));
    }
    let rates = booked.conversion.exchange_rates.iter().map(|(name, rate)| {
        format!(
            " One {name} is {} {}.",
            columns.currency(),
            with_decimals(*rate, 6).trim_end_matches('0').trim_end_matches('.')
        )
    });
    sentences.push(format!("The booked method is `{}`.{}", name_of(booked.method), rates.collect::<String>()));
    if booked.total().is_none() {
        sentences.push("For one total, set `reports.currency` and `reports.exchange_rates`.".into());
    }
    let controls = of_controls(&books.controls);
    sentences.extend(controls.sentences.first().cloned());

    let views =
        books.views.iter().map(|view| Statement::of_view(view, columns.currency())).collect::<Result<Vec<_>>>()?;
    let topic = |id, title: &str, statements: Vec<Statement>| Topic {
        id,
        title: title.into(),
        sentences: Vec::new(),
        statements,
    };
    let topics = vec![
        Topic { id: "booked", sentences, ..Topic::default() },
        topic("provisions", "Provisions", [by_kind].into_iter().chain(by_line).collect()),
        controls,
        topic("views", "Views", views),
        topic("assumptions", "Assumptions", vec![assumptions::listed(settings)]),
    ];
    Ok(Some(Front {
        scale,
        headline: format!("The booked liability at {date} is {}.", words::totals(scale, &booked.totals())),
        topics,
    }))
}

/// The columns of a statement of the provisions.
struct Columns<'a> {
    booked: &'a Booked,
    date: String,
    /// If the earlier date's amounts can be set beside these.
    earlier: Option<String>,
}

impl Columns<'_> {
    fn currency(&self) -> &str {
        self.booked.conversion.currency.as_deref().unwrap_or_default()
    }

    fn by(&self, provisions: &Frame, key: &str) -> Result<Statement> {
        let names = if self.booked.total().is_some() {
            ["reporting_amount", "reporting_ceded", PREVIOUS]
        } else {
            ["amount", "ceded", PREVIOUS]
        };
        let measures = names.map(Measure::of);
        let has_ceded = provisions.figures(names[1])?.iter().flatten().any(|&ceded| ceded != 0.0);
        let keys = provisions.keys_for(&[key], &measures);
        let mut headers = [&keys[..], &[self.date.as_str()]].concat();
        headers.extend(
            self.earlier.iter().flat_map(|earlier| [earlier.as_str(), "change"]).chain(has_ceded.then_some("ceded")),
        );
        let mut statement = Statement::new(format!("By {}", spaced(key)), keys.len(), &headers, self.currency());
        statement.add_sums(provisions, key, &measures, |sums| {
            let (now, ceded, before) = (sums[0], sums[1], sums[2]);
            let earlier = self.earlier.iter().flat_map(|_| [before, now - before]);
            [now].into_iter().chain(earlier).chain(has_ceded.then_some(ceded)).collect()
        })?;
        Ok(statement)
    }

    fn changes(&self, statement: &Statement) -> Vec<(String, f64)> {
        self.earlier.as_ref().map(|_| statement.column("change")).unwrap_or_default()
    }
}

fn of_controls(controls: &Controls) -> Topic {
    let (all, failed) = (controls.checks.len(), controls.problems().count());
    let outcome = match (all, failed, controls.on_failure) {
        (0, ..) => "No control applied: there is no earlier date to compare with.".into(),
        (1, 0, _) => "The one control that applied passed.".into(),
        (_, 0, _) => format!("All {all} controls passed."),
        (_, _, OnFailure::IsAccepted) => format!("{failed} of {all} controls failed, and that was accepted."),
        _ => format!("{failed} of {all} controls failed."),
    };
    let mut statement = Statement::new(
        "Each control",
        4,
        &["control", "outcome", "of", "against", "figure", "other figure", "change"],
        "",
    );
    let mut checks: Vec<&Check> = controls.checks.iter().collect();
    checks.sort_by_key(|check| check.problem.is_none());
    for check in checks {
        let subject = [&check.source, &check.currency].into_iter().flatten().cloned().collect::<Vec<_>>().join(", ");
        let labels =
            [spaced(check.control), controls.outcome(check).into(), subject, check.against.clone()].map(Entry::Text);
        let figures = [0, 1].map(|side| check.figures.map_or(Entry::Blank, |figures| Entry::Figure(figures[side])));
        statement.rows.push(
            labels.into_iter().chain(figures).chain([check.change().map_or(Entry::Blank, Entry::Share)]).collect(),
        );
    }
    let sentences =
        [outcome].into_iter().chain(controls.problems().map(|problem| format!("Failed: {problem}."))).collect();
    Topic {
        id: "controls",
        title: "Controls".into(),
        sentences,
        statements: Vec::from_iter((all > 0).then_some(statement)),
    }
}
