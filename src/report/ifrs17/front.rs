//! An IFRS 17 close for a reader of the accounts: profit or loss, the balance sheet, and the disclosures.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use strum::VariantArray;

use super::tables::NEW_BUSINESS;
use crate::ifrs17::reconciliation::{Component, Line};
use crate::ifrs17::results::{GroupResult, YearToDate};
use crate::names::name_of;
use crate::pipeline::file::Scale;
use crate::report::statement::{Entry, Front, Statement, Topic, spaced};

/// The run-off shows so many years, and then the rest as one.
const YEARS_SHOWN: usize = 10;
const SIDES: [&str; 2] = ["Insurance contracts issued", "Reinsurance contracts held"];

/// The groups of one set of statements: those that are issued, and the treaties (78, 82).
struct Books<'b> {
    currency: &'b str,
    sides: [Vec<&'b GroupResult>; 2],
}

/// Without a `reporting` currency, each currency has its own statements.
pub fn of_close(
    results: &[GroupResult],
    (opening, date): (Option<NaiveDate>, NaiveDate),
    reporting: Option<&str>,
    scale: Option<Scale>,
) -> Front {
    let mut all = BTreeMap::<&str, Books>::new();
    for own in results {
        let currency = reporting.unwrap_or(&own.group.currency);
        all.entry(currency).or_insert(Books { currency, sides: Default::default() }).sides
            [usize::from(own.group.is_held())]
        .push(own);
    }
    let sizes =
        all.values().map(|books| books.all().map(|own| own.reported(own.closed.balances.liability).abs()).sum());
    let scale = scale.unwrap_or(Scale::of_size(sizes.fold(f64::INFINITY, f64::min)));
    let in_words = |amount: &dyn Fn(&Books) -> f64| {
        let amounts: Vec<String> = all.values().map(|books| scale.in_words(books.currency, amount(books))).collect();
        if amounts.is_empty() { "nothing".into() } else { amounts.join(" and ") }
    };
    let balance =
        |of: fn(&GroupResult) -> f64| in_words(&|books| books.sides[0].iter().map(|own| own.reported(of(own))).sum());
    let topic = |id, title: &str, of: &dyn Fn(&Books) -> Vec<Statement>| Topic {
        id,
        title: title.into(),
        sentences: Vec::new(),
        statements: all.values().flat_map(of).filter(|own| own.rows.len() > own.totals).collect(),
    };
    let mut first = topic("result", "", &|books| Vec::from_iter(opening.map(|_| books.profit_or_loss())));
    first.sentences = vec![
        match opening {
            Some(opening) => format!(
                "The result since {opening} is {}.",
                in_words(&|books| result_lines(books.totals(GroupResult::in_period))[PROFIT].1)
            ),
            None => "This is the transition, which only measures the balances.".into(),
        },
        format!(
            "The margin that is still to be earned is {}, and the loss component {}.",
            balance(|own| own.closed.balances.csm),
            balance(|own| own.closed.balances.loss_component)
        ),
    ];
    let topics = vec![
        first,
        topic("position", "Financial position", &|books| vec![books.position()]),
        topic("reconciliation", "From the opening to the close", &|books| books.reconciliations()),
        topic("new_business", "New contracts", &|books| [0, 1].map(|side| books.new_business(side)).into()),
        topic("csm_runoff", "When the margin is earned", &|books| vec![books.run_off()]),
        topic("groups", "Groups", &|books| [0, 1].map(|side| books.groups(side)).into()),
    ];
    let headline = format!(
        "The net liability for contracts issued at {date} is {}.",
        balance(|own| own.closed.balances.liability)
    );
    Front { scale, headline, topics }
}

const PROFIT: usize = 8;

