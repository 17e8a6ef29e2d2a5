//! The booked movement: from one date's provisions to the next's, in the reporting currency.

use arrow_array::RecordBatch;
use polars::prelude::{Expr, lit};

use super::frame::{CURRENCY, Frame, Measure, column};
use super::stored;
use crate::actuarial::method::Method;
use crate::error::{Error, Result};
use crate::names::name_of;
use crate::pipeline::booking::{ProvisionKind, usual_method};
use crate::pipeline::reports::later_name;
use crate::results::booked::Booked;
use crate::results::folder::ResultFolder;

const REPORTED: [&str; 2] = ["reporting_amount", "reporting_ceded"];

/// Two runs' booked liabilities, and the method whose steps lead from one to the other.
pub struct BookedMovement<'a> {
    folders: [&'a ResultFolder; 2],
    pub booked: [Booked; 2],
    pub method: Method,
}

impl<'a> BookedMovement<'a> {
    /// `methods` are those that both runs have.
    pub fn new(folders @ [opening, closing]: [&'a ResultFolder; 2], methods: &[Method]) -> Result<Self> {
        let after = closing.booked(Some(methods[usual_method(methods)]))?;
        let before = closing.booked_of_earlier(opening)?.map_or_else(|| opening.booked(Some(after.method)), Ok)?;
        let method = [after.method, before.method].into_iter().find(|own| methods.contains(own)).unwrap_or(methods[0]);
        Ok(Self { folders, booked: [before, after], method })
    }

    /// The table `provisions_movement`, from the table `movement` and its groups. `None` without one currency to report in.
    pub fn table(&self, steps: &RecordBatch, groups: &[&str]) -> Result<Option<Frame>> {
        let [before, after] = &self.booked;
        if !after.is_comparable_with(before) {
            return Ok(None);
        }
        let reporting = after.conversion.currency.as_deref().or(before.conversion.currency.as_deref());
        let later: Vec<String> = groups.iter().filter(|&&name| name != CURRENCY).map(|name| later_name(name)).collect();
        let keys: Vec<&str> = later.iter().map(String::as_str).chain([CURRENCY]).collect();
        let with_rates = |rows: Frame| {
            let mut rows = stored::with_currency(&rows, reporting)?;
            // A run that wrote few tables has only its totals.
            for key in keys.iter().filter(|key| !rows.has(key)).collect::<Vec<_>>() {
                rows = rows.with([(key, stored::no_text())])?;
            }
            let closing_rate = |currency: &str| after.conversion.rate(currency).or(before.conversion.rate(currency));
            let rows = rows.joined_by_currency("closing rate", closing_rate)?;
            rows.joined_by_currency("opening rate", |currency| {
                before.conversion.rate(currency).or(closing_rate(currency))
            })
        };
        let [opening, closing] =
            [0, 1].map(|run| with_rates(stored::provisions(self.folders[run], &self.booked[run])?));
        let rename = |name: &str| if groups.contains(&name) { later_name(name) } else { name.into() };
        let steps = with_rates(Frame::of(steps)?.renamed(rename)?.only("method", |own| own == name_of(self.method))?)?;

        let mut parts = Vec::new();
        for (rows, step, [amount, ceded]) in self.parts([&opening?, &closing?], &steps)? {
            let rows = rows.with([("step", step), (REPORTED[0], amount), (REPORTED[1], ceded)])?;
            parts.push(rows.select(&[&keys[..], &["step"], &REPORTED].concat())?);
        }
        let rows = Frame::stack(&parts)?
            .sum_by(&[&keys[..], &["step"]].concat(), &REPORTED.map(Measure::of))?
            .sorted(&keys)?;
        self.check(&rows)?;
        let dated =
            |rows: Frame, (name, run): (&str, usize)| rows.dated(name, self.folders[run].date().unwrap_or_default());
        [("closing_date", 1), ("opening_date", 0)].into_iter().try_fold(rows, dated).map(Some)
    }

    /// In the order of the steps: some rows, their step, and what each adds to its amount and to what is ceded.
    fn parts(&self, [opening, closing]: [&Frame; 2], steps: &Frame) -> Result<Vec<(Frame, Expr, [Expr; 2])>> {
        let (then, now, nothing) = (column("opening rate"), column("closing rate"), || lit(0.0));
        let both = |rate: Expr| ["amount", "ceded"].map(|name| column(name) * rate.clone());
        let amount = |sign: f64| [column("amount") * now.clone() * lit(sign), nothing()];
        let ceded = |sign: f64| [nothing(), column("ceded") * now.clone() * lit(sign)];
        let part = |rows: &Frame, step: &'static str, figures: [Expr; 2]| (rows.clone(), lit(step), figures);
        let of_kinds =
            |rows: &Frame, computed: bool| rows.only("kind", |kind| ProvisionKind::is_computed(kind) == computed);
        let in_every_group = |step| [opening, closing].map(|rows| part(rows, step, [nothing(), nothing()]));

        let mut parts = vec![part(opening, "opening", both(then.clone()))];
        parts.extend(in_every_group("opening"));
        parts.push((steps.only("step", |step| !["opening", "closing"].contains(&step))?, column("step"), amount(1.0)));
        if self.booked.iter().any(|own| own.method != self.method) {
            let end = |name: &str| steps.only("step", |step| step == name);
            let sides = [
                (end("opening")?, 1.0),
                (of_kinds(opening, true)?, -1.0),
                (of_kinds(closing, true)?, 1.0),
                (end("closing")?, -1.0),
            ];
            parts.extend(sides.map(|(rows, sign)| part(&rows, "method_change", amount(sign))));
        }
        parts.extend(in_every_group("other_reserves"));
        for (rows, sign) in [(closing, 1.0), (opening, -1.0)] {
            parts.push(part(&of_kinds(rows, false)?, "other_reserves", amount(sign)));
        }
        parts.extend([part(closing, "ceded_change", ceded(1.0)), part(opening, "ceded_change", ceded(-1.0))]);
        parts.push(part(opening, "exchange", both(now.clone() - then)));
        parts.extend(in_every_group("exchange").into_iter().chain(in_every_group("closing")));
        parts.push(part(closing, "closing", both(now.clone())));
        Ok(parts)
    }

    /// No step is a balancing figure, so this can fail.
    fn check(&self, rows: &Frame) -> Result<()> {
        let (mut gap, mut size) = (0.0, 0.0);
        for (step, amount) in rows.texts("step")?.iter().zip(rows.figures(REPORTED[0])?) {
            let amount = amount.unwrap_or(f64::NAN);
            (gap, size) = (gap + if step == "closing" { -amount } else { amount }, size + amount.abs());
        }
        if gap.abs() <= 1e-9 * size + 1e-6 {
            return Ok(());
        }
        let [opening, closing] = self.folders.map(|folder| folder.home.display());
        Err(Error::input(format!(
            "the steps do not lead from the provisions of {opening} to those of {closing}: the difference is {gap:.2}. Run the earlier date again with the same currencies"
        )))
    }
}
