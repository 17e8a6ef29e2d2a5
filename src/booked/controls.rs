//! The controls of a run: what it read and what it came to, against other runs and the systems' own figures.

use std::path::Path;

use arrow_array::{Float64Array, RecordBatch, StringArray};
use chrono::NaiveDate;
use indexmap::IndexSet;
use serde_json::Value;

use crate::error::{Error, ErrorKind, Result, quoted};
use crate::figures::count;
use crate::money::{Conversion, Money, Purse, side_by_side};
use crate::names::name_of;
use crate::pipeline::controls::OnFailure;
use crate::pipeline::slips::TOTAL_ROW;
use crate::pipeline::sources::Input;
use crate::results::booked::Booked;
use crate::results::folder::ResultFolder;
use crate::valuation::job::Job;
use crate::valuation::table_builder::TableBuilder;
use crate::valuation::totals::control::Counted;

#[derive(Clone, Debug, Default)]
pub struct Check {
    pub control: &'static str,
    pub source: Option<String>,
    pub currency: Option<String>,
    /// What it is held against, in words.
    pub against: String,
    /// This run's figure, and the other.
    pub figures: Option<[f64; 2]>,
    /// `None` if it passed.
    pub problem: Option<String>,
}

impl Check {
    /// As a share of the other figure, unless that is 0.
    pub fn change(&self) -> Option<f64> {
        self.figures.filter(|[_, other]| *other != 0.0).map(|[own, other]| (own - other) / other.abs())
    }
}

#[derive(Clone)]
pub struct Controls {
    pub checks: Vec<Check>,
    pub on_failure: OnFailure,
}

/// Another run, and its booked liability if it has a date.
pub struct Other<'a> {
    pub folder: &'a ResultFolder,
    pub booked: Option<&'a Booked>,
}

/// This run, as the controls see it.
pub struct Inspection<'a> {
    job: &'a Job<'a>,
    counted: &'a Counted,
    booked: Option<&'a Booked>,
    checks: Vec<Check>,
}

impl<'a> Inspection<'a> {
    /// Starts with what needs no other run.
    pub fn new(job: &'a Job<'a>, counted: &'a Counted, booked: Option<&'a Booked>) -> Result<Self> {
        let mut inspection = Self { job, counted, booked, checks: Vec::new() };
        inspection.against_own_totals()?;
        inspection.against_expected();
        Ok(inspection)
    }

    pub fn finish(self) -> Controls {
        Controls { checks: self.checks, on_failure: self.job.settings.controls.on_failure }
    }

    fn name_of(&self, source: usize) -> Option<String> {
        self.job.settings.portfolio[source].name().map(String::from)
    }

    fn against_own_totals(&mut self) -> Result<()> {
        let meant = &self.job.settings.sources.meant;
        for &file in self.counted.with_own_totals.iter().filter(|_| !meant.has(TOTAL_ROW)) {
            for total in self.job.extracts[file].own_totals()? {
                self.checks.push(Check {
                    control: "total_row",
                    source: self.name_of(self.job.source_of[file]),
                    against: total.place,
                    figures: Some([total.found, total.stated]),
                    problem: total.problem.and_then(|problem| meant.unless(TOTAL_ROW, problem)),
                    currency: None,
                });
            }
        }
        Ok(())
    }