/// Income is positive (80 to 92).
fn result_lines([issued, held]: [YearToDate; 2]) -> [(&'static str, f64); 11] {
    let both = issued.plus(held);
    let service = both.revenue - both.service_expense;
    let profit = service - (both.finance - both.oci) - (both.exchange - both.exchange_oci);
    [
        ("Insurance revenue", issued.revenue),
        ("Insurance service expenses", -issued.service_expense),
        ("Reinsurance premiums allocated", held.revenue),
        ("Amounts recovered from reinsurers", -held.service_expense),
        ("Insurance service result", service),
        ("Insurance finance income or expenses", issued.oci - issued.finance),
        ("Reinsurance finance income or expenses", held.oci - held.finance),
        ("Exchange differences", both.exchange_oci - both.exchange),
        ("Profit or loss", profit),
        ("Other comprehensive income", -both.oci - both.exchange_oci),
        ("Total comprehensive income", profit - both.oci - both.exchange_oci),
    ]
}

fn row(labels: &[&str], amounts: impl IntoIterator<Item = f64>) -> Vec<Entry> {
    labels
        .iter()
        .map(|&label| Entry::Text(label.into()))
        .chain(amounts.into_iter().map(|own| Entry::Amount(own + 0.0)))
        .collect()
}

impl Books<'_> {
    fn all(&self) -> impl Iterator<Item = &GroupResult> {
        self.sides.iter().flatten().copied()
    }

    fn totals(&self, of: fn(&GroupResult) -> YearToDate) -> [YearToDate; 2] {
        self.sides.each_ref().map(|side| side.iter().map(|own| of(own)).fold(YearToDate::default(), YearToDate::plus))
    }

    /// `rows` are labels and amounts. Those of zeros are left out, and the rest are added up.
    fn with_total(&self, title: &str, headers: &[&str], rows: Vec<(Vec<&str>, Vec<f64>)>) -> Statement {
        let labels = rows.first().map_or(1, |row| row.0.len());
        let (mut statement, mut total) =
            (Statement::new(title, labels, headers, self.currency), vec![0.0; headers.len() - labels]);
        for (labels, amounts) in rows.into_iter().filter(|row| row.1.iter().any(|&amount| amount != 0.0)) {
            total.iter_mut().zip(&amounts).for_each(|(total, amount)| *total += amount);
            statement.rows.push(row(&labels, amounts));
        }
        statement.rows.push(row(&["Total", "", ""][..labels], total));
        Statement { totals: 1, ..statement }
    }

    fn profit_or_loss(&self) -> Statement {
        let [period, year] =
            [GroupResult::in_period, GroupResult::year_to_date].map(|of| result_lines(self.totals(of)));
        let rows =
            period.into_iter().zip(year).map(|((label, period), (_, year))| row(&[label], [period, year])).collect();
        Statement {
            rows,
            totals: 3,
            ..Statement::new("Profit or loss", 1, &["line", "period", "year to date"], self.currency)
        }
    }

    /// (78) A portfolio is an asset or a liability as a whole.
    fn position(&self) -> Statement {
        let mut rows = Vec::new();
        for (side, groups) in SIDES.into_iter().zip(&self.sides) {
            let mut portfolios = BTreeMap::<&str, f64>::new();
            groups.iter().for_each(|own| {
                *portfolios.entry(&own.group.portfolio).or_default() += own.reported(own.closed.balances.liability)
            });
            rows.extend(
                portfolios.into_iter().map(|(name, net)| (vec![side, name], vec![(-net).max(0.0), net.max(0.0)])),
            );
        }
        self.with_total("By portfolio", &["contracts", "portfolio", "assets", "liabilities"], rows)
    }

    fn reconciliations(&self) -> Vec<Statement> {
        let mut statements = Vec::new();
        for (side, groups) in SIDES.into_iter().zip(&self.sides) {
            let all: Vec<_> = groups.iter().filter_map(|own| Some((own, own.reconciliation()?))).collect();
            for (components, split) in
                Component::VARIANTS.chunks(3).zip(["by coverage and claims", "by measurement component"])
            {
                let amount = |line: Line, component: Component| -> f64 {
                    let has_it = all.iter().filter(|(own, _)| Component::all_of(own.group.model).contains(&component));
                    has_it.map(|(own, lines)| own.signed(lines.converted(line, component, own.exchange_rates))).sum()
                };
                let names: Vec<String> = components.iter().map(|own| spaced(&name_of(own))).collect();
                let title = format!("{side}, {split} (paragraph {})", components[0].table());
                let mut statement =
                    Statement::new(title, 1, &["line", &names[0], &names[1], &names[2], "total"], self.currency);
                for &line in Line::VARIANTS {
                    let amounts: Vec<f64> = components.iter().map(|&component| amount(line, component)).collect();
                    if line == Line::Closing || amounts.iter().any(|&amount| amount != 0.0) {
                        statement.rows.push(row(
                            &[&spaced(&name_of(line))],
                            amounts.iter().copied().chain([amounts.iter().sum()]),
                        ));
                    }
                }
                statements.push(Statement { totals: 1, ..statement });
            }
        }
        statements
    }

    fn new_business(&self, side: usize) -> Statement {
        let rows = self.sides[side]
            .iter()
            .map(|own| (vec![own.name.as_str()], own.new_business().map(|amount| own.reported(amount)).into()));
        let headers = NEW_BUSINESS.map(spaced);
        let headers: Vec<&str> = ["group"].into_iter().chain(headers.iter().map(String::as_str)).collect();
        self.with_total(&format!("{}, at recognition (paragraph 107)", SIDES[side]), &headers, rows.collect())
    }

    fn run_off(&self) -> Statement {
        let mut years = vec![vec![0.0; SIDES.len()]; YEARS_SHOWN + 1];
        for own in self.all() {
            for (year, amount) in own.run_off().enumerate() {
                years[year.min(YEARS_SHOWN)][usize::from(own.group.is_held())] += own.reported(amount);
            }
        }
        let labels: Vec<String> = (1..=YEARS_SHOWN).map(|year| year.to_string()).chain(["later".into()]).collect();
        let rows = labels.iter().zip(years).map(|(label, amounts)| (vec![label.as_str()], amounts));
        self.with_total("The margin by year ahead (paragraph 109)", &["year", "issued", "held"], rows.collect())
    }

    fn groups(&self, side: usize) -> Statement {
        let models: Vec<String> = self.sides[side].iter().map(|own| spaced(&name_of(own.group.model))).collect();
        let rows = self.sides[side].iter().zip(&models).map(|(own, model)| {
            let (now, changes) = (&own.closed.balances, &own.closed.changes);
            let amounts = [
                now.present_value,
                now.risk_adjustment,
                now.csm,
                now.loss_component,
                now.liability,
                changes.revenue,
                changes.profit(),
            ];
            (vec![own.name.as_str(), model], amounts.map(|amount| own.reported(amount)).into())
        });
        let headers = [
            "group",
            "model",
            "present value",
            "risk adjustment",
            "csm",
            "loss component",
            "liability",
            "revenue",
            "profit",
        ];
        self.with_total(&format!("{}, with profit before exchange differences", SIDES[side]), &headers, rows.collect())
    }
}