    fn against_expected(&mut self) {
        for expected in &self.job.settings.controls.expected {
            let ((control, footers), source) =
                (&self.counted.by_source[expected.source], self.name_of(expected.source));
            let has_currencies = control.0.keys().any(|currency| !currency.is_empty());
            let (read, footers) = match expected.currency.as_ref().filter(|_| has_currencies) {
                Some(currency) => (control.0.get(currency).copied().unwrap_or_default().read, 0),
                None => (control.total().read, *footers),
            };
            let subject = in_words(source.as_deref(), expected.currency.as_deref());
            let check = |control: &'static str, what: &str, [own, stated]: [f64; 2], agrees: bool| {
                let problem = format!(
                    "{}: the {what} of {subject} should be {}, but is {}. Check that the extract is complete, and is for this date",
                    expected.place,
                    count(stated),
                    count(own)
                );
                let (source, currency, against) = (source.clone(), expected.currency.clone(), expected.place.clone());
                Check {
                    control,
                    source,
                    currency,
                    against,
                    figures: Some([own, stated]),
                    problem: (!agrees).then_some(problem),
                }
            };
            // A system does not count its own row of totals, and `read` does.
            let rows = expected.rows.map(|stated| {
                let own = if stated == read.rows as f64 { read.rows } else { read.rows - footers } as f64;
                check("expected_rows", "number of rows", [own, stated], own == stated)
            });
            let sum_assured = expected.sum_assured.map(|stated| {
                let (own, rounding) = (read.sum_assured.value(), if stated.fract() == 0.0 { 0.5 } else { 0.005 });
                check(
                    "expected_sum_assured",
                    "sum assured",
                    [own, stated],
                    (own - stated).abs() <= rounding + 1e-14 * stated.abs(),
                )
            });
            self.checks.extend(rows.into_iter().chain(sum_assured));
        }
    }

    /// `extracts` are this run's files.
    pub fn against_earlier(&mut self, earlier: Other, extracts: &[Input]) {
        let against = earlier.folder.date().map(|date| date.to_string()).unwrap_or_default();
        let changes = self.changes(&earlier, &against);
        self.checks.extend(changes);
        let same = |control, source, same: Option<(&Input, &Value)>, what: &str| {
            let problem = same.map(|(own, theirs)| {
                format!("{}: this has the same content as {}, which was read for {against}. Check that it is this date's {what}", own.path, theirs["path"].as_str().unwrap_or_default())
            });
            Check { control, source, against: against.clone(), problem, ..Check::default() }
        };
        let is_twin = |own: &Input, theirs: &Value| {
            theirs["sha256"] == own.sha256.as_str()
                || own.content_sha256.as_ref().is_some_and(|hash| theirs["content_sha256"] == hash.as_str())
        };
        let twin = |own: &Input| earlier.folder.inputs("portfolio").find(|theirs| is_twin(own, theirs));
        for files in extracts.chunk_by(|one, other| one.source == other.source) {
            let twins: Vec<_> = files.iter().filter_map(|own| Some((own, twin(own)?))).collect();
            // Among several files, one of a closed block may well stay as it is under its own name.
            let is_renamed = |(own, theirs): &&(&Input, &Value)| {
                Path::new(&own.path).file_name() != Path::new(theirs["path"].as_str().unwrap_or_default()).file_name()
            };
            let stale = twins.iter().find(is_renamed).or(twins.first().filter(|_| twins.len() == files.len()));
            self.checks.push(same("same_extract", files[0].source.clone(), stale.copied(), "extract"));
        }
        let dated = earlier.folder.manifest["controls"]["dated_curves"].as_array().into_iter().flatten();
        let dated: Vec<&Value> = dated.collect();
        let undated = |theirs: &&Value| dated.iter().all(|own| own["path"] != theirs["path"]);
        let theirs: Vec<&Value> = dated.iter().copied().chain(earlier.folder.inputs("curve").filter(undated)).collect();
        // One file may hold the curves of many dates, so the rates decide wherever they are known.
        let is_twin = |own: &Input, theirs: &Value| match theirs["content_sha256"].as_str() {
            Some(rates) => own.content_sha256.as_deref() == Some(rates),
            None => theirs["path"] != own.path.as_str() && theirs["sha256"] == own.sha256.as_str(),
        };
        let curves = &self.job.settings.sources.dated_curves;
        for path in curves.iter().map(|own| &own.path).collect::<IndexSet<_>>() {
            let mut of_file = curves.iter().filter(|own| own.path == *path);
            let stale = of_file.find_map(|own| Some((own, *theirs.iter().find(|theirs| is_twin(own, theirs))?)));
            self.checks.push(same("same_curve", None, stale, "curve"));
        }
    }

    /// A rerun that changes no figure adds no control, so that it writes the same files.
    pub fn against_replaced(&mut self, replaced: Other) {
        let changes = self.changes(&replaced, "the results that this run replaces");
        if changes.iter().any(|check| check.figures.is_some_and(|[own, other]| own != other)) {
            self.checks.extend(changes);
        }
    }

    fn changes(&self, other: &Other, against: &str) -> Vec<Check> {
        let (manifest, most) = (&other.folder.manifest, self.job.settings.controls.max_change);
        let mut pairs: Vec<(Option<String>, Value, &Value)> = Vec::new();
        match manifest["by_source"].as_object().filter(|_| self.job.settings.has_sources()) {
            Some(theirs) => {
                let own = self
                    .counted
                    .by_source
                    .iter()
                    .enumerate()
                    .map(|(index, own)| (self.name_of(index), own.0.described()));
                pairs.extend(
                    own.map(|(name, own)| (name.clone(), own, &manifest["by_source"][name.unwrap_or_default()])),
                );
                let gone: Vec<_> =
                    theirs.iter().filter(|(name, _)| pairs.iter().all(|own| own.0.as_ref() != Some(name))).collect();
                pairs.extend(gone.into_iter().map(|(name, theirs)| (Some(name.clone()), Value::Null, theirs)));
            }
            None => pairs.push((None, self.counted.control.described(), manifest)),
        }
        let mut checks = Vec::new();
        let mut compare = |control, what: &str, source: &Option<String>, currency: &str, [own, theirs]: [f64; 2]| {
            let currency = Some(currency.to_string()).filter(|name| !name.is_empty());
            let mut check = Check {
                control,
                source: source.clone(),
                currency,
                against: against.into(),
                figures: Some([own, theirs]),
                problem: None,
            };
            if (own - theirs).abs() > (most + 1e-12) * theirs.abs() {
                let change = check.change().map(|change| {
                    format!(" That is a change of {:+.1}%, and the limit is {}%.", 100.0 * change, count(100.0 * most))
                });
                let subject = in_words(source.as_deref(), check.currency.as_deref());
                let at = if against.starts_with("the") { "in" } else { "at" };
                check.problem = Some(format!(
                    "the {what} of {subject} is {}, and was {} {at} {against}.{} Check that the inputs are complete, and are for this date",
                    count(own),
                    count(theirs),
                    change.unwrap_or_default()
                ));
            }
            checks.push(check);
        };
        let none = Conversion::default();
        // Both sums assured are converted at today's rates.
        let rates = self.booked.map_or(&none, |booked| &booked.conversion);
        for (source, own, theirs) in &pairs {
            let rows = |part: &str| [own, theirs].map(|counted| counted["rows"][part].as_f64().unwrap_or(0.0));
            compare("rows", "number of rows", source, "", rows("read"));
            if rows("valued") != rows("read") {
                compare("rows_valued", "number of valued rows", source, "", rows("valued"));
            }
            for pair in side_by_side([(&sums_assured(own), rates), (&sums_assured(theirs), rates)]) {
                compare("sum_assured", "sum assured", source, pair[0].currency(), pair.each_ref().map(Money::amount));
            }
        }
        for pair in self.booked.zip(other.booked).into_iter().flat_map(|(own, theirs)| own.beside(theirs)) {
            compare(
                "booked_liability",
                "booked liability",
                &None,
                pair[0].currency(),
                pair.each_ref().map(Money::amount),
            );
        }
        if let Some((own, theirs)) = self.booked.zip(other.booked).filter(|(own, theirs)| own.method != theirs.method) {
            let problems = checks
                .iter_mut()
                .filter(|check| check.control == "booked_liability")
                .filter_map(|check| check.problem.as_mut());
            problems.for_each(|problem| {
                *problem += &format!(
                    ". The booked method was `{}`, and is now `{}`",
                    name_of(theirs.method),
                    name_of(own.method)
                )
            });
        }
        checks
    }
}

fn in_words(source: Option<&str>, currency: Option<&str>) -> String {
    let subject = source.map_or("the portfolio".into(), |name| format!("the source {}", quoted(name)));
    currency.map_or(subject.clone(), |currency| format!("{subject} in {}", crate::error::printable(currency)))
}

/// Of the valued rows, from control totals as a manifest has them.
fn sums_assured(counted: &Value) -> Purse {
    let (mut sums, named) = (Purse::default(), counted["by_currency"].as_object().filter(|named| !named.is_empty()));
    let parts =
        named.map_or(vec![("", counted)], |named| named.iter().map(|(name, own)| (name.as_str(), own)).collect());
    for (currency, own) in parts.into_iter().filter(|(_, own)| own["rows"]["valued"].as_u64() > Some(0)) {
        sums.add(currency, own["sum_assured"]["valued"].as_f64().unwrap_or(0.0));
    }
    sums
}

impl Controls {
    pub fn problems(&self) -> impl Iterator<Item = &String> {
        self.checks.iter().filter_map(|check| check.problem.as_ref())
    }

    pub fn outcome(&self, check: &Check) -> &'static str {
        match (&check.problem, self.on_failure) {
            (None, _) => "passed",
            (_, OnFailure::IsAccepted) => "accepted",
            _ => "warned",
        }
    }

    /// The error that stops the run, if the pipeline asks for one.
    pub fn enforce(&self) -> Result<()> {
        let problems: Vec<String> = self.problems().map(|problem| format!("\n  {problem}")).collect();
        if problems.is_empty() || self.on_failure != OnFailure::Stops {
            return Ok(());
        }
        let failed =
            if problems.len() == 1 { "a control".into() } else { format!("{} controls", count(problems.len() as f64)) };
        let message = format!(
            "{failed} failed, so nothing was written or replaced:{}\nIf the figures are right, run it again with --accept-controls.",
            problems.concat()
        );
        Err(Error::new(ErrorKind::ControlFailed, message))
    }

    pub fn table(&self, date: NaiveDate) -> RecordBatch {
        let texts = |text: &dyn Fn(&Check) -> Option<&str>| self.checks.iter().map(text).collect::<StringArray>();
        let figures = |figure: &dyn Fn(&Check) -> Option<f64>| self.checks.iter().map(figure).collect::<Float64Array>();
        let mut table = TableBuilder::default();
        table.valuation_date(Some(date), self.checks.len()).required("control", texts(&|check| Some(check.control)));
        table.optional("source", texts(&|check| check.source.as_deref()));
        table.optional("currency", texts(&|check| check.currency.as_deref()));
        table.required("against", texts(&|check| Some(&check.against)));
        table.optional("figure", figures(&|check| Some(check.figures?[0])));
        table.optional("reference", figures(&|check| Some(check.figures?[1])));
        table.optional("change", figures(&Check::change));
        table.required("outcome", texts(&|check| Some(self.outcome(check))));
        table.optional("problem", texts(&|check| check.problem.as_deref()));
        table.finish()
    }
}
